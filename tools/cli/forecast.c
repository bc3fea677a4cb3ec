// SPDX-License-Identifier: GPL-2.0-only
/*
 * A larger pool still misses first touches, and those refaults that its extra
 * frames do not save.  Which they save depends on the policy.
 *
 * By recency.  Think of the extra frames as a queue that every victim enters.
 * A page that returns after d evictions has been pushed back by those later
 * victims that are still away.  The one evicted k evictions ago is still away
 * with probability P(distance > k), so keeping the page takes
 *
 *	frames(d) = sum over k < d of P(distance > k)
 *
 * extra frames.  This is the average-eviction-time model, applied to the pool's
 * victims.  A page that never returns has an infinite distance.
 *
 * By frequency.  A page that is used at a steady rate returns at exponentially
 * distributed distances, so the histogram is a mixture of such classes of pages.
 * A class that makes the part w of the refaults, at a mean distance m, has w * m
 * pages away (Little's law).  The ideal is to keep the classes of least m.
 *
 * The adaptive policy falls between the two.  The others follow recency.
 */
#include "forecast.h"

#include <math.h>
#include <string.h>

#define BUCKETS			CLOCKPOOL_REFAULT_BUCKETS
#define STEPS_PER_BUCKET	(FORECAST_STEPS / BUCKETS)
#define NEGLIGIBLE		0.01
#define FIT_ROUNDS		300

/* How far adaptive gets from recency toward the ideal, fitted to simulated Zipf loads. */
#define FREQUENCY_WEIGHT	(1.0 / 3)

static void model_recency(struct forecast *forecast, const double *returns)
{
	/* A pool that is still filling takes back more pages than it evicts. */
	double victims = fmax(forecast->evictions, forecast->refaults);
	double left = forecast->refaults;

	forecast->left[0] = 1;
	for (int step = 0; step < FORECAST_STEPS; step++) {
		int bucket = step / STEPS_PER_BUCKET;
		double width = clockpool_bucket_start(bucket + 1) - clockpool_bucket_start(bucket);
		/* Distances are taken to be spread evenly over a bucket. */
		double back = returns[bucket] / STEPS_PER_BUCKET;
		double away = (victims - forecast->refaults + left - back / 2) / victims;

		left -= back;
		forecast->frames[step + 1] = forecast->frames[step] +
					     away * width / STEPS_PER_BUCKET;
		forecast->left[step + 1] = left / forecast->refaults;
	}
}

/* Where the line from (x[0], y[0]) to (x[1], y[1]) has @at. */
static double interpolate(const double *x, const double *y, double at)
{
	return y[0] + (y[1] - y[0]) * (at - x[0]) / (x[1] - x[0]);
}

static double left_by_recency(const struct forecast *forecast, double frames)
{
	for (int step = 0; step < FORECAST_STEPS; step++) {
		if (forecast->frames[step + 1] > frames)
			return interpolate(&forecast->frames[step], &forecast->left[step], frames);
	}
	return 0;
}

static double frames_that_leave(const struct forecast *forecast, double left)
{
	int step = 0;

	while (forecast->left[step + 1] >= left)
		step++;
	return interpolate(&forecast->left[step], &forecast->frames[step], left);
}

static double mean_distance(int class)
{
	return exp2(class / 4.0);
}

/* Finds the likeliest mixture by expectation-maximisation. */
static void model_frequency(struct forecast *forecast, const double *returns)
{
	static double chance[BUCKETS][FORECAST_CLASSES];
	double *classes = forecast->classes;

	for (int class = 0; class < FORECAST_CLASSES; class++) {
		double rate = 1 / mean_distance(class);

		classes[class] = 1.0 / FORECAST_CLASSES;
		for (int bucket = 0; bucket < BUCKETS; bucket++)
			chance[bucket][class] = exp(-rate * clockpool_bucket_start(bucket)) -
						exp(-rate * clockpool_bucket_start(bucket + 1));
	}

	for (int round = 0; round < FIT_ROUNDS; round++) {
		double gain[FORECAST_CLASSES] = { 0 };

		for (int bucket = 0; bucket < BUCKETS; bucket++) {
			double expected = 0;

			if (!returns[bucket])
				continue;
			for (int class = 0; class < FORECAST_CLASSES; class++)
				expected += classes[class] * chance[bucket][class];
			for (int class = 0; class < FORECAST_CLASSES; class++)
				gain[class] += returns[bucket] / expected * chance[bucket][class];
		}
		for (int class = 0; class < FORECAST_CLASSES; class++)
			classes[class] *= gain[class] / forecast->refaults;
	}
}

static double left_by_frequency(const struct forecast *forecast, double frames)
{
	double left = 0;

	for (int class = 0; class < FORECAST_CLASSES; class++) {
		double away = forecast->classes[class] * mean_distance(class);
		double kept = fmin(away, frames);

		frames -= kept;
		left += (away - kept) / mean_distance(class);
	}
	return left;
}

void forecast_make(struct forecast *forecast, const struct clockpool_refaults *before,
		   const struct clockpool_refaults *after, const char *policy)
{
	double returns[BUCKETS];

	*forecast = (struct forecast){
		.evictions = after->evictions - before->evictions,
		.first_touches = after->first_touches - before->first_touches,
		.by_frequency = !strcmp(policy, "adaptive"),
	};
	for (int bucket = 0; bucket < BUCKETS; bucket++) {
		returns[bucket] = after->buckets[bucket] - before->buckets[bucket];
		forecast->refaults += returns[bucket];
	}
	if (!forecast->refaults)
		return;

	model_recency(forecast, returns);
	forecast->enough_frames = frames_that_leave(forecast, NEGLIGIBLE);
	if (forecast->by_frequency)
		model_frequency(forecast, returns);
}

double forecast_misses(const struct forecast *forecast, double extra_frames)
{
	double left;

	if (!forecast->refaults)
		return 1;
	left = left_by_recency(forecast, extra_frames);
	if (forecast->by_frequency) {
		/* Of a loop, where recency saves nothing, adaptive keeps the part that fits. */
		double partial = fmax(0, 1 - extra_frames / forecast->enough_frames);
		double ideal = left_by_frequency(forecast, extra_frames);

		left = fmin(left, partial);
		left -= FREQUENCY_WEIGHT * fmax(0, left - ideal);
	}
	return (forecast->first_touches + left * forecast->refaults) /
	       (forecast->first_touches + forecast->refaults);
}
