// SPDX-License-Identifier: GPL-2.0-only
/*
 * Usage: forecast-check POLICY uniform|zipf|loop|fresh
 *
 * Compares the forecast for a simulated pool with what a larger one then misses.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "forecast.h"
#include "simulator.h"

#define FRAMES		1000
#define PAGES		8000
#define ACCESSES	400000
#define TOLERANCE	0.08

static const char *policy, *pattern;

/* With "fresh", every fifth page is one that is never seen again. */
static int next_page(int access)
{
	if (!strcmp(pattern, "zipf"))
		return pow(PAGES + 1, drand48()) - 1;
	if (!strcmp(pattern, "loop"))
		return access % PAGES;
	if (!strcmp(pattern, "fresh") && access % 5 == 0)
		return PAGES + access;
	return drand48() * PAGES;
}

static void count_return(struct clockpool_refaults *counts, uint64_t evicted_at)
{
	int bucket = 0;

	if (!evicted_at) {
		counts->first_touches++;
		return;
	}
	while (clockpool_bucket_start(bucket + 1) <= counts->evictions - evicted_at)
		bucket++;
	counts->buckets[bucket]++;
}

/* Returns the misses of the second half of the run; the first warms up. */
static double simulate(int frames, struct forecast *forecast)
{
	struct sim_config config = { .ops = sim_policy_find(policy), .frames = frames };
	uint64_t *evicted_at = calloc(PAGES + 2 * ACCESSES, sizeof(*evicted_at));
	struct clockpool_refaults counts = { 0 }, warm = { 0 };
	struct sim_pool *pool = sim_pool_new(&config);
	int misses = 0;

	sim_pool_expect(pool, PAGES + 2 * ACCESSES);
	srand48(1);
	for (int access = 0; access < 2 * ACCESSES; access++) {
		struct sim_ref ref = { .id = next_page(access) };
		struct sim_counts before = pool->counts;

		if (access == ACCESSES)
			warm = counts;
		sim_pool_run(pool, &ref, NULL, 1);
		if (pool->counts.misses > before.misses) {
			misses += access >= ACCESSES;
			count_return(&counts, evicted_at[ref.id]);
		}
		if (pool->counts.evictions > before.evictions)
			evicted_at[pool->victim.id] = ++counts.evictions;
	}
	forecast_make(forecast, &warm, &counts, policy);
	sim_pool_free(pool);
	free(evicted_at);
	return misses;
}

static bool is_near(const char *what, double forecast, double actual)
{
	printf("%s: forecast %.3f, actual %.3f\n", what, forecast, actual);
	return fabs(forecast / actual - 1) < TOLERANCE;
}

int main(int argc, char **argv)
{
	static struct forecast forecast, unused;
	bool good = true;
	double misses;

	if (argc != 3)
		return EXIT_FAILURE;
	policy = argv[1];
	pattern = argv[2];
	misses = simulate(FRAMES, &forecast);
	for (int extra = FRAMES / 2; extra <= FRAMES; extra += FRAMES / 2)
		good &= is_near("misses", forecast_misses(&forecast, extra),
				simulate(FRAMES + extra, &unused) / misses);
	if (strcmp(pattern, "fresh"))
		good &= is_near("enough", FRAMES + forecast.enough_frames, PAGES);
	return !good;
}
