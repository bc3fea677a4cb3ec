// SPDX-License-Identifier: GPL-2.0-only
/*
 * A frame is unmapped and marked clean before its write starts.  A store during
 * the write marks it dirty again, so what the write then carried is never read.
 */
#include "pool/account.h"
#include "pool/core.h"
#include "pool/room.h"
#include "reclaim/settle.h"
#include "reclaim/writeback.h"
#include "store/slot.h"
#include "store/source.h"
#include "table/rmap.h"
#include "table/table.h"

/* Scattered writes after which a leaf's pages go to the log. */
#define CP_STRAYS_TO_LOG	16

/* Where a region's dirty pages go, if anywhere. */
struct cp_channel *cp_writeback_channel(struct cp_region *region)
{
	if (!cp_region_swaps(region))
		return &region->source->channel;
	return region->pool->slots.nr ? cp_backing_channel(region->core) : NULL;
}

/* Whether it is worth trying to write a locked frame now. */
bool cp_writeback_possible(struct cp_frame *frame)
{
	struct cp_channel *channel = cp_writeback_channel(cp_frame_region(frame));

	return channel && cp_channel_health(channel) <= CP_DISK_RETRYING;
}

/* Takes the slot, if any, from a locked frame that has its page's bytes. */
void cp_writeback_drop_slot(struct cp_frame *frame)
{
	struct cp_cursor cursor;

	cp_cursor_of_frame(&cursor, frame);
	if (cursor.leaf->slot[cursor.offset]) {
		folio_set_dirty(frame->folio);
		cp_entry_set_slot(cursor.leaf, cursor.offset, CP_NO_SLOT, 0);
	}
	cp_cursor_end(&cursor);
}

/* Frees the packet of a locked frame that is ready, or lets it be written to a better slot. */
void cp_writeback_displace(struct cp_frame *frame)
{
	struct cp_pool *pool = cp_frame_region(frame)->pool;
	struct cp_cursor cursor;

	/* The frame could not be evicted again, and a scan would fill the pool with such. */
	if (cp_channel_health(cp_backing_channel(pool->core)) != CP_DISK_WELL)
		return;
	cp_cursor_of_frame(&cursor, frame);
	if (cp_entry_owns_slot(cursor.leaf, cursor.offset) &&
	    !(cp_frame_test(frame, CP_UNPACKED) &&
	      cp_tier_drop_copy(pool->tier, cursor.leaf->slot[cursor.offset]))) {
		folio_set_dirty(frame->folio);
		cp_entry_set_slot(cursor.leaf, cursor.offset, CP_NO_SLOT, 0);
	}
	cp_cursor_end(&cursor);
}

/* As the spare slots are never promised, a full backing has some that resident pages hold. */
static void cp_writeback_steal_slots(struct cp_pool *pool)
{
	u32 i, limit = READ_ONCE(pool->limit), nr = READ_ONCE(pool->steal_cursor);

	for (i = 0; i < limit && READ_ONCE(pool->slots.nr_free) * 2UL < cp_room_spare(pool); i++) {
		struct cp_frame *frame = cp_frame_at(pool, nr++ % limit);

		cond_resched();
		if (!cp_frame_trylock(pool, frame))
			continue;
		if (cp_frame_ready(frame) && !cp_frame_test(frame, CP_WRITING))
			cp_writeback_drop_slot(frame);
		folio_unlock(frame->folio);
	}
	WRITE_ONCE(pool->steal_cursor, nr);
}

static void cp_writeback_mark(struct cp_frame *frame)
{
	set_bit(CP_WRITING, &frame->flags);
	folio_clear_dirty(frame->folio);
}

/* There is no need to wait for proof while nothing scans the pool. */
static int cp_writeback_strays_to_log(struct cp_pool *pool)
{
	u32 since = atomic_long_read(&pool->arrivals.clock) - READ_ONCE(pool->arrivals.scanned_at);

	return since > cp_pool_capacity(pool) ? 1 : CP_STRAYS_TO_LOG;
}

/* For the dirty page at the cursor.  Returns CP_NO_SLOT if the backing is full. */
cp_slot_t cp_writeback_choose_slot(struct cp_cursor *cursor, bool scattered)
{
	struct cp_pool *pool = cursor->view->region->pool;
	struct cp_leaf *leaf = cursor->leaf;
	cp_slot_t own = leaf->slot[cursor->offset], slot = CP_NO_SLOT;

	if (scattered && leaf->strays < CP_STRAYS_TO_LOG)
		leaf->strays++;
	if (scattered && leaf->strays >= cp_writeback_strays_to_log(pool))
		slot = cp_slot_append(&pool->slots, &leaf->home);
	if (slot)
		return slot;
	if (!cp_entry_owns_slot(leaf, cursor->offset) || !cp_tier_vacate(pool->tier, own))
		own = CP_NO_SLOT;
	return cp_slot_place(&pool->slots, &leaf->home, cursor->offset, own);
}

