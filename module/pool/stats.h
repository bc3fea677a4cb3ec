/* SPDX-License-Identifier: GPL-2.0-only */
/* Per-CPU counters, shown under stats/ in sysfs. */
#ifndef CP_STATS_H
#define CP_STATS_H

#include <linux/percpu.h>

enum cp_stat {
	/* These are also kept for each account. */
	CP_STAT_MISSES,
	CP_STAT_REFAULTS,
	CP_STAT_EVICTIONS,
	CP_STAT_PAGE_INS,
	CP_STAT_PAGE_OUTS,
	CP_STAT_STALL_US,
	CP_STAT_PAUSES,
	CP_STAT_PAUSED_US,
	CP_STAT_SIGBUS,
	CP_STAT_REFUSALS,
	CP_STAT_ESCAPES,
	CP_NR_ACCOUNT_STATS,

	CP_STAT_READS = CP_NR_ACCOUNT_STATS,
	CP_STAT_WRITES,
	CP_STAT_SCANNED,
	CP_STAT_LAPS,
	CP_STAT_ZERO_PAGES,
	CP_STAT_COPIES,
	CP_STAT_READAHEAD,
	CP_STAT_READAHEAD_UNUSED,
	CP_STAT_READ_ERRORS,
	CP_STAT_WRITE_ERRORS,
	CP_STAT_VERIFY_ERRORS,
	CP_STAT_COMPRESSIONS,
	CP_STAT_DECOMPRESSIONS,
	CP_STAT_INCOMPRESSIBLE,
	CP_STAT_SPILLS,
	CP_STAT_DISCARDED,
	CP_STAT_STOCK_HITS,
	CP_STAT_CHASED,
	CP_NR_STATS
};

struct cp_stats {
	unsigned long count[CP_NR_STATS];
};

static inline void cp_stat_add(struct cp_stats __percpu *stats, enum cp_stat stat,
			       unsigned long n)
{
	this_cpu_add(stats->count[stat], n);
}

unsigned long cp_stat_read(struct cp_stats __percpu *stats, enum cp_stat stat);

#endif /* CP_STATS_H */
