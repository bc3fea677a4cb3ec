/* SPDX-License-Identifier: GPL-2.0-only */
/* Failing, waiting, children and shell commands. */
#ifndef SELFTESTS_PROCESS_H
#define SELFTESTS_PROCESS_H

#include <stdbool.h>
#include <sys/types.h>

#define __printf(a, b)	__attribute__((format(printf, a, b)))

/* Prints a TAP comment. */
void note(const char *format, ...) __printf(1, 2);
/* Fails the test, or the child, that calls it.  "%m" gives errno. */
_Noreturn void die(const char *format, ...) __printf(1, 2);

#define require(condition) \
	((condition) ? (void)0 : die("%s:%d: %s failed (errno: %m)", \
				     __FILE__, __LINE__, #condition))

long now_ms(void);
void sleep_ms(long ms);

/* Whether the condition comes true within the time. */
#define within_ms(ms, condition) ({					\
	long __end = now_ms() + (ms);					\
	bool __met;							\
									\
	while (!(__met = (condition)) && now_ms() < __end)		\
		sleep_ms(10);						\
	__met;								\
})
#define eventually(condition)	within_ms(15000, condition)

/* fork(), with a child that dies with its parent. */
pid_t spawn(void);
/* The child's exit status, or 128 plus its signal. */
int reap(pid_t child);
void kill_and_reap(pid_t child);
/* Zeroed memory outside the pool that children share. */
void *shared_memory(long bytes);
/* Gives up root for good. */
void become_user(uid_t uid);

/* Lets processes take turns: one reaches a numbered step, another awaits it. */
struct steps;
struct steps *steps_new(void);
void step_reach(struct steps *steps, int step);
void step_await(struct steps *steps, int step);

/* Runs a command under sh and returns its status, as reap() does. */
int shell(const char *format, ...) __printf(1, 2);

#endif
