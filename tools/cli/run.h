/* SPDX-License-Identifier: GPL-2.0-only */
/* The parts of "clockpool run".  Those that can fail exit with a message. */
#ifndef CLI_RUN_H
#define CLI_RUN_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>
#include <time.h>
#include <clockpool.h>

#include "../preload/environment.h"

/* As in the shell. */
#define EXIT_CANNOT_RUN	126
#define EXIT_NOT_FOUND	127

struct run_options {
	char **command;
	const char *job;
	uint64_t min_bytes;
	uint64_t max_bytes;
	uint64_t room_max_bytes;
	uint64_t warn_bytes;
	bool stats;
	bool huge;
	const char *key_file;
	const char *files[RUN_FILES_MAX];
	int file_count;
};

/* run-program.c: finds @name as the shell would, and checks that it takes a preload. */
char *run_find_program(const char *name);

/* run-setup.c */
void run_join_job(int pool, struct run_options *options);
void run_set_environment(int pool, const struct run_options *options);
void run_limit_huge_pages(const struct run_options *options);

/* run-watch.c: keeps an eye on anonymous memory outside the pool. */
struct run_watch {
	pid_t program;
	uint64_t warn_bytes;	/* 0 once it has warned */
	uint64_t peak_bytes;	/* of the largest process */
};

/* Looks once, and returns the milliseconds until it should again. */
int run_watch_look(struct run_watch *watch);
/* Leaves a process that is not the caller's child to watch it until it exits. */
void run_watch_detached(uint64_t warn_bytes);

/* run-stats.c */
struct run_stats {
	int pool;
	const char *job;
	struct timespec started;
	struct clockpool_account first;
	struct clockpool_account last;
	uint64_t peak_resident;
	uint64_t peak_swapped;
};

void run_stats_start(struct run_stats *stats, int pool, const char *job);
void run_stats_sample(struct run_stats *stats);
void run_stats_print(struct run_stats *stats, uint64_t outside_bytes);

/* run-parent.c: returns only in a child.  The parent waits, then ends as the child did. */
void run_as_child(int pool, const struct run_options *options);

#endif
