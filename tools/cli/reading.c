// SPDX-License-Identifier: GPL-2.0-only
#include "reading.h"

#include <err.h>
#include <stdio.h>
#include <stdlib.h>

#include "timing.h"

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
		reading->accounts[i].now = list[i];
	reading->account_count = count;
	qsort(reading->accounts, count, sizeof(*reading->accounts), by_id);
	free(list);
}

void reading_take(struct reading *reading, int fd, unsigned int flags)
{
	*reading = (struct reading){
		.small = read_capacity("", CLOCKPOOL_PAGE_BYTES),
		.huge = read_capacity("huge_", CLOCKPOOL_HUGE_BYTES),
		.pinned_bytes = pool_bytes("pinned_frames"),
		.metadata_bytes = pool_number("metadata_bytes"),
		.load_control = pool_number("load_control"),
		.exact = pool_switch("exact"),
		.verify = pool_switch("verify"),
		.encrypt = pool_switch("encrypt"),
	};
	pool_read("backing", reading->backing, sizeof(reading->backing));
	pool_choice("policy", reading->policy);
	pool_choice("scope", reading->scope);
	pool_parameter("bits", reading->bits);
	pool_read("state", reading->state, sizeof(reading->state));

	if (fd >= 0)
		read_accounts(reading, fd, flags);
	reading->time = timing_now();
#define READ_COUNTER(name)	reading->counters.name = pool_number("stats/" #name);
	FOR_EACH_COUNTER(READ_COUNTER)
}

static struct rates rates_between(const struct counters *then, const struct counters *now,
				  double seconds)
{
	double misses = now->misses - then->misses, stall_us = now->stall_us - then->stall_us;

	return (struct rates){
		.misses = misses / seconds,
		.refaults = (now->refaults - then->refaults) / seconds,
		.evictions = (now->evictions - then->evictions) / seconds,
		.read_bytes = (now->page_ins - then->page_ins) * CLOCKPOOL_PAGE_BYTES / seconds,
		.written_bytes = (now->page_outs - then->page_outs) * CLOCKPOOL_PAGE_BYTES / seconds,
		.stalled = stall_us / 1e6 / seconds,
		.fault_us = misses ? stall_us / misses : 0,
	};
}

/* An account that did not exist counted nothing. */
static struct counters counters_of(const struct account *account)
{
	if (!account)
		return (struct counters){ 0 };
	return (struct counters){
		.misses = account->now.misses,
		.refaults = account->now.refaults,
		.evictions = account->now.evictions,
		.page_ins = account->now.page_ins,
		.page_outs = account->now.page_outs,
		.stall_us = account->now.stall_us,
	};
}

void reading_compare(struct reading *reading, const struct reading *earlier)
{
	const struct counters *then = &earlier->counters, *now = &reading->counters;
	double seconds = reading->time - earlier->time;

	reading->seconds = seconds;
	reading->rates = rates_between(then, now, seconds);
	reading->scanned_per_s = (now->scanned - then->scanned) / seconds;
	reading->laps_per_s = reading->scanned_per_s * CLOCKPOOL_PAGE_BYTES /
			      reading->small.frames.size;

	for (size_t i = 0; i < reading->account_count; i++) {
		struct account *account = &reading->accounts[i];
		struct counters before = counters_of(reading_find(earlier, account->now.id));
		struct counters after = counters_of(account);

		account->rates = rates_between(&before, &after, seconds);
	}
}

void reading_free(struct reading *reading)
{
	free(reading->accounts);
}

const struct account *reading_find(const struct reading *reading, uint64_t id)
{
	struct account key = { .now.id = id };

	if (!reading->account_count)
		return NULL;
	return bsearch(&key, reading->accounts, reading->account_count, sizeof(key), by_id);
}

const struct account *reading_next(const struct reading *reading, unsigned int kind,
				   const struct account *previous)
{
	for (size_t i = previous ? previous - reading->accounts + 1 : 0;
	     i < reading->account_count; i++) {
		if (reading->accounts[i].now.kind == kind)
			return &reading->accounts[i];
	}
	return NULL;
}

bool account_is_active(const struct account *account)
{
	const struct clockpool_account *now = &account->now;

	return now->resident || now->swapped || now->room || now->min || now->max || now->room_max;
}
