// SPDX-License-Identifier: GPL-2.0-only
#include "reading.h"

#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "timing.h"

const char *const counter_names[STAT_COUNT] = {
	[STAT_MISSES] = "misses",
	[STAT_REFAULTS] = "refaults",
	[STAT_EVICTIONS] = "evictions",
	[STAT_PAGE_INS] = "page_ins",
	[STAT_PAGE_OUTS] = "page_outs",
	[STAT_READS] = "reads",
	[STAT_WRITES] = "writes",
	[STAT_SCANNED] = "scanned",
	[STAT_LAPS] = "laps",
	[STAT_ZERO_PAGES] = "zero_pages",
	[STAT_COPIES] = "copies",
	[STAT_READAHEAD] = "readahead",
	[STAT_READAHEAD_UNUSED] = "readahead_unused",
	[STAT_READ_ERRORS] = "read_errors",
	[STAT_WRITE_ERRORS] = "write_errors",
	[STAT_VERIFY_ERRORS] = "verify_errors",
	[STAT_SIGBUS] = "sigbus",
	[STAT_STALL_US] = "stall_us",
	[STAT_PAUSES] = "pauses",
	[STAT_PAUSED_US] = "paused_us",
	[STAT_REFUSALS] = "refusals",
	[STAT_ESCAPES] = "escapes",
	[STAT_COMPRESSIONS] = "compressions",
	[STAT_DECOMPRESSIONS] = "decompressions",
	[STAT_INCOMPRESSIBLE] = "incompressible",
	[STAT_SPILLS] = "spills",
	[STAT_DISCARDED] = "discarded",
	[STAT_CHASED] = "chased",
	[STAT_STOCK_HITS] = "stock_hits",
};

static struct usage read_usage(const char *prefix, const char *name, uint64_t unit)
{
	char file[POOL_WORD_MAX];
	uint64_t size, unused;

	snprintf(file, sizeof(file), "%s%s", prefix, name);
	size = pool_number(file);
	snprintf(file, sizeof(file), "%sfree_%s", prefix, name);
	unused = pool_number(file);
	/* A resize may come between the two. */
	return (struct usage){ size * unit, unused < size ? (size - unused) * unit : 0 };
}

static struct capacity read_capacity(const char *prefix, uint64_t unit)
{
	return (struct capacity){
		.frames = read_usage(prefix, "frames", unit),
		.slots = read_usage(prefix, "slots", unit),
		.room = read_usage(prefix, "room", unit),
	};
}

static int by_id(const void *left, const void *right)
{
	const struct account *a = left, *b = right;

	return (a->now.id > b->now.id) - (a->now.id < b->now.id);
}

static void read_account(struct account *account, int fd, const struct clockpool_account *now)
{
	struct clockpool_usage *whole = &account->whole;

	account->now = *now;
	account->set_max = now->max;
	/* The job may have ended since, or the module be too old to say. */
	if (now->kind != CLOCKPOOL_ACCOUNT_JOB || !*now->name ||
	    clockpool_usage(fd, now->id, whole))
		return;
	account->set_max = whole->max;
	account->outside = whole->anonymous + whole->shared + whole->page_tables + whole->metadata;
}

static void read_attachments(struct reading *reading, int fd)
{
	char path[CLOCKPOOL_PATH_MAX];

	for (uint32_t index = 0;; index++) {
		struct clockpool_attachment entry = {
			.size = sizeof(entry), .index = index, .path = (uintptr_t)path,
		};
		struct attachment *list;
		struct account *job;
		char *cgroup;

		if (ioctl(fd, CLOCKPOOL_IOC_ATTACHMENT, &entry))
			return;
		job = (struct account *)reading_find(reading, entry.job);
		if (!job)
			continue;
		list = reallocarray(reading->attachments, index + 1, sizeof(*list));
		cgroup = strdup(path);
		if (!list || !cgroup)
			errx(EXIT_FAILURE, "out of memory");
		job->attached = true;
		list[reading->attachment_count++] = (struct attachment){ cgroup, job };
		reading->attachments = list;
	}
}

static void read_accounts(struct reading *reading, int fd, unsigned int flags)
{
	struct clockpool_account *list;
	int count = clockpool_accounts(fd, flags, &list);

	if (count < 0)
		err(EXIT_FAILURE, "cannot list the pool's users");
	reading->accounts = calloc(count + 1, sizeof(*reading->accounts));
	if (!reading->accounts)
		errx(EXIT_FAILURE, "out of memory");
	for (int i = 0; i < count; i++)
		read_account(&reading->accounts[i], fd, &list[i]);
	reading->account_count = count;
	qsort(reading->accounts, count, sizeof(*reading->accounts), by_id);
	free(list);
	read_attachments(reading, fd);
}

