// SPDX-License-Identifier: GPL-2.0-only
/*
 * Reclaim keeps some frames free, or on their way to the disk.
 *
 * Most of it is done by faulting tasks while their read is in flight: the time
 * is free, and unmapping a task's pages on its own CPU needs no interrupts.  A
 * worker steps in below the low watermark.  A task that finds no frame at all
 * reclaims directly, which with exact=1 is the only way.
 */
#include <linux/sched/signal.h>

#include "balance/quota.h"
#include "balance/worth.h"
#include "pool/account.h"
#include "pool/core.h"
#include "pool/room.h"
#include "pool/stock.h"
#include "reclaim/reclaim.h"
#include "reclaim/scan.h"
#include "store/io.h"
#include "store/tier.h"

/* About as much as can be done in the time of one read. */
#define CP_MEANWHILE	16
#define CP_PACKING_STEP	3
/* How many hands one round tries. */
#define CP_ROUND_HANDS	8U
/* Rounds that look for compressible pages before a page is refused for lack of room. */
#define CP_ROOM_ROUNDS	16

/* The high watermark for @frames; the low one is a quarter of it. */
static unsigned long cp_reclaim_watermark(struct cp_pool *pool, unsigned long frames)
{
	if (pool->core->mode.one_at_a_time)
		return 0;
	if (pool->order)
		return min(frames / 8, 4UL);
	return frames <= CP_TINY_POOL_FRAMES ? 0 : min(frames / 32, 2UL * CP_BATCH);
}

/* How many frames can safely be free while every promised page is kept. */
static unsigned long cp_reclaim_reach(struct cp_pool *pool)
{
	unsigned long room = READ_ONCE(pool->room.total), used = READ_ONCE(pool->room.used);

	return max((room - min(room, used) + cp_room_spare(pool)) / 2, 1UL);
}

/* Reads counters without the lock: an error costs one round too many or too few. */
static long cp_reclaim_pool_deficit(struct cp_pool *pool, unsigned long extra)
{
	unsigned long goal = cp_reclaim_watermark(pool, READ_ONCE(pool->nr_frames)) + extra;
	long evicting = READ_ONCE(pool->evicting.nr) - READ_ONCE(pool->evicting.nr_overdue);

	if (READ_ONCE(pool->slots.nr_free) < goal)
		goal = min(goal, cp_reclaim_reach(pool));
	return goal - READ_ONCE(pool->nr_free) - max(evicting, 0L);
}

static long cp_reclaim_budget_deficit(struct cp_pool *pool, struct cp_account *account,
				      unsigned long extra)
{
	unsigned long ceiling = READ_ONCE(account->max), goal;
	long pages = READ_ONCE(account->resident) - ceiling;

	if (!ceiling)
		return 0;
	if (!READ_ONCE(pool->evicting.nr_overdue))
		pages -= READ_ONCE(account->evicting);
	/* Keeping frames free must not eat into the guarantee. */
	goal = min(cp_reclaim_watermark(pool, ceiling >> pool->order),
		   (ceiling - min(ceiling, READ_ONCE(account->min))) >> pool->order);
	pages += (goal + extra) << pool->order;
	return pages > 0 ? DIV_ROUND_UP(pages, 1L << pool->order) : 0;
}

/* How many frames to reclaim for @account; sets *@limit if a budget is the reason. */
static long cp_reclaim_deficit(struct cp_pool *pool, struct cp_account *account,
			       unsigned long extra, struct cp_account **limit)
{
	long deficit;

	for (*limit = account; *limit; *limit = (*limit)->parent) {
		deficit = cp_reclaim_budget_deficit(pool, *limit, extra);
		if (deficit > 0)
			return deficit;
	}
	return cp_reclaim_pool_deficit(pool, extra);
}

