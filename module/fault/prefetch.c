// SPDX-License-Identifier: GPL-2.0-only
/* A fetch uses only frames that are free or can be freed at once, and waits for nothing. */
#include <linux/sched/signal.h>

#include "fault/page.h"
#include "fault/prefetch.h"
#include "pool/account.h"
#include "pool/core.h"
#include "pool/room.h"
#include "reclaim/loan.h"
#include "reclaim/reclaim.h"
#include "store/slot.h"
#include "store/source.h"

/* Ticks that a prefetch gives dirty victims to be written. */
#define CP_PREFETCH_TRIES	4
/* The lead at which a stream no longer waits much for the disk. */
#define CP_STREAMED_LEAD	8
/* A frame may still have these from a page that could not have it. */
#define CP_FETCH_MARKS		(BIT(CP_STREAMED) | BIT(CP_SCATTERED) | BIT(CP_DISPLACED))

static bool cp_prefetch_wanted(struct cp_prefetch *fetch, struct cp_cursor *cursor)
{
	struct cp_source *source = cursor->view->region->source;
	struct cp_pool *pool = cursor->view->region->pool;
	struct cp_leaf *leaf = cursor->leaf;

	if (cp_entry_frame(leaf, cursor->offset))
		return false;
	if (leaf && leaf->slot[cursor->offset])
		return true;
	if (source && (!leaf || cp_entry_from_file(leaf, cursor->offset)))
		return cursor->index < cp_source_pages(source);
	/* A guess takes room only while there is plenty. */
	return fetch->zeros && ((fetch->access->write && cp_room_plenty(pool, 1)) ||
				cp_cursor_covered(cursor));
}

/* Lists up to a batch of pages to fetch, and moves past them. */
static unsigned int cp_prefetch_list(struct cp_prefetch *fetch, pgoff_t *indexes)
{
	struct cp_access *access = fetch->access;
	struct cp_cursor cursor = { .view = access->view };
	unsigned int i, nr = 0;

	for (i = 0; i < CP_BATCH && fetch->count; i++) {
		if (!cp_access_covers(access, fetch->index)) {
			fetch->count = 0;
			break;
		}
		cp_cursor_seek(&cursor, fetch->index);
		if (cp_prefetch_wanted(fetch, &cursor))
			indexes[nr++] = fetch->index;
		fetch->index += fetch->stride;
		fetch->count--;
		/* Each leaf has its own place on the disk. */
		if (fetch->stream && fetch->stride == 1 && !(fetch->index & CP_LEAF_MASK))
			break;
	}
	cp_cursor_end(&cursor);
	return nr;
}

static bool cp_prefetch_scans(struct cp_prefetch *fetch)
{
	return fetch->stream && abs(fetch->stride) == 1 && fetch->lead >= CP_STREAMED_LEAD;
}

/* Marks the frame for the page at the cursor.  Returns what to fetch it for. */
static enum cp_intent cp_prefetch_mark(struct cp_prefetch *fetch, struct cp_cursor *cursor,
				       struct cp_frame *frame)
{
	struct cp_pool *pool = cursor->view->region->pool;
	bool stores = fetch->stream && fetch->access->write, shared, displaced;
	bool early = fetch->chased || (fetch->stream && fetch->lead >= CP_STREAMED_LEAD);
	bool scans = cp_prefetch_scans(fetch);
	struct cp_leaf *leaf = cursor->leaf;
	cp_slot_t slot = leaf->slot[cursor->offset];

	if (!slot) {
		set_mask_bits(&frame->flags, CP_FETCH_MARKS, 0);
		return CP_INTENT_READ;
	}
	shared = cp_entry_sharer(leaf, cursor->offset);
	/* What the log or a fork has scattered goes home again, ready for the next scan. */
	if (!cp_tier_has(pool->tier, slot))
		displaced = scans && !shared &&
			    cp_slot_astray(&pool->slots, leaf->home, cursor->offset, slot);
	else
		displaced = stores;
	set_mask_bits(&frame->flags, CP_FETCH_MARKS,
		      (early ? BIT(CP_STREAMED) : 0) |
		      (fetch->scattered ? BIT(CP_SCATTERED) : 0) |
		      (displaced && pool->slots.nr ? BIT(CP_DISPLACED) : 0));
	/* Only a long scan between scattered writes says that another will come. */
	if (scans && leaf->strays && fetch->long_run)
		cp_leaf_keep_home(leaf);
	else if (scans)
		leaf->strays = min(leaf->strays, 0);
	/* Each store would otherwise fault again, for a copy. */
	return shared && stores && cp_room_plenty(pool, 2) ? CP_INTENT_WRITE : CP_INTENT_READ;
}

/* Returns how many of @frames, from the front, were used; those are left locked. */
static unsigned int cp_prefetch_install(struct cp_prefetch *fetch, pgoff_t *indexes,
					struct cp_frame **frames, unsigned int nr)
{
	struct cp_cursor cursor = { .view = fetch->access->view };
	unsigned int i, used = 0, refaults = 0;
	int ret;