void reading_take(struct reading *reading, int fd, unsigned int flags)
{
	char bits[POOL_WORD_MAX];
	int counters;

	*reading = (struct reading){
		.small = read_capacity("", CLOCKPOOL_PAGE_BYTES),
		.huge = read_capacity("huge_", CLOCKPOOL_HUGE_BYTES),
		.pinned_bytes = pool_bytes("pinned_frames"),
		.metadata_bytes = pool_number("metadata_bytes"),
		.load_control = pool_number("load_control"),
		.software_bits = !strcmp(pool_parameter("bits", bits), "software"),
		.exact = pool_switch("exact"),
		.verify = pool_switch("verify"),
		.encrypt = pool_switch("encrypt"),
		.compress = "off",
	};
	pool_read("backing", reading->backing, sizeof(reading->backing));
	pool_choice("policy", reading->policy);
	pool_choice("scope", reading->scope);
	pool_read("state", reading->state, sizeof(reading->state));
	if (pool_has("compress")) {
		pool_read("compress", reading->compress, sizeof(reading->compress));
		reading->tier_bytes = pool_bytes("compressed_frames");
		reading->compressed_bytes = pool_bytes("compressed_pages");
	}

	if (fd >= 0)
		read_accounts(reading, fd, flags);
	reading->time = timing_now();
	counters = pool_has("stats/refusals") ? STAT_COUNT : STAT_REFUSALS;
	for (int stat = 0; stat < counters; stat++) {
		char file[POOL_WORD_MAX];

		snprintf(file, sizeof(file), "stats/%s", counter_names[stat]);
		reading->stats[stat] = pool_number(file);
	}
}

static struct rates rates_of(const uint64_t *rise, double seconds)
{
	double stall_us = rise[STAT_STALL_US];

	return (struct rates){
		.misses = rise[STAT_MISSES] / seconds,
		.refaults = rise[STAT_REFAULTS] / seconds,
		.evictions = rise[STAT_EVICTIONS] / seconds,
		.read_bytes = rise[STAT_PAGE_INS] * CLOCKPOOL_PAGE_BYTES / seconds,
		.written_bytes = rise[STAT_PAGE_OUTS] * CLOCKPOOL_PAGE_BYTES / seconds,
		.stalled = stall_us / 1e6 / seconds,
		.fault_us = rise[STAT_MISSES] ? stall_us / rise[STAT_MISSES] : 0,
	};
}

static void compare_account(struct account *account, const struct account *earlier, double seconds)
{
	static const struct clockpool_account unborn;
	const struct clockpool_account *then = earlier ? &earlier->now : &unborn;
	const struct clockpool_account *now = &account->now;
	uint64_t rise[STAT_COUNT] = {
		[STAT_MISSES] = now->misses - then->misses,
		[STAT_REFAULTS] = now->refaults - then->refaults,
		[STAT_EVICTIONS] = now->evictions - then->evictions,
		[STAT_PAGE_INS] = now->page_ins - then->page_ins,
		[STAT_PAGE_OUTS] = now->page_outs - then->page_outs,
		[STAT_STALL_US] = now->stall_us - then->stall_us,
	};

	account->rates = rates_of(rise, seconds);
}

void reading_compare(struct reading *reading, const struct reading *earlier)
{
	double seconds = reading->time - earlier->time;
	uint64_t rise[STAT_COUNT];

	for (int stat = 0; stat < STAT_COUNT; stat++) {
		if (reading->stats[stat] < earlier->stats[stat])
			errx(EXIT_FAILURE, "the pool was restarted");
		rise[stat] = reading->stats[stat] - earlier->stats[stat];
	}
	reading->seconds = seconds;
	reading->rates = rates_of(rise, seconds);
	reading->scanned_per_s = rise[STAT_SCANNED] / seconds;
	reading->laps_per_s = reading->scanned_per_s * CLOCKPOOL_PAGE_BYTES /
			      reading->small.frames.size;

	for (size_t i = 0; i < reading->account_count; i++) {
		struct account *account = &reading->accounts[i];

		compare_account(account, reading_find(earlier, account->now.id), seconds);
	}
}

void reading_free(struct reading *reading)
{
	for (size_t i = 0; i < reading->attachment_count; i++)
		free(reading->attachments[i].cgroup);
	free(reading->attachments);
	free(reading->accounts);
}

const struct account *reading_find(const struct reading *reading, uint64_t id)
{
	struct account key = { .now.id = id };

	if (!reading->account_count)
		return NULL;
	return bsearch(&key, reading->accounts, reading->account_count, sizeof(key), by_id);
}

bool reading_next(const struct reading *reading, unsigned int kind, const struct account **account)
{
	for (size_t i = *account ? *account - reading->accounts + 1 : 0;
	     i < reading->account_count; i++) {
		*account = &reading->accounts[i];
		if ((*account)->now.kind == kind)
			return true;
	}
	return false;
}

bool account_is_active(const struct account *account)
{
	const struct clockpool_account *now = &account->now;

	return now->resident || now->swapped || now->room || now->min || now->max ||
	       now->room_max || account->whole.total || account->attached;
}
