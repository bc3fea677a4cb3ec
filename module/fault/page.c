// SPDX-License-Identifier: GPL-2.0-only
/*
 * Nothing here maps a page or needs the address space locked, so a fault can
 * wait here without it, and ioctls share the code.
 */
#include <linux/highmem.h>
#include <linux/sched/signal.h>

#include "balance/monitor.h"
#include "balance/worth.h"
#include "fault/page.h"
#include "pool/account.h"
#include "pool/core.h"
#include "pool/room.h"
#include "pool/stock.h"
#include "pool/trace.h"
#include "reclaim/evict.h"
#include "reclaim/held.h"
#include "reclaim/reclaim.h"
#include "store/source.h"
#include "table/reserve.h"
#include "table/rmap.h"

/* The room that two sharers may need before they part, and how often an access frees it. */
#define CP_ROOM_TO_PART	2
#define CP_ROOM_TRIES	16

/* What became of a frame that an access may not store to. */
enum cp_unshare {
	CP_UNSHARE_DONE,	/* the access has a frame of its own: look the page up again */
	CP_UNSHARE_ABANDONED,	/* the same, and no page has this one any more */
	CP_UNSHARE_TAKEN,	/* the same, and its other sharers have lost the page */
	CP_UNSHARE_NEEDS_SPARE,	/* come back with a frame for the copy */
	CP_UNSHARE_NO_ROOM,
};

/* How far one look at a page got. */
enum cp_step {
	CP_STEP_SERVED,		/* the frame is still locked */
	CP_STEP_AGAIN,
	CP_STEP_FAILED,		/* with access->error */
};

void cp_page_clear(struct cp_frame *frame)
{
	long i;

	for (i = 0; i < folio_nr_pages(frame->folio); i++)
		clear_highpage(folio_page(frame->folio, i));
}

void cp_page_copy(struct cp_frame *to, struct cp_frame *from)
{
	long i;

	for (i = 0; i < folio_nr_pages(to->folio); i++)
		copy_highpage(folio_page(to->folio, i), folio_page(from->folio, i));
}

static enum cp_intent cp_page_intent(struct cp_access *access)
{
	if (!access->write)
		return CP_INTENT_READ;
	return access->out_of_room ? CP_INTENT_INSIST : CP_INTENT_WRITE;
}

/* Finds room for both sides before an entry stops sharing its page. */
static int cp_page_part_ways(struct cp_leaf *leaf, unsigned int offset, enum cp_intent intent)
{
	if (!cp_entry_cover(leaf, offset))
		return -ENOSPC;
	if (cp_entry_cover_sharers(leaf, offset, false))
		return 0;
	/* A reservation is a promise; those who have none give way to it. */
	if (intent != CP_INTENT_INSIST || !(leaf->reserved & BIT(offset)))
		return -ENOSPC;
	cp_entry_lose_sharers(leaf, offset);
	return 0;
}

/* Whether the page may be brought in; takes the room that this needs. */
static int cp_page_admit(struct cp_cursor *cursor, enum cp_intent intent)
{
	struct cp_leaf *leaf = cursor->leaf;
	unsigned int offset = cursor->offset;
	bool from_file = cp_entry_from_file(leaf, offset);

	if (leaf->lost & BIT(offset))
		return -ENOSPC;
	if (from_file && cursor->index >= cp_source_pages(cursor->view->region->source))
		return -ENXIO;
	if (cp_entry_frame(leaf, offset))
		return -EEXIST;
	if (from_file || (leaf->slot[offset] && intent == CP_INTENT_READ))
		return 0;
	return cp_page_part_ways(leaf, offset, intent);
}

static void cp_page_attach(struct cp_cursor *cursor, struct cp_frame *frame)
{
	struct cp_region *region = cursor->view->region;

	frame->folio->mapping = region->inode->i_mapping;
	frame->folio->index = cursor->index << region->pool->order;
	cp_entry_set_frame(cursor->leaf, cursor->offset, frame);
}

