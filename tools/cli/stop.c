// SPDX-License-Identifier: GPL-2.0-only
/* clockpool stop: unloads the module and deletes a file that start made. */
#include <dirent.h>
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "backing.h"
#include "commands.h"
#include "loader.h"
#include "options.h"
#include "pool.h"
#include "text.h"
#include "timing.h"
#include "users.h"

static const char help[] =
	"Usage: clockpool stop [OPTION...]\n\n"
	"Take the pool down, and delete its backing file if start made it.\n\n"
	"  -k, --keep       leave the file for the next start\n"
	"  -w, --wait TIME  how long to wait for the pool's users to end (2s)\n"
	"  -h, --help       show this help\n";

static bool names_device(const char *path)
{
	return !strcmp(path, CLOCKPOOL_DEVICE) || !strcmp(path, CLOCKPOOL_DEVICE " (deleted)");
}

/* Whether a link in the folder @links of /proc/@pid leads to a region. */
static bool links_to_region(const char *pid, const char *links)
{
	struct dirent *entry;
	char path[PATH_MAX];
	bool found = false;
	DIR *folder;

	snprintf(path, sizeof(path), "/proc/%s/%s", pid, links);
	folder = opendir(path);
	if (!folder)
		return false;
	while (!found && (entry = readdir(folder))) {
		char target[64] = "";

		found = readlinkat(dirfd(folder), entry->d_name, target, sizeof(target) - 1) > 0 &&
			names_device(target);
	}
	closedir(folder);
	return found;
}

static void print_process(const char *pid)
{
	char path[PATH_MAX], name[POOL_WORD_MAX] = "";
	struct stat owner;
	int fd;

	snprintf(path, sizeof(path), "/proc/%s/comm", pid);
	fd = open(path, O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		return;
	if (read(fd, name, sizeof(name) - 1) > 0 && !fstat(fd, &owner)) {
		name[strlen(name) - 1] = '\0';
		fprintf(stderr, "  %7s  %-10s %s\n", pid, user_name(owner.st_uid),
			text_shown(name));
	}
	close(fd);
}

static void print_users(void)
{
	DIR *processes = opendir("/proc");
	struct dirent *entry;
	bool found = false;

	while (processes && (entry = readdir(processes))) {
		const char *pid = entry->d_name;

		if (!atoi(pid) ||
		    !(links_to_region(pid, "fd") || links_to_region(pid, "map_files")))
			continue;
		if (!found)
			warnx("the pool is in use by:");
		found = true;
		print_process(pid);
	}
	if (processes)
		closedir(processes);
	if (found)
		fputs("End these programs, or let them finish with --wait.\n", stderr);
	else
		warnx("the pool is in use, but by no process that shows here\n"
		      "A region may be on its way through a socket, or in another container.");
}

/* The kernel closes the regions of a process a moment after it has ended. */
static int unload_within(double seconds)
{
	double deadline = timing_now() + seconds;
	int error;

	while ((error = loader_unload()) == -EWOULDBLOCK && timing_now() < deadline)
		timing_sleep(0.1);
	return error;
}

int cmd_stop(int argc, char **argv)
{
	static const struct option options[] = {
		{ "keep", no_argument, NULL, 'k' },
		{ "wait", required_argument, NULL, 'w' },
		OPTION_HELP,
		{}
	};
	static struct backing backing;
	bool keep = false, made;
	char path[PATH_MAX];
	double seconds = 2;
	int option, error;

	while ((option = option_next(argc, argv, "hkw:", options, help)) != -1) {
		if (option == 'k')
			keep = true;
		else
			seconds = option_seconds("--wait", optarg, 1);
	}
	option_end(argc, argv);
	if (!pool_is_running()) {
		puts("No pool is running.");
		return EXIT_SUCCESS;
	}
	pool_require_root();

	made = *pool_read("backing", path, sizeof(path)) == '/' &&
	       backing_find_made(&backing, path);
	error = unload_within(seconds);
	if (error == -EWOULDBLOCK) {
		print_users();
		return EXIT_FAILURE;
	}
	if (error)
		errx(EXIT_FAILURE, "cannot unload the module: %s", strerror(-error));

	if (made && !keep) {
		error = backing_delete(&backing);
		if (error)
			errx(EXIT_FAILURE, "stopped, but cannot delete %s: %s", text_shown(path),
			     strerror(-error));
		printf("Stopped, and deleted %s.\n", text_shown(path));
	} else if (*path) {
		printf("Stopped, and left %s as it is.\n", text_shown(path));
	} else {
		puts("Stopped.");
	}
	return EXIT_SUCCESS;
}
