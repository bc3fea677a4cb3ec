// SPDX-License-Identifier: GPL-2.0-only
/*
 * Joins the job and passes the options to the library.  What the library will
 * need is tried here first, where a failure can be explained.
 */
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "commands.h"
#include "pool.h"
#include "run.h"
#include "size.h"

/* From the folder above this program's, in build/ and once installed. */
#define LIBRARY		"lib/clockpool/libclockpool-preload.so"
#define ALLOCATOR	"libjemalloc.so.2"

/* What jemalloc maps before a program's first line. */
#define STARTING_ROOM_BYTES	(8 << 20)
#define LEAST_MAX_BYTES		(1 << 20)

static void check_job(const struct run_options *options)
{
	const char *allowed = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_.-";
	size_t length = strlen(options->job);

	if (!length || length >= CLOCKPOOL_NAME_MAX || strspn(options->job, allowed) < length)
		errx(EXIT_USAGE, "--job needs a name of 1 to %d letters, digits, '_', '.' or '-'",
		     CLOCKPOOL_NAME_MAX - 1);
	if (options->max_bytes && options->max_bytes < LEAST_MAX_BYTES)
		errx(EXIT_USAGE, "--max must be at least %s", size_text(LEAST_MAX_BYTES));
	if (options->max_bytes && options->max_bytes < options->min_bytes)
		errx(EXIT_USAGE, "--max must be at least --min");
}

static void explain_join(const struct run_options *options)
{
	switch (errno) {
	case EPERM:
		errx(EXIT_FAILURE,
		     "cannot leave a job or change its budget from inside; run this outside");
	case ENOSPC:
		errx(EXIT_FAILURE,
		     "cannot guarantee %s beside other budgets; lower --min or grow the pool",
		     size_text(options->min_bytes));
	case EUSERS:
		errx(EXIT_FAILURE, "you have too many jobs; end one, or share one with --job");
	case EBUSY:
		errx(EXIT_FAILURE, "job %s is running without a budget; choose another name",
		     options->job);
	}
	err(EXIT_FAILURE, "cannot join job %s", options->job);
}

void run_join_job(int pool, struct run_options *options)
{
	bool asked = options->job || options->min_bytes || options->max_bytes ||
		     options->room_max_bytes;
	static char generated[CLOCKPOOL_NAME_MAX];

	/* Only a job's counters outlive its processes, so --stats needs one too. */
	if (!asked && !options->stats)
		return;
	if (!options->job) {
		snprintf(generated, sizeof(generated), "run-%d-%04x", getpid(),
			 arc4random() & 0xffff);
		options->job = generated;
	}
	check_job(options);
	if (!clockpool_join(pool, options->job, options->min_bytes, options->max_bytes,
			    options->room_max_bytes))
		return;
	if (asked || errno != EPERM)
		explain_join(options);
	options->job = NULL;
}

static void set_variable(const char *name, const char *value)
{
	if (value ? setenv(name, value, 1) : unsetenv(name))
		err(EXIT_FAILURE, "cannot set %s", name);
}

static char *find_library(void)
{
	char *self = realpath("/proc/self/exe", NULL);
	char *library;

	if (!self)
		err(EXIT_FAILURE, "cannot find its own files; is /proc mounted?");
	for (int up = 0; up < 2 && strrchr(self, '/'); up++)
		*strrchr(self, '/') = '\0';
	if (asprintf(&library, "%s/" LIBRARY, self) < 0)
		err(EXIT_FAILURE, "cannot find its own files");
	free(self);
	if (access(library, R_OK))
		err(EXIT_FAILURE, "reinstall clockpool: cannot read %s", library);
	if (strpbrk(library, " :"))
		errx(EXIT_FAILURE,
		     "LD_PRELOAD cannot name %s; install under a path without spaces or colons",
		     library);
	return library;
}

static void set_preload(void)
{
	const char *others = getenv("LD_PRELOAD") ?: "";
	const char *joint = *others ? ":" : "";
	char *library = find_library(), *list;

	if (strncmp(others, library, strlen(library))) {
		if (asprintf(&list, "%s:" ALLOCATOR "%s%s", library, joint, others) < 0)
			err(EXIT_FAILURE, "cannot set LD_PRELOAD");
		set_variable("LD_PRELOAD", list);
		free(list);
	}
	free(library);
}

static void set_budget(const struct run_options *options)
{
	uint64_t bytes = options->huge ? pool_number("huge_frames") * CLOCKPOOL_HUGE_BYTES :
			 pool_bytes("frames");
	char text[32];

	if (options->max_bytes && options->max_bytes < bytes)
		bytes = options->max_bytes;
	snprintf(text, sizeof(text), "%" PRIu64, bytes);
	set_variable(RUN_ENV_BUDGET, text);
}