/* One scan of the hand that can best spare frames.  Returns how many it let go. */
static unsigned int cp_reclaim_round(struct cp_pool *pool, struct cp_account *limit, long want)
{
	struct cp_core *core = pool->core;
	unsigned int tries, done = 0;

	if (pool->tier)
		cp_spill_prompt(pool->tier, 0);
	else if (!core->backing && !atomic_read(&core->nr_file_regions))
		return 0;

	tries = READ_ONCE(core->pools[CP_POOL_SMALL].nr_hands) +
		READ_ONCE(core->pools[CP_POOL_HUGE].nr_hands);
	for (tries = min(tries, CP_ROUND_HANDS); !done && tries; tries--) {
		struct cp_pool *from = pool;
		struct cp_hand *hand = cp_quota_pick(&from, limit);
		long nr = want;

		if (!hand)
			break;
		if (from != pool)
			nr = from->order ? 1 : CP_BATCH;
		nr = min_t(long, nr, core->mode.one_at_a_time ? 1 : CP_BATCH);
		done = cp_scan(from, hand, nr, limit);
		cp_quota_put(hand, done);
	}
	return done;
}

static void cp_reclaim_work(struct work_struct *work)
{
	struct cp_pool *pool = container_of(work, struct cp_pool, reclaim.work);
	long least = cp_reclaim_watermark(pool, READ_ONCE(pool->nr_frames)) / 4;
	long deficit;

	/* Stops short of chasing each frame that is taken, which would make small writes. */
	while ((deficit = cp_reclaim_pool_deficit(pool, READ_ONCE(pool->reclaim.lead))) > least &&
	       cp_reclaim_round(pool, NULL, deficit))
		cond_resched();
	WRITE_ONCE(pool->reclaim.lead, 0);
}

void cp_reclaim_init(struct cp_pool *pool)
{
	INIT_WORK(&pool->reclaim.work, cp_reclaim_work);
}

void cp_reclaim_wake(struct cp_pool *pool)
{
	long high = cp_reclaim_watermark(pool, READ_ONCE(pool->nr_frames));

	if (high && READ_ONCE(pool->slots.nr) &&
	    cp_reclaim_pool_deficit(pool, 0) >= high - high / 4)
		queue_work(pool->core->reclaim_wq, &pool->reclaim.work);
}

/* Stops counting on evictions whose writes do not end, so that clean pages get their turn. */
static void cp_reclaim_write_off(struct cp_pool *pool)
{
	if (!READ_ONCE(pool->evicting.nr) ||
	    time_before(jiffies, READ_ONCE(pool->evicting.moved_at) + CP_STALLED))
		return;
	spin_lock(&pool->core->lock);
	pool->evicting.nr_overdue = pool->evicting.nr;
	spin_unlock(&pool->core->lock);
}

/* For a task that found no frame.  Returns whether it set anything in motion. */
bool cp_reclaim_direct(struct cp_pool *pool, struct cp_account *process)
{
	bool single = pool->core->mode.one_at_a_time;
	struct cp_account *limit;
	long deficit;

	cp_reclaim_write_off(pool);
	/* The textbook's hand stands still while a page is written. */
	if (single && atomic_read(&pool->writing.nr) &&
	    time_before(jiffies, READ_ONCE(pool->writing.began_at) + CP_STALLED))
		return true;

	deficit = cp_reclaim_deficit(pool, process,
				     single ? 1 : atomic_read(&pool->reclaim.nr_waiting),
				     &limit);
	return deficit > 0 && cp_reclaim_round(pool, limit, deficit);
}

/* Whether frames that @process could have are free, being written out, or soon can be. */
bool cp_reclaim_under_way(struct cp_pool *pool, struct cp_account *process)
{
	struct cp_account *account;

	for (account = process; account; account = account->parent)
		if (READ_ONCE(account->max) &&
		    READ_ONCE(account->resident) + (1UL << pool->order) > READ_ONCE(account->max))
			return READ_ONCE(account->evicting);
	return READ_ONCE(pool->evicting.nr) || READ_ONCE(pool->nr_free) ||
	       READ_ONCE(pool->slots.nr_withheld) ||
	       (pool->slots.nr && READ_ONCE(pool->nr_packed) > cp_tier_limit(pool));
}

static bool cp_reclaim_if_short(struct cp_pool *pool, struct cp_account *process, long least,
				long batch)
{
	struct cp_account *limit;

	return batch && cp_reclaim_deficit(pool, process, 0, &limit) >= least &&
	       cp_reclaim_round(pool, limit, batch);
}

