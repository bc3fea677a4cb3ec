// SPDX-License-Identifier: GPL-2.0-only
/*
 * A working set has a resident part and a missing part.
 *
 * The resident part comes from a survey: each tick samples a fixed subset of
 * the frames, and counts those used in the last two seconds.
 *
 * The missing part comes from refaults.  Let time be counted in evictions.  A
 * page that refaults at distance d was missing for d of it, so the sum of a
 * process's distances, over the time that has passed, is the mean number of its
 * pages that were out and would be wanted again (Little's law).
 */
#include <linux/kernfs.h>

#include "balance/loadctl.h"
#include "balance/monitor.h"
#include "balance/quota.h"
#include "pool/account.h"
#include "pool/core.h"
#include "pool/stock.h"
#include "table/rmap.h"

#define CP_SURVEY_FRAMES	2048
#define CP_ACTIVE_TICKS		(2 * HZ / CP_TICK)
#define CP_SURVEY_FOR		(5 * HZ)
#define CP_QUIET_TICKS		(HZ / CP_TICK)
/* Thousandths of the time lost to refaults at which thrashing begins and ends. */
#define CP_THRASHING_BEGINS	400
#define CP_THRASHING_ENDS	200

static unsigned int cp_monitor_bucket(u32 distance)
{
	unsigned int shift;

	if (distance < 8)
		return distance;
	shift = ilog2(distance) - 3;
	return 8 * shift + (distance >> shift);
}

/* A page has been brought in. */
void cp_monitor_arrival(struct cp_pool *pool, struct cp_account *process, u32 evicted_at)
{
	u32 distance = atomic_long_read(&pool->arrivals.clock) - evicted_at;

	if (!evicted_at) {
		atomic_long_inc(&pool->arrivals.first_touches);
		return;
	}
	atomic_long_inc(&pool->arrivals.refaults[cp_monitor_bucket(distance)]);
	if (!pool->order)
		atomic_long_add(distance, &process->distance);
}

static void cp_monitor_survey_frame(struct cp_pool *pool, struct cp_frame *frame)
{
	struct cp_usage *usage = &frame->owner->usage;
	u8 sample;

	/* The hand must still get to see the access. */
	cp_rmap_harvest(pool->core, &frame, 1, &sample);
	if (sample & CP_SAMPLE_ACCESSED)
		set_bit(CP_YOUNG, &frame->flags);
	if (test_and_clear_bit(CP_USED, &frame->flags) || sample & CP_SAMPLE_ACCESSED) {
		frame->idle_ticks = 0;
		usage->busy = true;
	} else if (frame->idle_ticks < CP_ACTIVE_TICKS) {
		frame->idle_ticks++;
	}
	usage->surveyed += 1UL << pool->order;
	if (frame->idle_ticks < CP_ACTIVE_TICKS)
		usage->active += 1UL << pool->order;
}

static void cp_monitor_survey(struct cp_pool *pool)
{
	/* Odd, so as not to beat against processes that take frames in turn. */
	u32 nr, stride = READ_ONCE(pool->limit) / CP_SURVEY_FRAMES | 1;
	struct cp_frame *frame;

	for (nr = 0; (frame = cp_frame_at(pool, nr)); nr += stride) {
		if (cp_frame_trylock(pool, frame)) {
			cp_monitor_survey_frame(pool, frame);
			folio_unlock(frame->folio);
		}
		cond_resched();
	}
}

static unsigned long cp_monitor_delta(unsigned long now, unsigned long *last)
{
	unsigned long delta = now - *last;

	*last = now;
	return delta;
}

/* Returns the refaults since the last tick. */
static unsigned long cp_monitor_rates(struct cp_usage *usage, unsigned long misses,
				      unsigned long refaults, unsigned long stall_us,
				      unsigned long tick_us)
{
	misses = cp_monitor_delta(misses, &usage->last_misses);
	refaults = cp_monitor_delta(refaults, &usage->last_refaults);
	stall_us = cp_monitor_delta(stall_us, &usage->last_stall_us);

	usage->arrivals = max(misses, refaults);
	usage->arrival_rate = usage->arrival_rate * 3 / 4 + usage->arrivals;
	usage->busy |= usage->arrivals > 0;

	/* Waiting on first touches is the cost of starting, not of too little memory. */
	stall_us = usage->arrivals ? stall_us * refaults / usage->arrivals : 0;
	usage->stall = (usage->stall + min(stall_us * 1000 / tick_us, 1000UL)) / 2;
	usage->thrashing = usage->stall >= (usage->thrashing ? CP_THRASHING_ENDS :
							      CP_THRASHING_BEGINS);
	return refaults;
}

static void cp_monitor_estimate(struct cp_monitor *monitor, struct cp_account *process,
				unsigned long refaults)
{
	long out = cp_account_stat(process, CP_STAT_EVICTIONS) -
		   cp_account_stat(process, CP_STAT_REFAULTS);
	unsigned long resident = READ_ONCE(process->resident), missing = 0;
	struct cp_usage *usage = &process->usage;

	usage->distance = usage->distance * (refaults ? 6 : 3) / 8 +
			  atomic_long_xchg(&process->distance, 0);
	if (!cp_account_exited(process)) {
		/* What a paused process does says nothing of what it needs. */
		if (cp_account_paused(process))
			return;
		missing = min_t(long, usage->distance / (monitor->clock_rate + 1), max(out, 0L));
	}
	/* If what is evicted comes back, the hand is finding nothing idle. */
	if (usage->surveyed && missing <= resident / 16)
		resident = resident * usage->active / usage->surveyed;
	usage->working_set = resident + missing;
}

