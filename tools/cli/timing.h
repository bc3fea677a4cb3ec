/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef CLI_TIMING_H
#define CLI_TIMING_H

#include <time.h>

static inline double timing_now(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec + now.tv_nsec / 1e9;
}

/* A handled signal cuts the sleep short. */
static inline void timing_sleep(double seconds)
{
	struct timespec span = { .tv_sec = seconds };

	span.tv_nsec = (seconds - span.tv_sec) * 1e9;
	nanosleep(&span, NULL);
}

#endif