	for (i = 0; i < nr && !cp_cursor_populate(&cursor, indexes[i]); i++) {
		struct cp_frame *frame = frames[used];

		if (!cp_prefetch_wanted(fetch, &cursor) || !folio_trylock(frame->folio))
			continue;
		ret = cp_page_install(&cursor, frame, cp_prefetch_mark(fetch, &cursor, frame));
		refaults += ret > 0;
		if (ret >= 0)
			used++;
		else
			folio_unlock(frame->folio);
	}
	cp_cursor_end(&cursor);
	cp_account_count(cursor.view->region->core, fetch->access->process, CP_STAT_REFAULTS,
			 refaults);
	return used;
}

static void cp_prefetch_start(struct cp_prefetch *fetch, struct cp_frame **frames, unsigned int nr)
{
	struct cp_region *region = fetch->access->view->region;
	struct cp_pool *pool = region->pool;
	unsigned int i, reads = 0;

	spin_lock(&pool->core->lock);
	for (i = 0; i < nr; i++)
		cp_hand_insert_ahead(pool, frames[i]);
	spin_unlock(&pool->core->lock);

	for (i = 0; i < nr; i++) {
		struct cp_frame *frame = frames[i];

		if (cp_frame_test(frame, CP_READING))
			frames[reads++] = frame;
		else
			cp_page_clear(frame);
		folio_unlock(frame->folio);
	}
	for (i = 0; fetch->stride < 0 && i < reads / 2; i++)
		swap(frames[i], frames[reads - 1 - i]);

	if (reads && cp_prefetch_scans(fetch))
		WRITE_ONCE(pool->arrivals.scanned_at, atomic_long_read(&pool->arrivals.clock));
	cp_io_read(pool, region->source, frames, reads, fetch->stream && abs(fetch->stride) == 1);
	cp_stat_add(pool->core->stats, CP_STAT_READAHEAD, nr);
	fetch->fetched += nr;
}

/* Fetches up to a batch of pages.  Returns for how many, from the front, there were frames. */
unsigned int cp_prefetch_pages(struct cp_prefetch *fetch, pgoff_t *indexes, unsigned int nr)
{
	struct cp_account *process = fetch->access->process;
	struct cp_pool *pool = fetch->access->view->region->pool;
	struct cp_frame *frames[CP_BATCH];
	unsigned int taken, used;

	if (!nr || cp_account_paused(process) || cp_loans_over_limit(pool->core, process))
		return 0;
	cp_tick_start(pool->core);
	cp_reclaim_ahead(pool, process, nr, fetch->lead);
	taken = cp_frames_take(pool, process, frames, nr);
	used = cp_prefetch_install(fetch, indexes, frames, taken);
	cp_frames_put(pool, frames + used, taken - used);
	cp_prefetch_start(fetch, frames, used);
	return taken;
}

/* If frames run out, ends the fetch with fetch->index at the first page left. */
void cp_prefetch_batch(struct cp_prefetch *fetch)
{
	pgoff_t indexes[CP_BATCH];
	unsigned int nr = cp_prefetch_list(fetch, indexes);
	unsigned int taken = cp_prefetch_pages(fetch, indexes, nr);

	if (taken < nr) {
		fetch->index = indexes[taken];
		fetch->count = 0;
	}
}

/* The frames that an identified task can expect to have. */
unsigned long cp_prefetch_capacity(struct cp_access *access)
{
	struct cp_pool *pool = access->view->region->pool;
	unsigned long frames = cp_pool_capacity(pool) / max(READ_ONCE(pool->nr_hands), 1U);

	return min(frames, cp_account_ceiling(access->process) >> pool->order);
}

int cp_prefetch_range(struct cp_view *view, pgoff_t first, pgoff_t last)
{
	struct cp_access access = { .view = view, .first = first, .last = last };
	struct cp_prefetch fetch = { .access = &access, .index = first, .stride = 1 };
	struct cp_source *source = view->region->source;
	unsigned long most;
	int err, tries = 0;

	if (!view->region->core->mode.fetch_ahead)
		return 0;
	err = cp_access_identify(&access);
	if (err)
		return err;
	if (source)
		last = min(last, cp_source_pages(source));

	most = cp_prefetch_capacity(&access) / 4;
	while (fetch.fetched < most && fetch.index <= last && !fatal_signal_pending(current) &&
	       (source || cp_table_next(view, &fetch.index, last))) {
		pgoff_t from = fetch.index;

		fetch.count = most - fetch.fetched;
		cp_prefetch_batch(&fetch);
		tries = fetch.index == from ? tries + 1 : 0;
		if (tries > CP_PREFETCH_TRIES)
			break;
		if (tries)
			schedule_timeout_killable(1);
		cond_resched();
	}
	cp_access_end(&access);
	return 0;
}
