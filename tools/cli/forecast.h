/* SPDX-License-Identifier: GPL-2.0-only */
/* What a larger pool would miss, from the distances at which evicted pages return. */
#ifndef CLI_FORECAST_H
#define CLI_FORECAST_H

#include <clockpool.h>
#include <stdbool.h>

#define FORECAST_STEPS		(4 * CLOCKPOOL_REFAULT_BUCKETS)
#define FORECAST_CLASSES	(CLOCKPOOL_REFAULT_BUCKETS / 2)

struct forecast {
	double evictions, first_touches, refaults;
	double enough_frames;	/* this many more would leave 1% of the refaults */

	/* By recency, frames[i] more frames would leave the part left[i] of the refaults. */
	double frames[FORECAST_STEPS + 1];
	double left[FORECAST_STEPS + 1];

	/* By frequency: the part of the refaults that each class of pages makes. */
	bool by_frequency;
	double classes[FORECAST_CLASSES];
};

/* From what happened between two readings, under @policy. */
void forecast_make(struct forecast *forecast, const struct clockpool_refaults *before,
		   const struct clockpool_refaults *after, const char *policy);

/* The misses with @extra_frames more, for the same work, as a part of those there were. */
double forecast_misses(const struct forecast *forecast, double extra_frames);

#endif
