// SPDX-License-Identifier: GPL-2.0-only
/*
 * vmsplice and direct I/O take references to frames, and we can neither refuse
 * nor revoke them.  Such a frame cannot be reused, or the holder would see the
 * next page's bytes; nor copied, for the holder may be writing to it.  It is
 * parked here until the reference goes, whether or not its page still exists.
 *
 * So are the frames of a region whose file has stopped answering.
 *
 * So that holders cannot starve everyone else, each frame held for long is made
 * up for by a loan: an extra frame, charged to the cgroup of the held frame's
 * owner.  A user with too many loans gets no more frames.
 */
#include <linux/sched/mm.h>
#include <linux/slab.h>

#include "account.h"
#include "backing/source.h"
#include "core.h"
#include "evict.h"
#include "held.h"
#include "pin.h"
#include "rmap.h"

#define CP_HELD_SOON		(HZ / 100)
#define CP_HELD_LATER		(HZ / 4)
#define CP_HELD_LONG		HZ
/* How long is long when a fault is waiting: more than direct I/O should take. */
#define CP_HELD_URGENT		(HZ / 20)
#define CP_LOANS_AT_LEAST	(SZ_4M >> PAGE_SHIFT)

struct cp_loan {
	struct list_head link;
	struct cp_frame *frame;
	struct cp_account *process;
	unsigned long made_at;
};

static void cp_held_schedule(struct cp_pool *pool, unsigned long delay)
{
	queue_delayed_work(system_unbound_wq, &pool->held_work, delay);
}

/* Takes a frame off whatever list it is on. */
void cp_frame_withdraw(struct cp_pool *pool, struct cp_frame *frame)
{
	if (frame->state == CP_FRAME_HELD) {
		list_del(&frame->link);
		pool->nr_held--;
		frame->state = CP_FRAME_LOOSE;
		clear_bit(CP_SUSPECT, &frame->flags);
		if (test_and_clear_bit(CP_LONG_HELD, &frame->flags)) {
			frame->owner->held[pool->id]--;
			pool->nr_long_held--;
		}
	} else if (frame->state != CP_FRAME_LOOSE) {
		cp_hand_remove(pool, frame);
	}
	cp_frame_end_evicting(pool, frame);
}

void cp_held_park(struct cp_pool *pool, struct cp_frame *frame)
{
	if (frame->state == CP_FRAME_HELD)
		return;
	cp_frame_withdraw(pool, frame);
	frame->state = CP_FRAME_HELD;
	frame->since = jiffies;
	list_add_tail(&frame->link, &pool->held);
	pool->nr_held++;
	cp_held_schedule(pool, CP_HELD_SOON);
}

/* Whether a locked frame may have to wait for a region's file that has stalled. */
bool cp_frame_stuck(struct cp_frame *frame)
{
	bool file_io = cp_frame_under_io(frame) && !frame->slot;
	struct cp_region *region;

	if (!frame->folio->mapping)
		return file_io;
	region = cp_frame_region(frame);
	return region->source && (file_io || region->kind & CLOCKPOOL_REGION_FILE_SHARED) &&
	       cp_channel_stalled(&region->source->channel, CP_STALLED);
}

/* Disposes of a locked frame whose page is gone, and unlocks it. */
void cp_frame_release(struct cp_pool *pool, struct cp_frame *frame)
{
	bool busy;

	cp_unpin_frame(pool, frame);
	cp_rmap_unmap(frame);
	frame->folio->mapping = NULL;

	spin_lock(&pool->core->lock);
	busy = cp_frame_under_io(frame) || !cp_frame_unreferenced(frame);
	if (busy)
		cp_held_park(pool, frame);
	else
		cp_frame_withdraw(pool, frame);
	folio_unlock(frame->folio);
	if (!busy)
		cp_frame_free(pool, frame);
	spin_unlock(&pool->core->lock);
	cp_frames_wake(pool->core);
}

static void cp_loan_count(struct cp_pool *pool, struct cp_account *process, long frames)
{
	pool->nr_loans += frames;
	process->parent->parent->loaned += frames * (1L << pool->order);
}

static void cp_loan_make(struct cp_pool *pool, struct cp_account *process)
{
	struct mem_cgroup *memcg = set_active_memcg(READ_ONCE(process->memcg));
	/* __GFP_HIGH lets the charge pass the cgroup's limit: others need this frame. */
	gfp_t gfp = GFP_KERNEL_ACCOUNT | __GFP_HIGH | __GFP_NORETRY;
	struct cp_loan *loan = kmalloc(sizeof(*loan), gfp | __GFP_NOWARN);
	struct cp_frame *frame = loan ? cp_frame_create(pool, gfp) : NULL;

	set_active_memcg(memcg);
	if (!frame) {
		kfree(loan);
		return;
	}
	loan->frame = frame;
	loan->process = cp_account_get(process);
	loan->made_at = jiffies;
	list_add_tail(&loan->link, &pool->loans);
	process->lent[pool->id]++;

	spin_lock(&pool->core->lock);
	cp_loan_count(pool, process, 1);
	set_bit(CP_LOAN, &frame->flags);
	cp_frame_free(pool, frame);
	spin_unlock(&pool->core->lock);
	cp_frames_wake(pool->core);
}

static void cp_loan_end(struct cp_loan *loan)
{
	list_del(&loan->link);
	cp_account_put(loan->process);
	kfree(loan);
}

