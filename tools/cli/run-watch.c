// SPDX-License-Identifier: GPL-2.0-only
/*
 * Warns of anonymous memory outside the pool.  This is done from another
 * process, because the ones most at fault never load or call the library.
 */
#include <dirent.h>
#include <err.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "run.h"
#include "size.h"
#include "text.h"

#define LEAST_INTERVAL_MS	250
/* Looking takes at most this fraction of a processor. */
#define TIME_DIVISOR		200
#define DEPTH_MAX		256

static void warn_outside(pid_t pid, const char *name, uint64_t bytes, uint64_t limit)
{
	warnx("warning: %s (process %d) has %s of anonymous memory outside the pool, over %s",
	      text_shown(name), pid, size_text(bytes), size_text(limit));
	warnx("the pool misses stacks, static data, raw system calls and some children");
}

static void look_at_process(struct run_watch *watch, pid_t pid)
{
	char path[64], line[256], name[64] = "";
	unsigned long long kib;
	uint64_t bytes = 0;
	FILE *file;

	snprintf(path, sizeof(path), "/proc/%d/status", pid);
	file = fopen(path, "re");
	if (!file)
		return;
	while (fgets(line, sizeof(line), file)) {
		if (sscanf(line, "Name:\t%63[^\n]", name) == 1)
			continue;
		if (sscanf(line, "RssAnon: %llu", &kib) == 1 ||
		    sscanf(line, "VmSwap: %llu", &kib) == 1)
			bytes += kib * 1024;
	}
	fclose(file);

	if (bytes > watch->peak_bytes)
		watch->peak_bytes = bytes;
	if (watch->warn_bytes && bytes > watch->warn_bytes) {
		warn_outside(pid, name, bytes, watch->warn_bytes);
		watch->warn_bytes = 0;
	}
}

static void look_at_family(struct run_watch *watch, pid_t pid, int depth)
{
	struct dirent *thread;
	char path[320];
	DIR *threads;

	look_at_process(watch, pid);
	snprintf(path, sizeof(path), "/proc/%d/task", pid);
	threads = depth < DEPTH_MAX ? opendir(path) : NULL;
	if (!threads)
		return;
	while ((thread = readdir(threads))) {
		FILE *children;
		int child;

		if (*thread->d_name == '.')
			continue;
		snprintf(path, sizeof(path), "/proc/%d/task/%s/children", pid, thread->d_name);
		children = fopen(path, "re");
		if (!children)
			continue;
		while (fscanf(children, "%d", &child) == 1)
			look_at_family(watch, child, depth + 1);
		fclose(children);
	}
	closedir(threads);
}

int run_watch_look(struct run_watch *watch)
{
	clock_t started = clock();
	long interval_ms;

	look_at_family(watch, watch->program, 0);
	interval_ms = (clock() - started) * TIME_DIVISOR * 1000 / CLOCKS_PER_SEC;
	return interval_ms > LEAST_INTERVAL_MS ? interval_ms : LEAST_INTERVAL_MS;
}

static void watch_until_exit(struct run_watch *watch, int pidfd)
{
	struct pollfd exited = { .fd = STDIN_FILENO, .events = POLLIN };
	int interval_ms = LEAST_INTERVAL_MS;

	/* Keep nothing of the program's busy, and miss the signals sent to its group. */
	if (dup2(pidfd, STDIN_FILENO) < 0 || chdir("/"))
		return;
	close(STDOUT_FILENO);
	closefrom(STDERR_FILENO + 1);
	setsid();
	while (watch->warn_bytes && !poll(&exited, 1, interval_ms))
		interval_ms = run_watch_look(watch);
}

void run_watch_detached(uint64_t warn_bytes)
{
	struct run_watch watch = { .program = getpid(), .warn_bytes = warn_bytes };
	int pidfd = syscall(SYS_pidfd_open, watch.program, 0);
	pid_t child = pidfd < 0 ? -1 : fork();

	/* A grandchild, so that the program's wait() never meets it. */
	if (!child) {
		if (!fork())
			watch_until_exit(&watch, pidfd);
		_exit(EXIT_SUCCESS);
	}
	if (child < 0)
		warn("warning: cannot watch for memory outside the pool");
	else
		waitpid(child, NULL, 0);
	if (pidfd >= 0)
		close(pidfd);
}
