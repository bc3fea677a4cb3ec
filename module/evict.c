// SPDX-License-Identifier: GPL-2.0-only
/*
 * A victim is unmapped first.  Only when nothing else refers to it can PG_dirty
 * be trusted.  A dirty victim stays in its table while it is written, so a
 * fault meanwhile just maps it again, and the eviction is then given up.
 */
#include "account.h"
#include "core.h"
#include "evict.h"
#include "held.h"
#include "rmap.h"
#include "table.h"
#include "trace.h"

static bool cp_evict_may_go(struct cp_frame *frame)
{
	return cp_frame_unreferenced(frame) && !cp_frame_test(frame, CP_PINNED);
}

static bool cp_evict_page(struct cp_pool *pool, struct cp_frame *frame)
{
	struct cp_cursor cursor;
	bool gone;

	/* Whoever waits for the page lock took a reference under the table lock. */
	cp_cursor_of_frame(&cursor, frame);
	gone = cp_evict_may_go(frame) && !folio_test_dirty(frame->folio);
	if (gone) {
		trace_clockpool_evict(cursor.view->region->id, frame->folio->index,
				      cp_frame_nr(frame),
				      cp_slot_position(pool, cursor.leaf->slot[cursor.offset]));
		cp_entry_evict(cursor.leaf, cursor.offset,
			       (u32)atomic_long_inc_return(&pool->clock) ?: 1);
		frame->folio->mapping = NULL;
	}
	cp_cursor_end(&cursor);
	return gone;
}

/* Frees the locked victims that are clean and unused, and gives the rest back to their hands. */
unsigned int cp_evict_settle(struct cp_pool *pool, struct cp_frame **frames, unsigned int nr)
{
	struct cp_core *core = pool->core;
	struct cp_tally evictions = { .core = core, .stat = CP_STAT_EVICTIONS };
	unsigned long gone = 0;
	unsigned int i;

	if (!nr)
		return 0;
	for (i = 0; i < nr; i++) {
		if (!cp_evict_page(pool, frames[i]))
			continue;
		gone |= BIT(i);
		if (!cp_frame_test(frames[i], CP_FAILED))
			cp_tally_add(&evictions, frames[i]->owner, 1);
	}
	cp_tally_flush(&evictions);

	spin_lock(&core->lock);
	for (i = 0; i < nr; i++) {
		struct cp_frame *frame = frames[i];

		if (!(gone & BIT(i))) {
			cp_frame_end_evicting(pool, frame);
			cp_hand_insert(pool, frame, CP_ARRIVAL_RESCUED);
		}
		folio_unlock(frame->folio);
		if (gone & BIT(i))
			cp_frame_free(pool, frame);
	}
	spin_unlock(&core->lock);
	cp_frames_wake(core);
	return hweight_long(gone);
}

/*
 * Takes locked, loose, CP_EVICTING frames, and unlocks them all.  Returns how
 * many were freed at once; the caller submits @writes for the dirty ones.
 */
unsigned int cp_evict_victims(struct cp_pool *pool, struct cp_frame **frames, unsigned int nr,
			      struct cp_writes *writes)
{
	unsigned int i, rest = 0;

	cp_rmap_unmap_batch(frames, nr);
	for (i = 0; i < nr; i++) {
		struct cp_frame *frame = frames[i];

		if (!cp_frame_test(frame, CP_PINNED) && cp_writeback_prepare(pool, frame, writes))
			folio_unlock(frame->folio);
		else
			frames[rest++] = frame;
	}
	return cp_evict_settle(pool, frames, rest);
}

/*
 * Evicts locked frames whatever the policy thinks, and unlocks them.  None may
 * be under I/O.  Returns -ENOSPC if a dirty one had no slot to go to.
 */
int cp_evict_now(struct cp_pool *pool, struct cp_frame **frames, unsigned int nr)
{
	struct cp_writes writes = { .frames = frames };
	struct cp_frame *victims[CP_BATCH];
	unsigned int i;

	spin_lock(&pool->core->lock);
	for (i = 0; i < nr; i++) {
		victims[i] = frames[i];
		cp_frame_withdraw(pool, victims[i]);
		cp_frame_begin_evicting(pool, victims[i]);
	}
	spin_unlock(&pool->core->lock);

	cp_evict_victims(pool, victims, nr, &writes);
	cp_writeback_submit(pool, &writes);
	return writes.error;
}
