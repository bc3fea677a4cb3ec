// SPDX-License-Identifier: GPL-2.0-only
/* Where an access waits: for its job's turn, for its own, and for a free frame. */
#include <linux/sched/clock.h>
#include <linux/sched/signal.h>

#include "balance/loadctl.h"
#include "fault/access.h"
#include "pool/account.h"
#include "pool/core.h"
#include "pool/stock.h"
#include "reclaim/held.h"
#include "reclaim/loan.h"
#include "reclaim/reclaim.h"

/* It does not include what it needs. */
#include <linux/psi.h>
#include "region/region.h"
#include "store/backing.h"
#include "store/source.h"

#define CP_POLL			(HZ / 50)
/* A fault that has just given up is tried a second time, which should be brief. */
#define CP_SECOND_TRY		(HZ / 10)

int cp_access_identify(struct cp_access *access)
{
	struct cp_account *process;

	if (access->process)
		return 0;
	if (access->view->mm == current->mm)
		process = cp_account_current_in(access->view->region->core, access->view->job);
	else
		process = cp_account_current(access->view->region->core);
	if (IS_ERR(process))
		return PTR_ERR(process);
	access->process = process;
	cp_view_claim(access->view);
	return 0;
}

/* Starts the clock on the time that this access loses. */
int cp_access_stall(struct cp_access *access)
{
	if (!access->stalled_at)
		access->stalled_at = local_clock();
	return cp_access_identify(access);
}

/* From here to its end, the access counts as memory pressure. */
void cp_access_press(struct cp_access *access)
{
	if (access->vmf && !access->pressed) {
		psi_memstall_enter(&access->psi_flags);
		access->pressed = true;
	}
}

static bool cp_access_may_unlock(struct cp_access *access)
{
	return access->vmf && fault_flag_allow_retry_first(access->vmf->flags);
}

/*
 * Call before any long wait.  As with files, a fault's first try lets go of
 * the address space and its second does not, so the second always ends it.
 */
int cp_access_unlock(struct cp_access *access)
{
	if (access->unlocked || !cp_access_may_unlock(access))
		return 0;
	if (access->vmf->flags & FAULT_FLAG_RETRY_NOWAIT)
		return -EAGAIN;

	cp_region_get(access->view->region);
	cp_view_get(access->view);
	release_fault_lock(access->vmf);
	access->unlocked = true;
	return 0;
}

static bool cp_access_from_user(struct cp_access *access)
{
	return access->vmf && access->vmf->flags & FAULT_FLAG_USER;
}

/* More dirty pages for a file that takes none would only use up the user's loans. */
static int cp_access_wait_for_file(struct cp_access *access)
{
	struct cp_region *region = access->view->region;
	int err = 0;

	while (!err && region->kind & CLOCKPOOL_REGION_FILE_SHARED &&
	       cp_channel_health(&region->source->channel) == CP_DISK_STALLED) {
		err = fatal_signal_pending(current) ? -EINTR : cp_access_unlock(access);
		if (!err)
			schedule_timeout_killable(CP_POLL);
	}
	return err;
}

/* Waits for a frame's read.  A task that is exiting cannot be killed, so it gives up in time. */
int cp_access_wait_for_read(struct cp_access *access, struct cp_frame *frame)
{
	unsigned int limit_ms = READ_ONCE(access->view->region->core->starve_limit_ms);

	if (!(current->flags & PF_EXITING))
		return cp_access_unlock(access) ?:
		       wait_on_bit_io(&frame->flags, CP_READING, TASK_KILLABLE);
	return wait_on_bit_timeout(&frame->flags, CP_READING, TASK_UNINTERRUPTIBLE,
				   msecs_to_jiffies(limit_ms)) ? -ETIMEDOUT : 0;
}

/* Call before taking a frame. */
int cp_access_begin_miss(struct cp_access *access)
{
	struct cp_pool *pool = access->view->region->pool;
	int err;

	if (access->missed)
		return 0;
	err = cp_access_stall(access);
	if (err)
		return err;
	access->missed = true;
	cp_tick_start(pool->core);

	if (cp_account_ceiling(access->process) < BIT(pool->order))
		return -EDQUOT;

	/* Only a fault from user space is known to hold no other lock. */
	err = cp_access_from_user(access) ? cp_access_wait_for_file(access) : 0;
	if (err || cp_loans_over_limit(pool->core, access->process))
		return err ?: -EDQUOT;
	if (cp_account_paused(access->process) && cp_access_from_user(access) &&
	    cp_access_may_unlock(access)) {
		err = cp_access_unlock(access) ?: cp_loadctl_pause(pool->core, access->process);
		access->stalled_at = local_clock();
	}

	if (err || READ_ONCE(pool->nr_frames) > CP_TINY_POOL_FRAMES)
		return err;
	if (!cp_miss_queue_try(&pool->miss_queue))
		err = cp_access_unlock(access) ?: cp_miss_queue_wait(&pool->miss_queue);
	access->has_turn = !err;
	return err;
}