/* Learns from a refault, and decides whether the page's packet is to stay. */
static void cp_page_weigh(struct cp_cursor *cursor, struct cp_frame *frame, bool write)
{
	struct cp_pool *pool = cursor->view->region->pool;
	struct cp_leaf *leaf = cursor->leaf;
	u32 distance;

	if (!pool->tier || !pool->slots.nr || !frame->slot)
		return;
	distance = atomic_long_read(&pool->arrivals.clock) - leaf->evicted_at[cursor->offset];
	if (leaf->evicted_at[cursor->offset])
		cp_worth_refault(pool->tier, frame, distance, leaf->streamed & BIT(cursor->offset));
	if (cp_tier_has(pool->tier, frame->slot) && (write || !cp_worth_keeping(pool->tier, frame)))
		set_bit(CP_DISPLACED, &frame->flags);
}

/*
 * Gives the page a locked, loose frame.  The caller puts it under a hand, and
 * has it read if it is CP_READING, or else clears it before unlocking.
 * Returns 1 for a refault, 0 for a first touch, or an error.
 */
int cp_page_install(struct cp_cursor *cursor, struct cp_frame *frame, enum cp_intent intent)
{
	struct cp_pool *pool = cursor->view->region->pool;
	struct cp_leaf *leaf = cursor->leaf, *sharer;
	unsigned int offset = cursor->offset;
	u32 evicted_at = leaf->evicted_at[offset];
	bool write = intent != CP_INTENT_READ;
	int err = cp_page_admit(cursor, intent);

	if (err)
		return err;
	frame->history = leaf->page[offset].history;
	frame->slot = leaf->slot[offset];
	if (frame->slot || cp_entry_from_file(leaf, offset))
		set_mask_bits(&frame->flags, 0, BIT(CP_READING) | BIT(CP_UNCHECKED));
	cp_page_weigh(cursor, frame, write);

	/* A writer reads the slot into a frame of its own, which saves a copy. */
	if (!write) {
		if (cursor->view->mm &&
		    (cp_entry_sharer(leaf, offset) || cp_entry_from_file(leaf, offset)))
			set_bit(CP_SHARED, &frame->flags);
		cp_for_each_sharer(sharer, leaf, offset)
			cp_entry_set_frame(sharer, offset, frame);
	}
	cp_page_attach(cursor, frame);
	cp_monitor_arrival(pool, frame->owner, evicted_at);
	return evicted_at != 0;
}

/* Gives an empty, covered entry a locked, loose frame that already has its bytes. */
void cp_page_install_copy(struct cp_cursor *cursor, struct cp_frame *copy)
{
	struct cp_pool *pool = cursor->view->region->pool;

	if (cursor->view->region->source)
		cursor->leaf->detached |= BIT(cursor->offset);
	folio_set_dirty(copy->folio);
	set_bit(CP_YOUNG, &copy->flags);
	cp_page_attach(cursor, copy);

	spin_lock(&pool->core->lock);
	cp_hand_insert(pool, copy, CP_ARRIVAL_MISS);
	spin_unlock(&pool->core->lock);
	cp_stat_add(pool->core->stats, CP_STAT_COPIES, 1);
}

/* Fails before a frame is taken for it, if the page cannot have one. */
static int cp_page_prepare(struct cp_access *access)
{
	struct cp_view *view = access->view;
	struct cp_cursor cursor = { .view = view };
	int err;

	err = cp_cursor_populate(&cursor, access->index);
	/* The kernel does not tell us when a mapping grows in place. */
	if (!err && access->reserves && !access->unlocked && !READ_ONCE(view->unreserved) &&
	    !(cursor.leaf->reserved & BIT(cursor.offset))) {
		cp_cursor_end(&cursor);
		cp_reserve_growth(view, access->first, access->last);
		err = cp_cursor_populate(&cursor, access->index);
	}
	if (!err) {
		access->evicted_at = cursor.leaf->evicted_at[cursor.offset] ?: access->evicted_at;
		err = cp_page_admit(&cursor, cp_page_intent(access));
	}
	cp_cursor_end(&cursor);
	return err;
}