static void check_room(int pool)
{
	void *probe = mmap(NULL, STARTING_ROOM_BYTES, PROT_NONE, MAP_PRIVATE, pool, 0);

	if (probe != MAP_FAILED) {
		munmap(probe, STARTING_ROOM_BYTES);
		return;
	}
	if (errno != ENOMEM)
		err(EXIT_FAILURE, "cannot map " CLOCKPOOL_DEVICE);
	errx(EXIT_FAILURE,
	     "a program needs %s of room to start; grow the backing, raise --backing-max or end another",
	     size_text(STARTING_ROOM_BYTES));
}

static void check_huge(void)
{
	int region = clockpool_open_huge();

	if (region < 0 && errno == ENODEV)
		errx(EXIT_FAILURE, "the pool has no 2 MiB frames; start it with --huge-size");
	if (region < 0)
		err(EXIT_FAILURE, "cannot use 2 MiB frames");
	close(region);
}

/* Every process that maps a file reads the key for itself, so a pipe will not do. */
static size_t read_key(const char *path, char key[CLOCKPOOL_KEY_MAX])
{
	int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
	struct stat status;

	if (fd < 0 || fstat(fd, &status))
		err(EXIT_FAILURE, "cannot read the key file %s", path);
	if (!S_ISREG(status.st_mode) || (status.st_size != 32 && status.st_size != 64))
		errx(EXIT_FAILURE, "the key %s must be a regular file of 32 or 64 bytes", path);
	if (read(fd, key, status.st_size) != status.st_size)
		err(EXIT_FAILURE, "cannot read the key file %s", path);
	close(fd);
	return status.st_size;
}

static int open_file_region(int fd, const char *key_file)
{
	char key[CLOCKPOOL_KEY_MAX];
	size_t key_size;
	int region;

	if (!key_file)
		return clockpool_open_file(fd, CLOCKPOOL_REGION_FILE_READ);
	key_size = read_key(key_file, key);
	region = clockpool_open_encrypted(fd, CLOCKPOOL_REGION_FILE_READ, key, key_size);
	explicit_bzero(key, sizeof(key));
	return region;
}

static void check_file(const char *path, const char *key_file)
{
	struct stat status;
	int fd, region;

	if (!stat(path, &status) && !S_ISREG(status.st_mode) && !S_ISBLK(status.st_mode))
		errx(EXIT_FAILURE, "--file %s is neither a regular file nor a block device", path);
	fd = open(path, O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		err(EXIT_FAILURE, "cannot open --file %s", path);
	region = open_file_region(fd, key_file);
	if (region < 0 && errno == EOPNOTSUPP)
		errx(EXIT_FAILURE, "%s allows no direct I/O; move it to ext4, xfs or btrfs", path);
	if (region < 0 && errno == EINVAL && key_file)
		errx(EXIT_FAILURE,
		     "cannot decrypt %s: its size must be a multiple of 4096, and the key fit for AES-XTS",
		     path);
	if (region < 0)
		err(EXIT_FAILURE, "cannot page %s through the pool", path);
	close(region);
	close(fd);
}

/* The program may change its folder. */
static void set_path(const char *name, const char *path)
{
	char *absolute = path ? realpath(path, NULL) : NULL;

	if (path && !absolute)
		err(EXIT_FAILURE, "cannot resolve %s", path);
	set_variable(name, absolute);
	free(absolute);
}

void run_set_environment(int pool, const struct run_options *options)
{
	char name[64];

	check_room(pool);
	if (options->huge)
		check_huge();
	for (int i = 0; i < options->file_count; i++)
		check_file(options->files[i], options->key_file);

	/* Options not given are cleared, in case an outer run set them. */
	set_preload();
	set_budget(options);
	set_variable(RUN_ENV_HUGE, options->huge ? "1" : NULL);
	set_path(RUN_ENV_KEY_FILE, options->key_file);
	for (int i = 0; i < RUN_FILES_MAX; i++) {
		snprintf(name, sizeof(name), RUN_ENV_FILE, i);
		set_path(name, options->files[i]);
	}
}

/* One touch of a stack or of jemalloc's static tables could take 2 MiB outside the pool. */
void run_limit_huge_pages(const struct run_options *options)
{
	if (prctl(PR_SET_THP_DISABLE, (unsigned long)!options->huge, 0UL, 0UL, 0UL))
		warn("cannot set the use of transparent huge pages");
}
