// SPDX-License-Identifier: GPL-2.0-only
#include <signal.h>
#include <string.h>
#include <sys/wait.h>

#include "kernel.h"
#include "victim.h"

static bool asleep(pid_t child)
{
	char state = strrchr(read_text("/proc/%d/stat", child), ')')[2];

	return state == 'D' || state == 'S';
}

static bool stays_asleep(pid_t child)
{
	return !within_ms(150, !asleep(child));
}

bool blocks(pid_t child)
{
	return eventually(stays_asleep(child));
}

bool dies_when_killed(pid_t child)
{
	int status;

	kill(child, SIGKILL);
	if (eventually(waitpid(child, &status, WNOHANG) == child))
		return WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL;
	note("the killed child waits in:\n%s", read_text("/proc/%d/stack", child));
	return false;
}