/* The slot and the flags change together, as a snapshot reads them under the table lock alone. */
static bool cp_writeback_place(struct cp_frame *frame, u32 checksum, bool scattered)
{
	struct cp_cursor cursor;

	cp_cursor_of_frame(&cursor, frame);
	frame->slot = cp_writeback_choose_slot(&cursor, scattered);
	if (frame->slot) {
		cp_entry_set_slot(cursor.leaf, cursor.offset, frame->slot, checksum);
		cp_writeback_mark(frame);
	}
	cp_cursor_end(&cursor);
	return frame->slot != CP_NO_SLOT;
}

static bool cp_writeback_skip_zeros(struct cp_pool *pool, struct cp_frame *frame)
{
	struct folio *folio = frame->folio;
	struct cp_cursor cursor;

	if (!pool->core->mode.skip_zeros || memchr_inv(folio_address(folio), 0, folio_size(folio)))
		return false;

	cp_cursor_of_frame(&cursor, frame);
	cp_entry_set_slot(cursor.leaf, cursor.offset, CP_NO_SLOT, 0);
	folio_clear_dirty(folio);
	cp_cursor_end(&cursor);
	cp_stat_add(pool->core->stats, CP_STAT_ZERO_PAGES, 1);
	return true;
}

static bool cp_writeback_to_backing(struct cp_pool *pool, struct cp_frame *frame,
				    struct cp_writes *writes)
{
	bool scattered = writes->may_log && cp_frame_test(frame, CP_SCATTERED);
	u32 checksum;

	if (cp_writeback_skip_zeros(pool, frame)) {
		writes->nr_zero++;
		return false;
	}

	checksum = pool->core->verify ? cp_io_checksum(frame) : 0;
	if (pool->slots.nr && cp_writeback_place(frame, checksum, scattered))
		return true;
	if (!writes->error && pool->slots.nr) {
		cp_writeback_steal_slots(pool);
		if (cp_writeback_place(frame, checksum, false))
			return true;
	}
	writes->error = -ENOSPC;
	return false;
}

/* Adds a locked, unmapped frame to @writes, if it is dirty and has somewhere to go. */
bool cp_writeback_prepare(struct cp_pool *pool, struct cp_frame *frame, struct cp_writes *writes)
{
	bool held = !cp_frame_unreferenced(frame);

	if (!held)
		cp_frame_end_exposure(frame);
	if (!cp_frame_dirty(frame))
		return false;

	if (cp_region_swaps(cp_frame_region(frame))) {
		/* What the kernel holds can change unseen, so it would have to stay dirty. */
		if (held || !cp_writeback_to_backing(pool, frame, writes))
			return false;
	} else {
		frame->slot = CP_NO_SLOT;
		cp_writeback_mark(frame);
		if (held)
			folio_set_dirty(frame->folio);
	}
	writes->frames[writes->nr++] = frame;
	return true;
}

/* Prepares to write locked frames that stay resident, and unlocks them. */
void cp_writeback_clean(struct cp_pool *pool, struct cp_frame **frames, unsigned int nr,
			struct cp_writes *writes)
{
	unsigned int i;

	cp_rmap_unmap_batch(frames, nr);
	for (i = 0; i < nr; i++) {
		struct cp_frame *frame = frames[i];

		cp_writeback_prepare(pool, frame, writes);
		folio_unlock(frame->folio);
	}
}

void cp_writeback_submit(struct cp_pool *pool, struct cp_writes *writes)
{
	struct cp_tally page_outs = { .core = pool->core, .stat = CP_STAT_PAGE_OUTS };
	unsigned int i;

	if (!writes->nr)
		return;
	for (i = 0; i < writes->nr; i++)
		cp_tally_add(&page_outs, writes->frames[i]->owner, 1UL << pool->order);
	cp_tally_flush(&page_outs);
	WRITE_ONCE(pool->writing.began_at, jiffies);
	atomic_add(writes->nr, &pool->writing.nr);
	cp_io_write(pool, writes->frames, writes->nr, cp_settle_writes);
}
