// SPDX-License-Identifier: GPL-2.0-only
#include <err.h>
#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "plan.h"

#define MIN_CAPACITY	(1U << 17)
#define ZIPF_EXPONENT	0.99
#define BURST_PAGES	64	/* zipfscan scans in bursts of this length, */
#define BURST_PERIOD	4	/* for one access in this many */

static uint32_t capacity;
static uint64_t random_state;

static struct {
	uint32_t span;
	uint64_t *sums;		/* of the weights up to each rank */
	uint32_t *pages;	/* of each rank */
} zipf;

static void *table_alloc(size_t count, size_t size)
{
	void *table = calloc(count, size);

	if (!table)
		err(1, "cannot hold the plan");
	return table;
}

void plan_init(struct plan *plans, unsigned int threads, uint32_t pages)
{
	capacity = pages * 2 > MIN_CAPACITY ? pages * 2 : MIN_CAPACITY;
	for (unsigned int i = 0; i < threads; i++)
		plans[i].accesses = table_alloc(capacity, sizeof(*plans->accesses));
	zipf.sums = table_alloc(pages, sizeof(*zipf.sums));
	zipf.pages = table_alloc(pages, sizeof(*zipf.pages));
}

/* SplitMix64. */
static uint64_t random_below(uint64_t limit)
{
	uint64_t bits = random_state += 0x9e3779b97f4a7c15ULL;

	bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9ULL;
	bits = (bits ^ bits >> 27) * 0x94d049bb133111ebULL;
	return (__uint128_t)(bits ^ bits >> 31) * limit >> 64;
}

/* Ranks are shuffled over the pages, or read-ahead would find the hot ones. */
static void zipf_prepare(uint32_t span)
{
	uint64_t sum = 0;

	if (zipf.span == span)
		return;
	zipf.span = span;
	random_state = 0;
	for (uint32_t rank = 0; rank < span; rank++) {
		uint32_t other = random_below(rank + 1);

		sum += 0x1p48 * pow(rank + 1, -ZIPF_EXPONENT);
		zipf.sums[rank] = sum;
		zipf.pages[rank] = zipf.pages[other];
		zipf.pages[other] = rank;
	}
}

static uint32_t zipf_page(void)
{
	uint64_t point = random_below(zipf.sums[zipf.span - 1]);
	uint32_t low = 0, high = zipf.span - 1;

	while (low < high) {
		uint32_t middle = (low + high) / 2;

		if (zipf.sums[middle] > point)
			high = middle;
		else
			low = middle + 1;
	}
	return zipf.pages[low];
}

/* Go on from where the scan stopped, wrapping within the thread's stretch. */
static uint32_t scan_page(struct plan *plan, uint32_t first, uint32_t length)
{
	plan->scanned++;
	if (plan->scanned - first >= length)
		plan->scanned = first;
	return plan->scanned;
}

void plan_draw(struct plan *plans, const struct slice *slice)
{
	bool scan = !strcmp(slice->pattern, "scan");
	bool bursts = !strcmp(slice->pattern, "zipfscan");
	bool skewed = bursts || !strcmp(slice->pattern, "zipf");
	uint32_t stretch = slice->span / slice->threads;
	uint32_t scanned[slice->threads];

	if (!scan && !skewed && strcmp(slice->pattern, "uniform"))
		errx(2, "unknown pattern '%s'", slice->pattern);
	if (slice->accesses > capacity || slice->span % slice->threads)
		errx(2, "too many accesses, or a span that the threads cannot divide");
	if (skewed)
		zipf_prepare(slice->span);
	random_state = (uint64_t)slice->seed << 32;

	for (uint32_t i = 0; i < slice->threads; i++) {
		plans[i].count = 0;
		scanned[i] = plans[i].scanned;
	}
	for (uint32_t i = 0; i < slice->accesses; i++) {
		uint32_t burst = i / BURST_PAGES, access, owner;
		bool in_burst = bursts && burst % BURST_PERIOD == 0;

		if (scan || in_burst) {
			owner = (scan ? i : burst / BURST_PERIOD) % slice->threads;
			access = scan_page(&plans[owner], owner * stretch, stretch) | ACCESS_SCAN;
		} else {
			access = skewed ? zipf_page() : random_below(slice->span);
			owner = access / stretch;
		}
		if (!in_burst && random_below(100) < slice->write_percent)
			access |= ACCESS_WRITE;
		plans[owner].accesses[plans[owner].count++] = access;
	}
	/* A slice may be cut short, so only playing it moves the scans. */
	for (uint32_t i = 0; i < slice->threads; i++)
		plans[i].scanned = scanned[i];
}