static int cp_page_miss(struct cp_access *access, struct cp_frame *frame, bool stocked)
{
	struct cp_region *region = access->view->region;
	struct cp_pool *pool = region->pool;
	struct cp_cursor cursor = { .view = access->view };
	bool reading;
	int ret;

	folio_lock(frame->folio);
	ret = cp_cursor_populate(&cursor, access->index) ?:
	      cp_page_install(&cursor, frame, cp_page_intent(access));
	cp_cursor_end(&cursor);
	if (ret < 0) {
		if (stocked)
			frame->owner = NULL;
		folio_unlock(frame->folio);
		cp_frames_put(pool, &frame, 1);
		return ret;
	}

	reading = cp_frame_test(frame, CP_READING);
	if (!reading)
		cp_page_clear(frame);
	/* Stands for the access until the page is mapped. */
	set_bit(CP_YOUNG, &frame->flags);
	trace_clockpool_miss(region->id, frame->folio->index, cp_frame_nr(frame), access->write,
			     ret);
	cp_account_count(pool->core, access->process, CP_STAT_MISSES, 1);
	if (ret) {
		cp_account_count(pool->core, access->process, CP_STAT_REFAULTS, 1);
		set_bit(CP_SCATTERED, &frame->flags);
	}

	if (stocked) {
		cp_stock_arrive(pool, frame);
	} else {
		spin_lock(&pool->core->lock);
		cp_hand_insert(pool, frame, CP_ARRIVAL_MISS);
		spin_unlock(&pool->core->lock);
	}
	folio_unlock(frame->folio);

	if (reading) {
		access->reading = frame;
		access->major = true;
		cp_access_press(access);
		cp_io_read(pool, region->source, &frame, 1, false);
	}
	return 0;
}

static int cp_page_take_and_miss(struct cp_access *access)
{
	struct cp_pool *pool = access->view->region->pool;
	struct cp_frame *frame = cp_stock_take(pool, access->process);

	if (frame) {
		cp_reclaim_wake(pool);
		return cp_page_miss(access, frame, true);
	}
	frame = cp_access_get_frame(access, pool);
	return PTR_ERR_OR_ZERO(frame) ?: cp_page_miss(access, frame, false);
}

/*
 * Whether an access that found no room should try again.  Others may take what it
 * frees.  When it can free none, it has one last try, at the cost of its forks.
 */
static bool cp_page_make_room(struct cp_access *access)
{
	if (access->out_of_room)
		return false;
	access->out_of_room = access->room_tries++ == CP_ROOM_TRIES ||
			      !cp_reclaim_room(access->view->region->pool, CP_ROOM_TO_PART);
	return true;
}

/* Gives the page a frame and starts its read, unless it has one. */
int cp_page_start(struct cp_access *access)
{
	int err;

	do {
		err = cp_page_prepare(access) ?: cp_access_begin_miss(access) ?:
		      cp_page_take_and_miss(access);
	} while (err == -ENOSPC && cp_page_make_room(access));
	return err == -EEXIST ? 0 : err;
}

static u32 cp_page_checksum(struct cp_frame *frame)
{
	struct cp_cursor cursor;
	u32 checksum;

	cp_cursor_of_frame(&cursor, frame);
	checksum = cursor.leaf->checksum[cursor.offset];
	cp_cursor_end(&cursor);
	return checksum;
}

