// SPDX-License-Identifier: GPL-2.0-only
#include <errno.h>
#include <grp.h>
#include <limits.h>
#include <linux/futex.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "process.h"

#define STEP_LIMIT_SECONDS	120

struct steps {
	_Atomic int reached;
};

static void print_comment(const char *format, va_list args)
{
	char text[4096];

	vsnprintf(text, sizeof(text), format, args);
	dprintf(STDERR_FILENO, "# %s\n", text);
}

void note(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	print_comment(format, args);
	va_end(args);
}

void die(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	print_comment(format, args);
	va_end(args);
	_exit(EXIT_FAILURE);
}

long now_ms(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

void sleep_ms(long ms)
{
	struct timespec left = { ms / 1000, ms % 1000 * 1000000 };

	while (nanosleep(&left, &left) && errno == EINTR)
		;
}

pid_t spawn(void)
{
	pid_t child = fork();

	require(child >= 0);
	if (!child)
		prctl(PR_SET_PDEATHSIG, SIGKILL);
	return child;
}

static int exit_status(int status)
{
	return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

int reap(pid_t child)
{
	int status;

	require(TEMP_FAILURE_RETRY(waitpid(child, &status, 0)) == child);
	return exit_status(status);
}

void kill_and_reap(pid_t child)
{
	kill(child, SIGKILL);
	require(reap(child) == 128 + SIGKILL);
}

void *shared_memory(long bytes)
{
	void *memory = mmap(NULL, bytes, PROT_READ | PROT_WRITE,
			    MAP_SHARED | MAP_ANONYMOUS, -1, 0);

	require(memory != MAP_FAILED);
	return memory;
}

void become_user(uid_t uid)
{
	require(!setgroups(0, NULL) && !setgid(uid) && !setuid(uid));
	/* A change of user resets both. */
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	prctl(PR_SET_DUMPABLE, 1);
}

struct steps *steps_new(void)
{
	return shared_memory(sizeof(struct steps));
}

void step_reach(struct steps *steps, int step)
{
	steps->reached = step;
	syscall(SYS_futex, &steps->reached, FUTEX_WAKE, INT_MAX, NULL, NULL, 0);
}

void step_await(struct steps *steps, int step)
{
	const struct timespec limit = { .tv_sec = STEP_LIMIT_SECONDS };
	int seen;

	while ((seen = steps->reached) < step)
		if (syscall(SYS_futex, &steps->reached, FUTEX_WAIT, seen, &limit, NULL, 0) &&
		    errno == ETIMEDOUT)
			die("nobody reached step %d", step);
}

int shell(const char *format, ...)
{
	char *command;
	va_list args;
	int status;

	va_start(args, format);
	require(vasprintf(&command, format, args) >= 0);
	va_end(args);
	status = system(command);
	free(command);
	return exit_status(status);
}
