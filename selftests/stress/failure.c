// SPDX-License-Identifier: GPL-2.0-only
/* Reporting a failure from any thread of any process of a run. */
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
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