/* Whether a locked frame has its page's bytes.  The first caller after a read checks them. */
bool cp_page_usable(struct cp_pool *pool, struct cp_frame *frame)
{
	if (test_bit_acquire(CP_READING, &frame->flags) || cp_frame_test(frame, CP_FAILED))
		return false;
	if (!cp_frame_test(frame, CP_UNCHECKED))
		return true;

	if (cp_io_check(pool, cp_frame_region(frame)->source, frame,
			pool->core->verify ? cp_page_checksum(frame) : 0)) {
		set_bit(CP_FAILED, &frame->flags);
		return false;
	}
	clear_bit(CP_UNCHECKED, &frame->flags);

	/* When slots are scarce, no page may have both a frame and a slot. */
	if (frame->slot && pool->slots.nr && READ_ONCE(pool->slots.nr_free) < cp_room_spare(pool))
		cp_writeback_drop_slot(frame);
	else if (cp_frame_test(frame, CP_DISPLACED))
		cp_writeback_displace(frame);
	return true;
}

/* The references to @frame that the kernel has taken for this very fault. */
static int cp_page_own_refs(struct cp_access *access, struct cp_frame *frame)
{
	return access->referenced == frame->folio;
}

/* Whether a locked frame is the access's page, and a store to it needs no copy first. */
bool cp_page_writable(struct cp_access *access, struct cp_frame *frame)
{
	struct cp_cursor cursor = { .view = access->view };
	bool writable;

	if (!access->view->mm && !access->view->region->source &&
	    !cp_tier_stands_alone(access->view->region->pool))
		return true;
	cp_cursor_seek(&cursor, cp_frame_index(frame));
	writable = cp_entry_frame(cursor.leaf, cursor.offset) == frame &&
		   cp_entry_claim(cursor.leaf, cursor.offset, cp_page_own_refs(access, frame));
	cp_cursor_end(&cursor);
	return writable;
}

/* Unlocks a frame that is not usable.  Returns 0 to look the page up again. */
static int cp_page_wait(struct cp_access *access, struct cp_frame *frame)
{
	struct cp_region *region = access->view->region;
	struct cp_channel *channel = NULL;
	int err;

	if (!test_bit_acquire(CP_READING, &frame->flags) && cp_frame_test(frame, CP_FAILED)) {
		/* Another's failure may be old, or a neighbour's: only our own read counts. */
		err = frame == access->reading ? -EIO : 0;
		cp_evict_now(region->pool, &frame, 1);
		cond_resched();
		return err;
	}

	if (!frame->slot || !cp_tier_stands_alone(region->pool))
		channel = cp_io_channel(region->core, region->source, frame);
	folio_unlock(frame->folio);
	access->major = true;
	cp_access_press(access);
	err = cp_access_stall(access);
	if (err || (channel && cp_io_spin(region->core, channel, frame)))
		return err;
	return cp_access_wait_for_read(access, frame);
}

static enum cp_unshare cp_page_unshare_entry(struct cp_access *access, struct cp_cursor *cursor,
					     struct cp_frame **spare)
{
	struct cp_leaf *leaf = cursor->leaf;
	unsigned int offset = cursor->offset;
	struct cp_frame *frame = cp_entry_frame(leaf, offset);
	int own_refs = cp_page_own_refs(access, frame);
	bool shared = cp_entry_sharer(leaf, offset);

	if (cp_page_part_ways(leaf, offset, cp_page_intent(access)))
		return CP_UNSHARE_NO_ROOM;
	if (shared && !cp_entry_sharer(leaf, offset))
		return CP_UNSHARE_TAKEN;

	if (!shared &&
	    (!cp_frame_test(frame, CP_SHARED) || !cp_frame_held_beyond(frame, own_refs))) {
		clear_bit(CP_SHARED, &frame->flags);
		if (cp_entry_from_file(leaf, offset)) {
			leaf->detached |= BIT(offset);
			folio_set_dirty(frame->folio);
		} else if (cp_entry_only_packed(leaf, offset)) {
			folio_set_dirty(frame->folio);
			cp_entry_set_slot(leaf, offset, CP_NO_SLOT, 0);
		}
		return CP_UNSHARE_DONE;
	}
	if (!*spare)
		return CP_UNSHARE_NEEDS_SPARE;
	cp_entry_clear(leaf, offset);
	cp_page_install_copy(cursor, *spare);
	*spare = NULL;
	return shared ? CP_UNSHARE_DONE : CP_UNSHARE_ABANDONED;
}

