// SPDX-License-Identifier: GPL-2.0-only
/* clockpool resize: changes the pool's RAM and grows its backing, while in use. */
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "commands.h"
#include "options.h"
#include "pool.h"
#include "size.h"
#include "text.h"

static const char help[] =
	"Usage: clockpool resize [[--size] SIZE] [--backing-size SIZE]\n\n"
	"Resize the running pool; nothing in it is lost. +SIZE and -SIZE count from\n"
	"the present size.\n\n"
	"  -s, --size SIZE          the RAM of the pool, larger or smaller\n"
	"  -B, --backing-size SIZE  the backing, larger only; 'max' takes a whole device\n"
	"  -h, --help               show this help\n";

#define WHOLE_DEVICE	UINT64_MAX
/* In the backing's header; see docs/reference.md. */
#define FIRST_SLOT_OFFSET	36

/* Reads SIZE, +SIZE or -SIZE. */
static uint64_t parse_target(const char *option, const char *text, uint64_t present)
{
	bool relative = *text == '+' || *text == '-';
	uint64_t bytes = size_parse_option(option, text + relative);

	if (*text == '-')
		return bytes < present ? present - bytes : 0;
	return relative ? present + bytes : bytes;
}

static void explain_refusal(int error, uint64_t bytes)
{
	uint64_t promised = pool_bytes("room") - pool_bytes("free_room");

	if (error == ENOSPC)
		errx(EXIT_FAILURE, "%s is too small for what programs were promised:\n"
		     "%s of memory, %s pinned, and the --min of each job.\n"
		     "End some, or grow the backing.",
		     size_text(bytes), size_text(promised), size_text(pool_bytes("pinned_frames")));
	if (error == EBUSY)
		errx(EXIT_FAILURE, "some frames could not be freed; the pool is now %s\n"
		     "Pipes or I/O hold them, or the backing fails writes. Try again later.",
		     size_text(pool_bytes("frames")));
	if (error == ENOMEM)
		errx(EXIT_FAILURE, "there is not enough free RAM for %s; choose a smaller size",
		     size_text(bytes));
	errx(EXIT_FAILURE, "cannot resize the pool to %s: %s", size_text(bytes), strerror(error));
}

static void resize_pool(uint64_t bytes)
{
	uint64_t before = pool_bytes("frames");
	int error = pool_write("frames", "%" PRIu64, bytes / CLOCKPOOL_PAGE_BYTES);

	if (error)
		explain_refusal(-error, bytes);
	printf("The pool is now %s; it was %s.\n", size_text(pool_bytes("frames")),
	       size_text(before));
}

/* All of the backing that is in use, with the header and the 2 MiB slots. */
static uint64_t backing_bytes(const char *path)
{
	uint64_t slots = pool_bytes("slots") + pool_number("huge_slots") * CLOCKPOOL_HUGE_BYTES;
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	uint32_t first_slot = 0;

	if (fd < 0 || pread(fd, &first_slot, sizeof(first_slot), FIRST_SLOT_OFFSET) <= 0)
		err(EXIT_FAILURE, "cannot read the header of %s", text_shown(path));
	close(fd);
	return slots + (uint64_t)first_slot * CLOCKPOOL_PAGE_BYTES;
}

/* A failed attempt would leave the file system full, and the file cannot shrink while in use. */
static void check_space(const char *path, uint64_t bytes)
{
	struct statvfs system;
	uint64_t available;
	struct stat file;

	if (stat(path, &file) || !S_ISREG(file.st_mode) || statvfs(path, &system))
		return;
	available = (uint64_t)system.f_bavail * system.f_frsize;
	if (bytes > file.st_size + available)
		errx(EXIT_FAILURE, "cannot grow %s to %s: its file system has only %s free",
		     text_shown(path), size_text(bytes), size_text(available));
}

static void grow_backing(const char *target)
{
	uint64_t before, bytes;
	char path[PATH_MAX];
	int error;

	if (!*pool_read("backing", path, sizeof(path)))
		errx(EXIT_FAILURE, "this pool has no backing; stop it, and start with --backing");
	before = backing_bytes(path);
	bytes = strcmp(target, "max") ? parse_target("--backing-size", target, before) :
					WHOLE_DEVICE;
	if (bytes < before)
		errx(EXIT_FAILURE,
		     "the backing is %s and can only grow; to shrink it, stop the pool",
		     size_text(before));

	if (bytes == WHOLE_DEVICE) {
		error = pool_write("slots", "max");
	} else {
		check_space(path, bytes);
		error = pool_write("slots", "%" PRIu64,
				   pool_number("slots") + (bytes - before) / CLOCKPOOL_PAGE_BYTES);
	}
	if (error)
		errx(EXIT_FAILURE, "cannot grow %s: %s%s", text_shown(path), strerror(-error),
		     error == -ENOSPC ? "\nFree some space, or enlarge the device first." : "");
	printf("The backing is now %s; it was %s.\n", size_text(backing_bytes(path)),
	       size_text(before));
}

int cmd_resize(int argc, char **argv)
{
	static const struct option options[] = {
		{ "size", required_argument, NULL, 's' },
		{ "backing-size", required_argument, NULL, 'B' },
		OPTION_HELP,
		{}
	};
	const char *size = NULL, *backing_size = NULL;
	uint64_t bytes = 0;
	int option;

	while ((option = option_next(argc, argv, "hs:B:", options, help)) != -1) {
		if (option == 's')
			size = optarg;
		else
			backing_size = optarg;
	}
	if (!size && optind < argc)
		size = argv[optind++];
	option_end(argc, argv);
	if (!size && !backing_size)
		errx(EXIT_USAGE, "give --size, --backing-size or both");

	pool_require_running();
	pool_require_root();
	if (size) {
		bytes = parse_target("--size", size, pool_bytes("frames"));
		if (bytes < POOL_MIN_FRAMES * CLOCKPOOL_PAGE_BYTES)
			errx(EXIT_USAGE, "--size: %s is too small; the least is %s",
			     size_text(bytes), size_text(POOL_MIN_FRAMES * CLOCKPOOL_PAGE_BYTES));
	}

	/* The backing first, so that a shrinking pool has somewhere to put its pages. */
	if (backing_size)
		grow_backing(backing_size);
	if (size)
		resize_pool(bytes);
	return EXIT_SUCCESS;
}