static void cp_monitor_accounts(struct cp_core *core, unsigned long tick_us)
{
	struct cp_account *account, *above;
	unsigned long refaults;

	cp_for_each_account(account, core) {
		refaults = cp_monitor_rates(&account->usage,
					    cp_account_stat(account, CP_STAT_MISSES),
					    cp_account_stat(account, CP_STAT_REFAULTS),
					    cp_account_stat(account, CP_STAT_STALL_US), tick_us);
		if (account->kind != CP_PROCESS) {
			account->usage.working_set = 0;
			continue;
		}
		cp_monitor_estimate(&core->monitor, account, refaults);
		for (above = account->parent; above; above = above->parent) {
			above->usage.working_set += account->usage.working_set;
			above->usage.busy |= account->usage.busy;
		}
	}
}

static bool cp_monitor_survey_requested(struct cp_monitor *monitor)
{
	return time_before(jiffies, monitor->survey_until);
}

/* Samples cost time and TLB entries, so they are taken only if something will use them. */
static void cp_monitor_sample(struct cp_core *core)
{
	struct cp_monitor *monitor = &core->monitor;
	bool survey = cp_monitor_survey_requested(monitor);
	unsigned long scanned = cp_stat_read(core->stats, CP_STAT_SCANNED);
	struct cp_account *account;
	struct cp_pool *pool;

	cp_for_each_account(account, core) {
		account->usage.surveyed = 0;
		account->usage.active = 0;
		account->usage.busy = false;
	}
	cp_for_each_pool(pool, core)
		survey |= READ_ONCE(pool->nr_hands) > 1;
	if (survey || core->loadctl.engaged)
		cp_for_each_pool(pool, core)
			cp_monitor_survey(pool);
	monitor->surveys = survey ? monitor->surveys + 1 : 0;

	/* Or a page in constant use, never out of the TLB, would look idle. */
	scanned = cp_monitor_delta(scanned, &monitor->last_scanned);
	if ((scanned && core->mode.flush_each_tick) ||
	    (!core->mode.bits_by_fault && (survey || core->loadctl.engaged)))
		cp_rmap_flush_tlbs();
}

static void cp_monitor_set_state(struct cp_monitor *monitor, enum cp_state state)
{
	if (xchg(&monitor->state, state) != state && READ_ONCE(monitor->state_file))
		kernfs_notify(monitor->state_file);
}

static void cp_monitor_tick(struct work_struct *work)
{
	struct cp_core *core = container_of(work, struct cp_core, monitor.work.work);
	struct cp_monitor *monitor = &core->monitor;
	unsigned long tick_us, refaults;
	struct cp_pool *pool;
	bool taking_turns;
	u32 clock;

	cp_stocks_drain(&core->pools[CP_POOL_SMALL]);
	mutex_lock(&core->accounts_lock);
	cp_accounts_reap(core);
	cp_monitor_sample(core);

	tick_us = jiffies_to_usecs(max(cp_monitor_delta(jiffies, &monitor->ticked_at), 1UL));
	refaults = cp_monitor_rates(&monitor->usage, cp_stat_read(core->stats, CP_STAT_MISSES),
				    cp_stat_read(core->stats, CP_STAT_REFAULTS),
				    cp_stat_read(core->stats, CP_STAT_STALL_US), tick_us);
	clock = atomic_long_read(&core->pools[CP_POOL_SMALL].arrivals.clock);
	monitor->clock_rate = monitor->clock_rate * 3 / 4 +
			      max_t(unsigned long, clock - monitor->last_clock, refaults);
	monitor->last_clock = clock;
	cp_monitor_accounts(core, tick_us);
	taking_turns = cp_loadctl_update(core);
	cp_for_each_pool(pool, core)
		cp_quota_update(pool);

	monitor->quiet_ticks = monitor->usage.arrivals ? 0 : monitor->quiet_ticks + 1;
	if (monitor->usage.thrashing)
		cp_monitor_set_state(monitor, CP_THRASHING);
	else if (taking_turns || monitor->quiet_ticks < CP_QUIET_TICKS)
		cp_monitor_set_state(monitor, CP_HEALTHY);
	else
		cp_monitor_set_state(monitor, CP_IDLE);

	if (monitor->state != CP_IDLE || cp_monitor_survey_requested(monitor)) {
		queue_delayed_work(system_dfl_wq, &monitor->work, CP_TICK);
	} else {
		monitor->surveys = 0;
		WRITE_ONCE(monitor->running, false);
	}
	mutex_unlock(&core->accounts_lock);
}

void cp_monitor_request_survey(struct cp_core *core)
{
	lockdep_assert_held(&core->accounts_lock);
	core->monitor.survey_until = jiffies + CP_SURVEY_FOR;
	cp_tick_start(core);
}

/* Whether the survey has run for long enough to tell idle frames from active ones. */
bool cp_monitor_settled(struct cp_core *core)
{
	return core->monitor.surveys > CP_ACTIVE_TICKS;
}

void cp_monitor_init(struct cp_core *core)
{
	INIT_DELAYED_WORK(&core->monitor.work, cp_monitor_tick);
	core->monitor.survey_until = jiffies;
	core->monitor.quiet_ticks = CP_QUIET_TICKS;
}

void cp_monitor_exit(struct cp_core *core)
{
	cancel_delayed_work_sync(&core->monitor.work);
	kernfs_put(core->monitor.state_file);
}
