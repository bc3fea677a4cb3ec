/* SPDX-License-Identifier: GPL-2.0-only */
/* Everything that the pool reports at one moment, and the rates between two such. */
#ifndef CLI_READING_H
#define CLI_READING_H

#include <limits.h>

#include "pool.h"

/* The files under stats/. */
enum counter {
	STAT_MISSES,
	STAT_REFAULTS,
	STAT_EVICTIONS,
	STAT_PAGE_INS,
	STAT_PAGE_OUTS,
	STAT_READS,
	STAT_WRITES,
	STAT_SCANNED,
	STAT_LAPS,
	STAT_ZERO_PAGES,
	STAT_COPIES,
	STAT_READAHEAD,
	STAT_READAHEAD_UNUSED,
	STAT_READ_ERRORS,
	STAT_WRITE_ERRORS,
	STAT_VERIFY_ERRORS,
	STAT_SIGBUS,
	STAT_STALL_US,
	STAT_PAUSES,
	STAT_PAUSED_US,
	STAT_REFUSALS,
	STAT_ESCAPES,
	STAT_COMPRESSIONS,
	STAT_DECOMPRESSIONS,
	STAT_INCOMPRESSIBLE,
	STAT_SPILLS,
	STAT_DISCARDED,
	STAT_CHASED,
	STAT_STOCK_HITS,
	STAT_COUNT,
};

extern const char *const counter_names[STAT_COUNT];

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
	struct clockpool_usage whole;	/* of a named job */
	uint64_t outside;		/* the sum of its RAM outside the pool */
	bool attached;
	uint64_t set_max;		/* a whole budget may hold now.max below this */
	struct rates rates;
};

struct attachment {
	char *cgroup;
	const struct account *job;
};

struct reading {
	double time;
	char state[POOL_WORD_MAX], policy[POOL_WORD_MAX], scope[POOL_WORD_MAX];
	char backing[PATH_MAX];
	bool load_control, software_bits, exact, verify, encrypt;
	struct capacity small, huge;
	uint64_t pinned_bytes, metadata_bytes;
	char compress[POOL_WORD_MAX];
	uint64_t tier_bytes, compressed_bytes;	/* its frames; the pages in them */
	uint64_t stats[STAT_COUNT];
	struct account *accounts;	/* by id */
	size_t account_count;
	struct attachment *attachments;
	size_t attachment_count;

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

/* Steps *@account, at first NULL, through the accounts of @kind; false at the end. */
bool reading_next(const struct reading *reading, unsigned int kind, const struct account **account);

/* Whether the account holds or has been promised any memory, or has a budget or a cgroup. */
bool account_is_active(const struct account *account);

#endif
