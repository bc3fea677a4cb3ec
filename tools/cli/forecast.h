/* SPDX-License-Identifier: GPL-2.0-only */
/* What a larger pool would miss, from the distances at which evicted pages return. */
#ifndef CLI_FORECAST_H
#define CLI_FORECAST_H

#include <clockpool.h>

#define FORECAST_STEPS	(4 * CLOCKPOOL_REFAULT_BUCKETS)

struct forecast {
	double evictions, first_touches, refaults;
	/* With frames[i] more frames, left[i] of the refaults would remain. */
	double frames[FORECAST_STEPS + 1];
	double left[FORECAST_STEPS + 1];
};

/* From what happened between two readings. */
void forecast_make(struct forecast *forecast, const struct clockpool_refaults *before,
		   const struct clockpool_refaults *after);

/* The misses with @extra_frames more, for the same work, as a part of those there were. */
double forecast_misses(const struct forecast *forecast, double extra_frames);

/* The extra frames that would leave only @part of the refaults. */
double forecast_frames(const struct forecast *forecast, double part);

#endif
