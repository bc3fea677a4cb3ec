// SPDX-License-Identifier: GPL-2.0-only
/* Reporting a failure from any thread of any process of a run. */
#include <fcntl.h>
#include <glob.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "stress.h"

__thread const char *current_step = "set-up";

void fail(const char *format, ...)
{
	char text[512];
	va_list args;

	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);

	/* Later failures follow from the first. */
	run.board->stop = true;
	if (atomic_exchange(&run.board->failed, true))
		_exit(1);
	die("%s (in %s, generation %d); repeat with CLOCKPOOL_SEED=%lu",
	    text, current_step, run.generation, run.seed);
}

/* Shows where the kernel keeps each thread of the test, but for those waiting on each other. */
void show_threads(void)
{
	glob_t threads;

	if (glob("/proc/[0-9]*/task/*", 0, NULL, &threads))
		return;
	for (char **thread = threads.gl_pathv; *thread; thread++) {
		char path[64], stack[1024] = {};
		int fd;

		if (getpgid(atoi(*thread + strlen("/proc/"))) != getpgrp())
			continue;
		snprintf(path, sizeof(path), "%s/stack", *thread);
		fd = open(path, O_RDONLY);
		if (read(fd, stack, sizeof(stack) - 1) >= 0 && !strstr(stack, "do_wait"))
			note("%s:\n%s", *thread, strstr(stack, "futex") ? "a lock" : stack);
		close(fd);
	}
	globfree(&threads);
}

static void on_bad_access(int number, siginfo_t *info, void *context __always_unused)
{
	const char *name = number == SIGBUS ? "SIGBUS" : "SIGSEGV";
	const uint8_t *address = info->si_addr;

	for (struct area *area = run.areas; area < run.areas + run.nr_areas; area++) {
		if (address < area->base || address >= area->base + area->length)
			continue;
		if (number == SIGBUS)
			area_may_lack_room(area);
		fail("%s: %s at %#tx", area_name(area), name, address - area->base);
	}
	fail("%s at %p", name, address);
}

void catch_bad_accesses(void)
{
	struct sigaction action = { .sa_sigaction = on_bad_access, .sa_flags = SA_SIGINFO };

	must(!sigaction(SIGBUS, &action, NULL) && !sigaction(SIGSEGV, &action, NULL));
}

void check_exit(int status)
{
	if (status && !(WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL))
		fail("a process ended with wait status %#x", status);
}
