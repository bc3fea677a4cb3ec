/* SPDX-License-Identifier: GPL-2.0-only */
/* Everything that the pool reports at one moment, and the rates between two such. */
#ifndef CLI_READING_H
#define CLI_READING_H

#include <limits.h>

#include "pool.h"

/* The files under stats/. */
#define FOR_EACH_COUNTER(apply)							\
	apply(misses) apply(refaults) apply(evictions) apply(page_ins)		\
	apply(page_outs) apply(reads) apply(writes) apply(scanned) apply(laps)	\
	apply(zero_pages) apply(copies) apply(readahead)			\
	apply(readahead_unused) apply(read_errors) apply(write_errors)		\
	apply(verify_errors) apply(sigbus) apply(stall_us) apply(pauses)	\
	apply(paused_us)

#define DECLARE_COUNTER(name)	uint64_t name;

struct counters {
	FOR_EACH_COUNTER(DECLARE_COUNTER)
};

/* In bytes. */
struct usage {
	uint64_t size, used;
};

/* Of the 4 KiB frames, or of the 2 MiB ones. */
struct capacity {
	struct usage frames, slots, room;
};

/* Per second, but for fault_us. */
struct rates {
	double misses, refaults, evictions, read_bytes, written_bytes;
	double stalled;		/* seconds, summed over tasks */
	double fault_us;	/* the average cost of a miss */
};

struct account {
	struct clockpool_account now;
	struct rates rates;
};

struct reading {
	double time;
	char state[POOL_WORD_MAX], policy[POOL_WORD_MAX], scope[POOL_WORD_MAX];
	char bits[POOL_WORD_MAX], backing[PATH_MAX];
	bool load_control, exact, verify, encrypt;
	struct capacity small, huge;
	uint64_t pinned_bytes, metadata_bytes;
	struct counters counters;
	struct account *accounts;	/* by id */
	size_t account_count;

	/* Set by reading_compare(). */
	double seconds;
	struct rates rates;
	double scanned_per_s, laps_per_s;
};

/* Without a descriptor (@fd < 0) there are no accounts.  @flags: CLOCKPOOL_ACCOUNTS_*. */
void reading_take(struct reading *reading, int fd, unsigned int flags);
void reading_compare(struct reading *reading, const struct reading *earlier);
void reading_free(struct reading *reading);

/* The account with this id, or NULL. */
const struct account *reading_find(const struct reading *reading, uint64_t id);

/* The next account of @kind after @previous, the first after NULL, or NULL at the end. */
const struct account *reading_next(const struct reading *reading, unsigned int kind,
				   const struct account *previous);

#define for_each_account(name, reading, kind)					\
	for (const struct account *name = reading_next(reading, kind, NULL);	\
	     name; name = reading_next(reading, kind, name))

/* Whether the account holds or has been promised any memory, or has a budget. */
bool account_is_active(const struct account *account);

#endif
