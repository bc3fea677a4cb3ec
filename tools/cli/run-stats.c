// SPDX-License-Identifier: GPL-2.0-only
/* --stats: what the job's account gained while the program ran. */
#include <err.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "run.h"
#include "size.h"

/* A named job is known by its name, and any other as the one above this process. */
static bool is_our_job(const struct run_stats *stats, const struct clockpool_account *job,
		       const struct clockpool_account *accounts, int count)
{
	if (job->kind != CLOCKPOOL_ACCOUNT_JOB)
		return false;
	if (stats->first.id)
		return job->id == stats->first.id;
	if (stats->job)
		return job->uid == getuid() && !strcmp(job->name, stats->job);
	for (int i = 0; i < count; i++) {
		if (accounts[i].parent == job->id && (pid_t)accounts[i].pid == getpid())
			return true;
	}
	return false;
}

void run_stats_sample(struct run_stats *stats)
{
	struct clockpool_account *accounts;
	int count = clockpool_accounts(stats->pool, 0, &accounts);

	if (count < 0)
		return;
	for (int i = 0; i < count; i++) {
		if (is_our_job(stats, &accounts[i], accounts, count))
			stats->last = accounts[i];
	}
	free(accounts);
	if (stats->last.resident > stats->peak_resident)
		stats->peak_resident = stats->last.resident;
	if (stats->last.swapped > stats->peak_swapped)
		stats->peak_swapped = stats->last.swapped;
}

void run_stats_start(struct run_stats *stats, int pool, const char *job)
{
	*stats = (struct run_stats){ .pool = pool, .job = job };
	clock_gettime(CLOCK_MONOTONIC, &stats->started);
	run_stats_sample(stats);
	stats->first = stats->last;
	if (!stats->first.id)
		errx(EXIT_FAILURE, "cannot find this job's account for --stats");
}

static void print_pages(const char *label, uint64_t pages)
{
	fprintf(stderr, "  %-14s %" PRIu64 " pages, %s\n", label, pages,
		size_text(pages * CLOCKPOOL_PAGE_BYTES));
}

void run_stats_print(struct run_stats *stats, uint64_t outside_bytes)
{
	const struct clockpool_account *first = &stats->first, *last = &stats->last;
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	run_stats_sample(stats);
	warnx("paging of job %s", last->name);
	fprintf(stderr, "  %-14s %.2f s\n", "elapsed",
		now.tv_sec - stats->started.tv_sec + (now.tv_nsec - stats->started.tv_nsec) / 1e9);
	fprintf(stderr, "  %-14s %.2f s\n", "stalled", (last->stall_us - first->stall_us) / 1e6);
	if (last->pauses != first->pauses)
		fprintf(stderr, "  %-14s %.2f s\n", "paused",
			(last->paused_us - first->paused_us) / 1e6);
	fprintf(stderr, "  %-14s %llu\n", "misses", last->misses - first->misses);
	fprintf(stderr, "  %-14s %llu\n", "evictions", last->evictions - first->evictions);
	print_pages("paged in", last->page_ins - first->page_ins);
	print_pages("paged out", last->page_outs - first->page_outs);
	fprintf(stderr, "  %-14s %s resident, %s swapped, %s outside the pool\n", "most seen",
		size_text(stats->peak_resident), size_text(stats->peak_swapped),
		size_text(outside_bytes));
}
