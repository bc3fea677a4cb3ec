/* SPDX-License-Identifier: GPL-2.0-only */
/* Working sets and thrashing, worked out a few times a second while the pool is busy. */
#ifndef CP_MONITOR_H
#define CP_MONITOR_H

#include <linux/workqueue.h>

struct cp_account;
struct cp_core;
struct cp_pool;

#define CP_TICK		(HZ / 5)

enum cp_state {
	CP_IDLE,
	CP_HEALTHY,
	CP_THRASHING,
};

/* One account's figures, in 4 KiB pages.  Guarded by core->accounts_lock. */
struct cp_usage {
	unsigned long working_set;
	unsigned long arrivals;		/* pages brought in during the last tick */
	unsigned long arrival_rate;	/* a decaying sum of that */
	unsigned long stall;		/* thousandths of recent time spent on refaults */
	bool busy;			/* it missed, or used a frame, in the last tick */
	bool thrashing;

	unsigned long distance;		/* a decaying sum of refault distances */
	unsigned long last_misses, last_refaults, last_stall_us;
	unsigned long surveyed, active;
	unsigned long swapped;		/* worked out for a listing */
};

struct cp_monitor {
	struct delayed_work work;
	int running;
	enum cp_state state;
	struct kernfs_node *state_file;
	struct cp_usage usage;		/* of the whole pool */
	unsigned long ticked_at;
	unsigned long survey_until;
	unsigned int surveys;		/* in a row */
	unsigned int quiet_ticks;
	unsigned long last_scanned;
	u32 last_clock;
	unsigned long clock_rate;	/* a decaying sum of evictions */
};

void cp_monitor_init(struct cp_core *core);
void cp_monitor_exit(struct cp_core *core);
void cp_monitor_wake(struct cp_core *core);
void cp_monitor_request_survey(struct cp_core *core);
bool cp_monitor_settled(struct cp_core *core);
void cp_monitor_arrival(struct cp_pool *pool, struct cp_account *process, u32 evicted_at);

#endif /* CP_MONITOR_H */