/* For a task whose read into @frame has just begun, and has ended if it came from the tier. */
void cp_reclaim_meanwhile(struct cp_pool *pool, struct cp_account *process, struct cp_frame *frame)
{
	unsigned long frames = min(READ_ONCE(pool->nr_frames),
				   cp_account_ceiling(process) >> pool->order);
	long high = cp_reclaim_watermark(pool, frames), left;
	long batch = min_t(long, DIV_ROUND_UP(high, 2), CP_MEANWHILE);

	if (!pool->tier || !cp_worth_busy(pool->tier)) {
		cp_reclaim_if_short(pool, process, batch, batch);
		return;
	}
	/* Packing is slow, so as much of it as can be is spread over the waits for the disk. */
	for (left = batch; left > 0 && cp_frame_test(frame, CP_READING); left -= CP_PACKING_STEP)
		if (!cp_reclaim_if_short(pool, process, CP_PACKING_STEP, CP_PACKING_STEP))
			return;
	cp_reclaim_if_short(pool, process, high * 2 / 3, min_t(long, batch, CP_PACKING_STEP));
}

/*
 * For a stream that wants @nr frames now and @lead more soon.  Its pages unmap
 * in runs, so another CPU can do that cheaply while the task works on.
 */
void cp_reclaim_ahead(struct cp_pool *pool, struct cp_account *process, unsigned int nr,
		      unsigned long lead)
{
	struct cp_account *limit;
	long deficit = cp_reclaim_deficit(pool, process, nr + lead, &limit);

	if (deficit <= (long)nr / 2)
		return;
	if (!limit && lead >= (pool->order ? 1 : CP_BATCH) && num_online_cpus() > 1) {
		WRITE_ONCE(pool->reclaim.lead, lead);
		queue_work(pool->core->reclaim_wq, &pool->reclaim.work);
		if (READ_ONCE(pool->nr_free) >= nr)
			return;
	}
	if (cp_reclaim_round(pool, limit, deficit) && deficit > CP_BATCH + nr / 2)
		cp_reclaim_round(pool, limit, deficit - CP_BATCH);
}

/* With no backing, packing pages frees room.  Returns whether that has left @nr pages of it. */
bool cp_reclaim_room(struct cp_pool *pool, unsigned int nr)
{
	unsigned int rounds;
	long batch;

	if (!cp_tier_stands_alone(pool))
		return false;
	batch = clamp_t(long, cp_pool_capacity(pool) / 16, 1, CP_BATCH);
	for (rounds = 0; READ_ONCE(pool->room.used) + nr > READ_ONCE(pool->room.total); rounds++) {
		if (rounds == CP_ROOM_ROUNDS || fatal_signal_pending(current))
			return false;
		if (!cp_reclaim_round(pool, NULL, batch))
			cp_stocks_drain(pool);
	}
	return true;
}

/*
 * For a shrink: has up to @nr more frames on their way to being free.  It returns once
 * any is: faults would take them as fast as it could gather a batch.
 */
void cp_reclaim_surplus(struct cp_pool *pool, unsigned long nr)
{
	long deficit;

	while ((deficit = cp_reclaim_pool_deficit(pool, nr)) > 0 &&
	       !fatal_signal_pending(current) && cp_reclaim_round(pool, NULL, deficit) &&
	       !READ_ONCE(pool->nr_free))
		cond_resched();
}

/* Brings @account down to a max that has just been lowered, as far as frames can be freed. */
void cp_reclaim_to_budget(struct cp_core *core, struct cp_account *account)
{
	struct cp_pool *pool = &core->pools[CP_POOL_SMALL];
	unsigned long deadline = jiffies + CP_STALLED;

	cp_stocks_drain(pool);
	while (READ_ONCE(account->max) && READ_ONCE(account->resident) > READ_ONCE(account->max) &&
	       time_before(jiffies, deadline) && !fatal_signal_pending(current)) {
		long deficit = cp_reclaim_budget_deficit(pool, account, 0);

		if (deficit > 0 && READ_ONCE(account->evicting) < 8 * CP_BATCH &&
		    cp_reclaim_round(pool, account, deficit))
			deadline = jiffies + CP_STALLED;
		else
			schedule_timeout_killable(1);
		cond_resched();
	}
}