static bool cp_access_writes_fail(struct cp_pool *pool)
{
	unsigned long failed_at = READ_ONCE(pool->writing.failed_at);

	return failed_at && time_before(jiffies, failed_at + CP_STALLED);
}

/* Whether a file is keeping frames from an access that has no other part in its trouble. */
static bool cp_access_is_owed(struct cp_access *access, struct cp_pool *pool)
{
	struct cp_backing *backing = pool->core->backing;
	struct cp_source *source;

	if (!access->process)
		return false;
	source = access->view->region->source;
	if (cp_access_writes_fail(pool))
		return !(backing && READ_ONCE(backing->channel.write_failed)) &&
		       !(source && READ_ONCE(source->channel.write_failed));
	return READ_ONCE(pool->evicting.nr_overdue);
}

/* Whether I/O now under way can be expected to yield a frame, however late. */
static bool cp_access_has_hope(struct cp_access *access, struct cp_pool *pool)
{
	struct cp_backing *backing = pool->core->backing;

	/* No signal reaches a task that is exiting. */
	if (current->flags & PF_EXITING || cp_access_writes_fail(pool))
		return false;
	if (backing && cp_channel_health(&backing->channel) == CP_DISK_STALLED)
		return true;
	/* What is overdue waits for a file, perhaps for a lock that this very task holds. */
	return cp_reclaim_under_way(pool, access->process) && !READ_ONCE(pool->evicting.nr_overdue);
}

static bool cp_access_starved(struct cp_access *access, struct cp_core *core,
			      unsigned long since)
{
	struct cp_account *process = access->process;
	unsigned long limit = msecs_to_jiffies(READ_ONCE(core->starve_limit_ms));
	unsigned long before = process ? READ_ONCE(process->starved_at) : 0;

	if (before && time_before(since, before + CP_SECOND_TRY))
		limit = CP_SECOND_TRY;
	if (time_before(jiffies, since + limit))
		return false;
	if (process)
		WRITE_ONCE(process->starved_at, jiffies);
	pr_err_ratelimited("%s[%d] found no frame: all are pinned, held or cannot be written\n",
			   current->comm, task_pid_nr(current));
	return true;
}

static int cp_access_wait_for_frame(struct cp_access *access, struct cp_pool *pool,
				    struct cp_frame **frame)
{
	struct cp_core *core = pool->core;
	unsigned long since = jiffies;
	int err;

	for (;;) {
		unsigned long events = READ_ONCE(core->frame_events);
		bool started;

		if (cp_frames_take(pool, access->process, frame, 1))
			return 0;
		if (fatal_signal_pending(current))
			return -EINTR;
		started = cp_reclaim_direct(pool, access->process);
		if (!started)
			cp_stocks_drain(pool);
		if (cp_frames_take(pool, access->process, frame, 1))
			return 0;

		err = cp_access_unlock(access);
		if (err)
			return err;
		if (cp_access_has_hope(access, pool)) {
			since = jiffies;
		} else {
			if (!started)
				cp_held_relieve(pool, cp_access_is_owed(access, pool) ?
						      access->process : NULL);
			if (cp_access_starved(access, core, since))
				return -ENOBUFS;
		}
		wait_event_killable_timeout(core->frame_wait,
					    READ_ONCE(core->frame_events) != events, CP_POLL);
		cond_resched();
	}
}

/* Returns a loose, unlocked frame that still holds another page's bytes. */
struct cp_frame *cp_access_get_frame(struct cp_access *access, struct cp_pool *pool)
{
	struct cp_frame *frame;
	int err = 0;

	if (!cp_frames_take(pool, access->process, &frame, 1)) {
		cp_access_press(access);
		atomic_inc(&pool->reclaim.nr_waiting);
		err = cp_access_wait_for_frame(access, pool, &frame);
		atomic_dec(&pool->reclaim.nr_waiting);
	}
	if (err)
		return ERR_PTR(err);
	cp_reclaim_wake(pool);
	return frame;
}

void cp_access_end(struct cp_access *access)
{
	if (access->pressed)
		psi_memstall_leave(&access->psi_flags);
	if (access->has_turn)
		cp_miss_queue_end(&access->view->region->pool->miss_queue);
	if (access->stalled_at && access->vmf && access->process) {
		s64 stall = max_t(s64, local_clock() - access->stalled_at, 0);

		cp_account_count(access->view->region->core, access->process, CP_STAT_STALL_US,
				 DIV_ROUND_CLOSEST(stall, NSEC_PER_USEC));
	}
	if (access->process)
		cp_account_put(access->process);
	if (access->unlocked) {
		struct cp_region *region = access->view->region;

		cp_view_put(access->view);
		cp_region_put(region);
	}
}
