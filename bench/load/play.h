/* SPDX-License-Identifier: GPL-2.0-only */
/* The threads that play a slice on a region. */
#ifndef BENCH_PLAY_H
#define BENCH_PLAY_H

#include <stdint.h>
#include <time.h>

#include "plan.h"
#include "region.h"

#define MAX_THREADS 32

struct outcome {
	uint64_t start_ns;
	uint64_t end_ns;
	uint64_t accesses;
	uint64_t faults;	/* on the bare disk, requests */
	uint64_t p99_fault_ns;	/* 0 unless the slice was timed */
};

static inline uint64_t now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000000000ULL + now.tv_nsec;
}

/* SIGUSR1 ends the current slice early. */
void play_init(const struct region *region, unsigned int threads, bool direct);
void play(const struct slice *slice, struct outcome *outcome);

#endif /* BENCH_PLAY_H */
