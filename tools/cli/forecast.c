// SPDX-License-Identifier: GPL-2.0-only
/*
 * Think of the extra frames as a queue that every evicted page enters.  A page
 * that returns after d evictions has been pushed back by those later victims
 * that are still away.  The one evicted k evictions ago is still away with
 * probability P(distance > k), so keeping the page takes
 *
 *	frames(d) = sum over k < d of P(distance > k)
 *
 * extra frames.  This is the average-eviction-time model, applied to the pool's
 * victims.  A page that never returns has an infinite distance.  A larger pool
 * still misses first touches, and the refaults that need more than it adds.
 */
#include "forecast.h"

#include <math.h>

#define STEPS_PER_BUCKET	(FORECAST_STEPS / CLOCKPOOL_REFAULT_BUCKETS)

void forecast_make(struct forecast *forecast, const struct clockpool_refaults *before,
		   const struct clockpool_refaults *after)
{
	double victims;

	*forecast = (struct forecast){
		.evictions = after->evictions - before->evictions,
		.first_touches = after->first_touches - before->first_touches,
	};
	for (int bucket = 0; bucket < CLOCKPOOL_REFAULT_BUCKETS; bucket++)
		forecast->refaults += after->buckets[bucket] - before->buckets[bucket];

	/* A pool that is still filling takes back more pages than it evicts. */
	victims = fmax(1, fmax(forecast->evictions, forecast->refaults));
	forecast->left[0] = forecast->refaults;
	for (int step = 0; step < FORECAST_STEPS; step++) {
		int bucket = step / STEPS_PER_BUCKET;
		double width = clockpool_bucket_start(bucket + 1) - clockpool_bucket_start(bucket);
		double returns = after->buckets[bucket] - before->buckets[bucket];
		double left = forecast->left[step], away;

		/* Distances are taken to be spread evenly over a bucket. */
		width /= STEPS_PER_BUCKET;
		returns /= STEPS_PER_BUCKET;
		away = victims - forecast->refaults + left - returns / 2;
		forecast->frames[step + 1] = forecast->frames[step] + width * away / victims;
		forecast->left[step + 1] = left - returns;
	}
}

/* Where the line from (x[0], y[0]) to (x[1], y[1]) has @at. */
static double interpolate(const double *x, const double *y, double at)
{
	return y[0] + (y[1] - y[0]) * (at - x[0]) / (x[1] - x[0]);
}

double forecast_misses(const struct forecast *forecast, double extra_frames)
{
	double left = 0;

	if (!forecast->refaults)
		return 1;
	for (int step = 0; step < FORECAST_STEPS; step++) {
		if (forecast->frames[step + 1] > extra_frames) {
			left = interpolate(&forecast->frames[step], &forecast->left[step],
					   extra_frames);
			break;
		}
	}
	return (forecast->first_touches + left) / (forecast->first_touches + forecast->refaults);
}

double forecast_frames(const struct forecast *forecast, double part)
{
	double left = part * forecast->refaults;

	for (int step = 0; step < FORECAST_STEPS; step++) {
		if (forecast->left[step + 1] < left)
			return interpolate(&forecast->left[step], &forecast->frames[step], left);
	}
	return 0;
}
