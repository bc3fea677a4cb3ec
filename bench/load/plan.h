/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The accesses of one slice, drawn before the clock starts.  Each thread owns an
 * equal stretch of the pages, so it always knows what they must hold.
 */
#ifndef BENCH_PLAN_H
#define BENCH_PLAN_H

#include <stdint.h>

#define ACCESS_WRITE	(1U << 31)
#define ACCESS_SCAN	(1U << 30)
#define ACCESS_PAGE	(ACCESS_SCAN - 1)

struct slice {
	char pattern[16];	/* scan, uniform, zipf or zipfscan */
	uint32_t span;		/* pages, from the first */
	uint32_t write_percent;
	uint32_t accesses;	/* of all threads, in one lap */
	uint32_t laps;
	uint32_t threads;
	uint32_t seed;
	uint32_t limit_ms;
	uint32_t timed;		/* time every access */
	uint32_t sync;		/* end with msync */
};

struct plan {
	uint32_t *accesses;
	uint32_t count;
	uint32_t scanned;	/* the last page that this thread's scan reached */
};

void plan_init(struct plan *plans, unsigned int threads, uint32_t pages);
void plan_draw(struct plan *plans, const struct slice *slice);

#endif /* BENCH_PLAN_H */
