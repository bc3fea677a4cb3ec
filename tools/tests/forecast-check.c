// SPDX-License-Identifier: GPL-2.0-only
/* Compares the forecast for a plain clock with what a larger one then misses. */
#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "forecast.h"

#define FRAMES		1000
#define PAGES		4000
#define ACCESSES	400000

struct page {
	bool resident, accessed;
	uint64_t evicted_at;	/* 0 if never */
};

static const char *pattern;

/* With "fresh", every fifth page is one that is never seen again. */
static int next_page(int access)
{
	if (!strcmp(pattern, "zipf"))
		return pow(PAGES + 1, drand48()) - 1;
	if (!strcmp(pattern, "fresh") && access % 5 == 0)
		return PAGES + access;
	return drand48() * PAGES;
}

static void count_return(struct clockpool_refaults *counts, const struct page *page)
{
	int bucket = 0;

	if (!page->evicted_at) {
		counts->first_touches++;
		return;
	}
	while (clockpool_bucket_start(bucket + 1) <= counts->evictions - page->evicted_at)
		bucket++;
	counts->buckets[bucket]++;
}

/* Returns the misses of the second half of the run; the first warms up. */
static double simulate(int frames, struct forecast *forecast)
{
	struct page *pages = calloc(PAGES + 2 * ACCESSES, sizeof(*pages));
	struct page **held = calloc(frames, sizeof(*held));
	struct clockpool_refaults counts = { 0 }, warm = { 0 };
	int hand = 0, misses = 0;

	srand48(1);
	for (int access = 0; access < 2 * ACCESSES; access++) {
		struct page *page = &pages[next_page(access)];

		if (access == ACCESSES)
			warm = counts;
		page->accessed = true;
		if (page->resident)
			continue;
		misses += access >= ACCESSES;
		count_return(&counts, page);
		for (; held[hand] && held[hand]->accessed; hand = (hand + 1) % frames)
			held[hand]->accessed = false;
		if (held[hand])
			*held[hand] = (struct page){ .evicted_at = ++counts.evictions };
		page->resident = true;
		held[hand] = page;
		hand = (hand + 1) % frames;
	}
	forecast_make(forecast, &warm, &counts);
	free(held);
	free(pages);
	return misses;
}

static bool is_near(const char *what, double forecast, double actual)
{
	printf("%s: forecast %.3f, actual %.3f\n", what, forecast, actual);
	return fabs(forecast / actual - 1) < 0.05;
}

int main(int argc, char **argv)
{
	static struct forecast forecast, unused;
	bool good = true;
	double misses;

	pattern = argv[argc - 1];
	misses = simulate(FRAMES, &forecast);
	for (int extra = FRAMES / 2; extra <= FRAMES; extra += FRAMES / 2)
		good &= is_near("misses", forecast_misses(&forecast, extra),
				simulate(FRAMES + extra, &unused) / misses);
	if (strcmp(pattern, "fresh"))
		good &= is_near("enough", FRAMES + forecast_frames(&forecast, 0.01), PAGES);
	return !good;
}