/* Recalls a loan that is no longer needed, and ends it once its frame is back. */
static void cp_loan_review(struct cp_pool *pool, struct cp_loan *loan)
{
	struct cp_account *process = loan->process;
	struct cp_frame *frame = loan->frame;
	bool back;

	spin_lock(&pool->core->lock);
	if (!cp_frame_test(frame, CP_RECALLED) &&
	    process->lent[pool->id] > process->held[pool->id] &&
	    time_after(jiffies, loan->made_at + CP_HELD_LATER)) {
		process->lent[pool->id]--;
		set_bit(CP_RECALLED, &frame->flags);
		if (frame->state == CP_FRAME_FREE) {
			list_del(&frame->link);
			pool->nr_free--;
			frame->state = CP_FRAME_RETURNED;
		}
	}
	back = frame->state == CP_FRAME_RETURNED;
	if (back)
		cp_loan_count(pool, process, -1);
	spin_unlock(&pool->core->lock);

	if (back) {
		cp_frame_retire(pool, frame);
		cp_loan_end(loan);
	} else if (cp_frame_test(frame, CP_RECALLED) && cp_frame_trylock(pool, frame)) {
		if (frame->state != CP_FRAME_HELD && !cp_frame_under_io(frame) &&
		    !cp_frame_test(frame, CP_PINNED) && cp_writeback_possible(frame))
			cp_evict_now(pool, &frame, 1);
		else
			folio_unlock(frame->folio);
	}
}

/* Lets a parked frame go if it can.  Returns its owner, if that is now owed a loan. */
static struct cp_account *cp_held_review_frame(struct cp_pool *pool, struct cp_frame *frame,
					       bool urgent)
{
	struct cp_account *process = frame->owner;
	unsigned long patience = CP_HELD_LONG;
	bool gone, stuck;

	if (!folio_trylock(frame->folio))
		return NULL;
	gone = !frame->folio->mapping;
	stuck = cp_frame_stuck(frame);

	/* The backing is everyone's, so a loan would not get round it. */
	if (!stuck && cp_frame_under_io(frame)) {
		folio_unlock(frame->folio);
		return NULL;
	}
	if (!stuck && (gone ? cp_frame_unreferenced(frame) : !cp_frame_held(frame))) {
		cp_frame_withdraw(pool, frame);
		if (!gone)
			cp_hand_insert(pool, frame, CP_ARRIVAL_MOVED);
		folio_unlock(frame->folio);
		if (gone)
			cp_frame_free(pool, frame);
		return NULL;
	}
	folio_unlock(frame->folio);

	/* A process that is already known to hold on gets no second benefit of the doubt. */
	if (urgent)
		patience = process->held[pool->id] ? 0 : CP_HELD_URGENT;
	if (time_after_eq(jiffies, frame->since + patience) &&
	    !test_and_set_bit(CP_LONG_HELD, &frame->flags)) {
		process->held[pool->id]++;
		pool->nr_long_held++;
	}
	return process->held[pool->id] > process->lent[pool->id] ? cp_account_get(process) : NULL;
}

static void cp_held_pass(struct cp_pool *pool, bool urgent)
{
	struct cp_core *core = pool->core;
	struct cp_loan *loan, *next;
	unsigned long nr;

	for (nr = READ_ONCE(pool->nr_held); nr; nr--) {
		struct cp_account *owed = NULL;
		struct cp_frame *frame;

		spin_lock(&core->lock);
		frame = list_first_entry_or_null(&pool->held, struct cp_frame, link);
		if (frame) {
			list_move_tail(&frame->link, &pool->held);
			owed = cp_held_review_frame(pool, frame, urgent);
		}
		spin_unlock(&core->lock);

		if (owed) {
			cp_loan_make(pool, owed);
			cp_account_put(owed);
		}
		cond_resched();
	}
	cp_frames_wake(core);

	list_for_each_entry_safe(loan, next, &pool->loans, link) {
		cp_loan_review(pool, loan);
		cond_resched();
	}
	if (READ_ONCE(pool->nr_held) > READ_ONCE(pool->nr_long_held))
		cp_held_schedule(pool, CP_HELD_SOON + READ_ONCE(pool->nr_held) / SZ_4K);
	else if (READ_ONCE(pool->nr_held) || !list_empty(&pool->loans))
		cp_held_schedule(pool, CP_HELD_LATER);
}

void cp_held_review(struct cp_pool *pool)
{
	mutex_lock(&pool->core->held_lock);
	cp_held_pass(pool, false);
	mutex_unlock(&pool->core->held_lock);
}

static void cp_held_work(struct work_struct *work)
{
	cp_held_review(container_of(work, struct cp_pool, held_work.work));
}

/*
 * For a fault that reclaim cannot help.  With @process, also lends it enough to
 * go on: frames whose writes to a file hang or fail are not parked.
 */
void cp_held_relieve(struct cp_pool *pool, struct cp_account *process)
{
	if (mutex_lock_killable(&pool->core->held_lock))
		return;
	if (process && process->lent[pool->id] < READ_ONCE(process->held[pool->id]) + CP_MIN_FRAMES)
		cp_loan_make(pool, process);
	cp_held_pass(pool, true);
	mutex_unlock(&pool->core->held_lock);
}

bool cp_held_over_limit(struct cp_core *core, struct cp_account *process)
{
	unsigned long loaned = READ_ONCE(process->parent->parent->loaned);

	if (loaned < CP_LOANS_AT_LEAST || loaned <= cp_core_pages(core))
		return false;
	pr_warn_ratelimited("uid %u gets no more frames: its pipes or stalled files hold a whole pool\n",
			    from_kuid(&init_user_ns, process->uid));
	return true;
}

void cp_held_init(struct cp_pool *pool)
{
	INIT_DELAYED_WORK(&pool->held_work, cp_held_work);
}

void cp_held_exit(struct cp_pool *pool)
{
	struct cp_loan *loan, *next;

	cancel_delayed_work_sync(&pool->held_work);
	list_for_each_entry_safe(loan, next, &pool->loans, link)
		cp_loan_end(loan);
}