/* Makes a locked frame writable for this view, or puts *@spare in its place.  Unlocks it. */
static enum cp_unshare cp_page_unshare(struct cp_access *access, struct cp_frame *frame,
				       struct cp_frame **spare)
{
	struct cp_cursor cursor = { .view = access->view };
	enum cp_unshare outcome = CP_UNSHARE_DONE;
	struct cp_frame *copy = *spare;

	cp_rmap_unmap_from(access->view, frame);
	if (copy) {
		folio_lock(copy->folio);
		cp_page_copy(copy, frame);
	}

	/* mremap moves entries without their page locks. */
	cp_cursor_seek(&cursor, access->index);
	if (cp_entry_frame(cursor.leaf, cursor.offset) == frame)
		outcome = cp_page_unshare_entry(access, &cursor, spare);
	cp_cursor_end(&cursor);
	if (copy)
		folio_unlock(copy->folio);

	if (outcome == CP_UNSHARE_TAKEN)
		cp_rmap_unmap(frame);
	if (outcome == CP_UNSHARE_ABANDONED)
		cp_frame_release(access->view->region->pool, frame);
	else
		folio_unlock(frame->folio);
	return outcome;
}

static enum cp_step cp_page_again_unless(struct cp_access *access, int err)
{
	access->error = err;
	return err ? CP_STEP_FAILED : CP_STEP_AGAIN;
}

static int cp_page_get_spare(struct cp_access *access, struct cp_frame **spare)
{
	struct cp_frame *frame;
	int err = cp_access_begin_miss(access);

	if (err)
		return err;
	frame = cp_access_get_frame(access, access->view->region->pool);
	if (!IS_ERR(frame))
		*spare = frame;
	return PTR_ERR_OR_ZERO(frame);
}

static enum cp_step cp_page_try_frame(struct cp_access *access, struct cp_frame *frame,
				      struct cp_frame **spare)
{
	enum cp_unshare outcome;

	if (!cp_page_usable(access->view->region->pool, frame))
		return cp_page_again_unless(access, cp_page_wait(access, frame));
	if (!access->write || cp_page_writable(access, frame))
		return CP_STEP_SERVED;

	outcome = cp_page_unshare(access, frame, spare);
	if (outcome == CP_UNSHARE_NEEDS_SPARE)
		return cp_page_again_unless(access, cp_page_get_spare(access, spare));
	if (outcome == CP_UNSHARE_NO_ROOM && !cp_page_make_room(access))
		return cp_page_again_unless(access, -ENOSPC);
	return CP_STEP_AGAIN;
}

/* Returns the page's frame, locked and usable, and for a write shared with no other view. */
struct cp_frame *cp_page_get(struct cp_access *access)
{
	struct cp_pool *pool = access->view->region->pool;
	struct cp_frame *frame, *spare = NULL;
	enum cp_step step;

	do {
		frame = cp_table_lock_frame(access->view, access->index);
		if (frame) {
			step = cp_page_try_frame(access, frame, &spare);
		} else if (spare) {
			/* No task waits for a frame while it keeps one from the others. */
			cp_frames_put(pool, &spare, 1);
			spare = NULL;
			step = CP_STEP_AGAIN;
		} else {
			step = cp_page_again_unless(access, cp_page_start(access));
		}
		if (step == CP_STEP_AGAIN && fatal_signal_pending(current))
			step = cp_page_again_unless(access, -EINTR);
	} while (step == CP_STEP_AGAIN);

	if (spare)
		cp_frames_put(pool, &spare, 1);
	return step == CP_STEP_FAILED ? ERR_PTR(access->error) : frame;
}
