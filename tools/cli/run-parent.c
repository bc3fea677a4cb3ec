// SPDX-License-Identifier: GPL-2.0-only
/* Stays as the program's parent, passing signals down and its status up. */
#include <err.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "run.h"

/* The first look comes early, for the sake of short programs. */
#define FIRST_INTERVAL_MS	50

static void raise_unblocked(int number)
{
	sigset_t one;

	sigemptyset(&one);
	sigaddset(&one, number);
	raise(number);
	sigprocmask(SIG_UNBLOCK, &one, NULL);
	sigprocmask(SIG_BLOCK, &one, NULL);
}

/* A terminal signals the whole group, so the program has those already. */
static bool came_from_terminal(const siginfo_t *info)
{
	if (info->si_code != SI_KERNEL)
		return false;
	switch (info->si_signo) {
	case SIGHUP:
	case SIGCONT:
		return getsid(0) != getpid();
	case SIGINT:
	case SIGQUIT:
	case SIGTSTP:
	case SIGTTIN:
	case SIGTTOU:
	case SIGWINCH:
		return true;
	}
	return false;
}

static void forward(pid_t program, const siginfo_t *info)
{
	int number = info->si_signo;

	if (number == SIGCHLD && info->si_code > 0)
		return;
	if (info->si_code == SI_QUEUE)
		sigqueue(program, number, info->si_value);
	else if (!came_from_terminal(info) && info->si_pid != program && info->si_pid != getpid())
		kill(program, number);
	if (number == SIGTSTP || number == SIGTTIN || number == SIGTTOU)
		raise_unblocked(number);
}

/* As pid 1 we also inherit orphans. */
static bool has_ended(pid_t program, int *status)
{
	pid_t ended;

	while ((ended = waitpid(-1, status, WNOHANG)) > 0) {
		if (ended == program)
			return true;
	}
	return false;
}

static void end_likewise(int status)
{
	if (WIFEXITED(status))
		exit(WEXITSTATUS(status));
	/* The core dump worth having is the program's. */
	prctl(PR_SET_DUMPABLE, 0);
	signal(WTERMSIG(status), SIG_DFL);
	raise_unblocked(WTERMSIG(status));
	exit(128 + WTERMSIG(status));
}

/* Whoever is at the other end of the program's pipes must see it close them. */
static void close_all_but(int pool)
{
	for (int fd = 0; fd < pool || fd < STDERR_FILENO; fd++) {
		if (fd != STDERR_FILENO && fd != pool)
			close(fd);
	}
	closefrom((pool > STDERR_FILENO ? pool : STDERR_FILENO) + 1);
}

static void supervise(pid_t program, const sigset_t *signals, const struct run_options *options,
		      struct run_stats *stats)
{
	struct run_watch watch = { .program = program, .warn_bytes = options->warn_bytes };
	int interval_ms = FIRST_INTERVAL_MS;
	int status;

	while (!has_ended(program, &status)) {
		struct timespec interval = { interval_ms / 1000, interval_ms % 1000 * 1000000 };
		siginfo_t info;

		if (sigtimedwait(signals, &info, &interval) > 0) {
			forward(program, &info);
			continue;
		}
		interval_ms = run_watch_look(&watch);
		if (options->stats)
			run_stats_sample(stats);
	}
	if (options->stats)
		run_stats_print(stats, watch.peak_bytes);
	end_likewise(status);
}

void run_as_child(int pool, const struct run_options *options)
{
	sighandler_t on_child = signal(SIGCHLD, SIG_DFL);
	pid_t parent = getpid(), program;
	struct run_stats stats;
	sigset_t all, before;

	if (options->stats)
		run_stats_start(&stats, pool, options->job);
	sigfillset(&all);
	sigprocmask(SIG_BLOCK, &all, &before);
	program = fork();
	if (program < 0)
		err(EXIT_FAILURE, "cannot start a process");
	if (program) {
		close_all_but(pool);
		supervise(program, &all, options, &stats);
	}

	/* SIGKILL cannot be caught and forwarded. */
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	if (getppid() != parent)
		raise(SIGKILL);
	signal(SIGCHLD, on_child);
	sigprocmask(SIG_SETMASK, &before, NULL);
}
