// SPDX-License-Identifier: GPL-2.0-only
/* Makes frames, hands them out and takes them back. */
#include <linux/slab.h>

#include "pool/account.h"
#include "pool/core.h"

/* A frame that a pipe still holds lives on as an ordinary page of the pipe's. */
static void cp_frame_free_memory(struct folio *folio)
{
	folio->private = NULL;
	folio_clear_active(folio);
	folio_put(folio);
}

void cp_frames_exit(struct cp_pool *pool)
{
	struct cp_frame *frame;
	unsigned long index;
	void *chunk;
	u32 nr;

	WARN_ON(pool->room.used || !list_empty(&pool->hands));
	cp_for_each_frame(frame, nr, pool) {
		if (frame->folio)
			cp_frame_free_memory(frame->folio);
		cond_resched();
	}
	xa_for_each(&pool->chunks, index, chunk)
		kfree(chunk);
	xa_destroy(&pool->chunks);
	kvfree(pool->trail);
}

#define CP_TO(state)	BIT(CP_FRAME_##state)

/* The states to which a frame may go from each. */
static const u16 cp_frame_moves[] = {
	[CP_FRAME_RETIRED]	= CP_TO(LOOSE),
	[CP_FRAME_FREE]		= CP_TO(LOOSE) | CP_TO(RETURNED),
	[CP_FRAME_LOOSE]	= CP_TO(RETIRED) | CP_TO(FREE) | CP_TO(RETURNED) | CP_TO(QUEUED) |
				  CP_TO(AHEAD) | CP_TO(UNSORTED) | CP_TO(HELD) | CP_TO(PACKED) |
				  CP_TO(ARRIVED),
	[CP_FRAME_ARRIVED]	= CP_TO(QUEUED) | CP_TO(UNSORTED),
	[CP_FRAME_PACKED]	= CP_TO(LOOSE),
	[CP_FRAME_RETURNED]	= CP_TO(RETIRED),
	[CP_FRAME_QUEUED]	= CP_TO(LOOSE),
	[CP_FRAME_AHEAD]	= CP_TO(LOOSE),
	[CP_FRAME_UNSORTED]	= CP_TO(LOOSE),
	[CP_FRAME_HELD]		= CP_TO(LOOSE),
};

inline void cp_frame_move(struct cp_pool *pool, struct cp_frame *frame, enum cp_frame_state state)
{
	if (state != CP_FRAME_ARRIVED)
		lockdep_assert_held(&pool->core->lock);
	WARN_ON_ONCE(!(cp_frame_moves[frame->state] & BIT(state)));
	WRITE_ONCE(frame->state, state);
}

size_t cp_pool_metadata(struct cp_pool *pool)
{
	size_t chunks = DIV_ROUND_UP(READ_ONCE(pool->limit), CP_FRAMES_PER_CHUNK);
	struct cp_trail *trail = READ_ONCE(pool->trail);

	return chunks * (PAGE_SIZE + sizeof(struct xa_node) / XA_CHUNK_SIZE) +
	       (trail ? struct_size(trail, pages, trail->mask + 1) : 0) +
	       BITS_TO_LONGS(READ_ONCE(pool->slots.nr)) * sizeof(long);
}

struct cp_frame *cp_frame_at(struct cp_pool *pool, u32 nr)
{
	struct cp_chunk *chunk;

	/* Pairs with the release in cp_frame_describe(). */
	if (nr >= smp_load_acquire(&pool->limit))
		return NULL;
	chunk = xa_load(&pool->chunks, nr / CP_FRAMES_PER_CHUNK);
	return chunk->frames + nr % CP_FRAMES_PER_CHUNK;
}

/* Adds a retired descriptor. */
static int cp_frame_describe(struct cp_pool *pool)
{
	struct cp_chunk *chunk;
	u32 nr = pool->limit;
	int err;

	chunk = xa_load(&pool->chunks, nr / CP_FRAMES_PER_CHUNK);
	if (!chunk) {
		/* kmalloc aligns a power of two to its size. */
		chunk = kzalloc(PAGE_SIZE, GFP_KERNEL);
		if (!chunk)
			return -ENOMEM;
		chunk->first = nr;
		err = xa_insert(&pool->chunks, nr / CP_FRAMES_PER_CHUNK, chunk, GFP_KERNEL);
		if (err) {
			kfree(chunk);
			return err;
		}
	}

	spin_lock(&pool->core->lock);
	list_add(&chunk->frames[nr % CP_FRAMES_PER_CHUNK].link, &pool->retired);
	/* Lockless walkers must find the chunk in place. */
	smp_store_release(&pool->limit, nr + 1);
	spin_unlock(&pool->core->lock);
	return 0;
}

/* Returns a new loose frame with no owner, or NULL. */
struct cp_frame *cp_frame_create(struct cp_pool *pool, gfp_t gfp)
{
	struct cp_frame *frame;
	struct folio *folio;

	lockdep_assert_held(&pool->core->held_lock);
	if (list_empty(&pool->retired) && cp_frame_describe(pool))
		return NULL;
	folio = folio_alloc(gfp | __GFP_NOWARN, pool->order);
	if (!folio)
		return NULL;
	/* Or a second folio_mark_accessed() would clear what cp_frame_dirty() looks for. */
	folio_set_active(folio);

	spin_lock(&pool->core->lock);
	frame = list_first_entry(&pool->retired, struct cp_frame, link);
	list_del(&frame->link);
	folio->private = frame;
	frame->folio = folio;
	frame->flags = 0;
	cp_frame_move(pool, frame, CP_FRAME_LOOSE);
	spin_unlock(&pool->core->lock);
	return frame;
}

static void cp_frame_uncharge(struct cp_pool *pool, struct cp_frame *frame)
{
	if (frame->owner)
		cp_account_charge(frame->owner, -(1L << pool->order));
	frame->owner = NULL;
}

/* Gives an empty, loose frame's memory back to the kernel. */
void cp_frame_retire(struct cp_pool *pool, struct cp_frame *frame)
{
	struct folio *folio = frame->folio;

	spin_lock(&pool->core->lock);
	cp_frame_uncharge(pool, frame);
	frame->folio = NULL;
	cp_frame_move(pool, frame, CP_FRAME_RETIRED);
	list_add(&frame->link, &pool->retired);
	spin_unlock(&pool->core->lock);
	cp_frame_free_memory(folio);
}

/* The textbook fills frames in order, from where the hand last stopped. */
static struct cp_frame *cp_frame_next_in_order(struct cp_pool *pool)
{
	struct cp_frame *frame = list_first_entry(&pool->free, struct cp_frame, link);

	while (pool->nr_free > 1) {
		frame = cp_frame_at(pool, pool->fill_cursor++ % pool->limit);
		if (frame->state == CP_FRAME_FREE)
			break;
	}
	pool->fill_cursor = cp_frame_nr(frame) + 1;
	return frame;
}

/* There must be one. */
struct cp_frame *cp_frame_take_free(struct cp_pool *pool)
{
	struct cp_frame *frame = list_first_entry(&pool->free, struct cp_frame, link);

	if (pool->core->mode.fill_in_order)
		frame = cp_frame_next_in_order(pool);
	list_del(&frame->link);
	pool->nr_free--;
	cp_frame_move(pool, frame, CP_FRAME_LOOSE);
	frame->history = 0;
	frame->idle_ticks = 0;
	return frame;
}

/*
 * Takes up to @nr free frames, within the budgets over @process.  They come
 * loose and unlocked, and still hold the bytes of their last page.
 */
unsigned int cp_frames_take(struct cp_pool *pool, struct cp_account *process,
			    struct cp_frame **frames, unsigned int nr)
{
	struct cp_core *core = pool->core;
	unsigned int i;

	spin_lock(&core->lock);
	nr = min3((unsigned long)nr, pool->nr_free, cp_account_headroom(process) >> pool->order);
	for (i = 0; i < nr; i++) {
		frames[i] = cp_frame_take_free(pool);
		frames[i]->owner = process;
	}
	cp_account_charge(process, (long)nr << pool->order);
	spin_unlock(&core->lock);
	return nr;
}

static void cp_frame_count_evicting(struct cp_pool *pool, struct cp_frame *frame, long nr)
{
	struct cp_account *group;

	for (group = frame->owner->parent; group; group = group->parent)
		group->evicting += nr * (1L << pool->order);
}

void cp_frame_begin_evicting(struct cp_pool *pool, struct cp_frame *frame)
{
	lockdep_assert_held(&pool->core->lock);
	set_bit(CP_EVICTING, &frame->flags);
	pool->evicting.nr++;
	pool->evicting.moved_at = jiffies;
	cp_frame_count_evicting(pool, frame, 1);
}

void cp_frame_end_evicting(struct cp_pool *pool, struct cp_frame *frame)
{
	lockdep_assert_held(&pool->core->lock);
	if (!cp_frame_test(frame, CP_EVICTING))
		return;
	clear_bit(CP_EVICTING, &frame->flags);
	pool->evicting.nr--;
	pool->evicting.nr_overdue = min(pool->evicting.nr_overdue, pool->evicting.nr);
	pool->evicting.moved_at = jiffies;
	cp_frame_count_evicting(pool, frame, -1);
	pool->core->frame_events++;
}

static void cp_frame_reset(struct cp_pool *pool, struct cp_frame *frame)
{
	struct folio *folio = frame->folio;

	if (frame->owner)
		cp_frame_end_evicting(pool, frame);
	cp_frame_uncharge(pool, frame);
	if (folio_test_dirty(folio))
		folio_clear_dirty(folio);
	if (folio_test_referenced(folio))
		folio_clear_referenced(folio);
	frame->flags &= BIT(CP_LOAN) | BIT(CP_RECALLED);
}

/* Frees a loose, unlocked frame that nothing refers to.  Call cp_frames_wake() after. */
void cp_frame_free(struct cp_pool *pool, struct cp_frame *frame)
{
	cp_frame_reset(pool, frame);
	pool->core->frame_events++;
	if (cp_frame_test(frame, CP_RECALLED)) {
		cp_frame_move(pool, frame, CP_FRAME_RETURNED);
		return;
	}

	cp_frame_move(pool, frame, CP_FRAME_FREE);
	list_add_tail(&frame->link, &pool->free);
	if (++pool->nr_free == pool->nr_frames + pool->loans.nr && list_empty(&pool->hands)) {
		/* An emptied pool starts afresh. */
		pool->fill_cursor = 0;
		pool->hand.generation = 0;
		pool->ahead_waste = 0;
	}
}

void cp_frames_wake(struct cp_core *core)
{
	if (wq_has_sleeper(&core->frame_wait))
		wake_up_all(&core->frame_wait);
}

void cp_frames_put(struct cp_pool *pool, struct cp_frame **frames, unsigned int nr)
{
	unsigned int i;

	if (!nr)
		return;
	spin_lock(&pool->core->lock);
	for (i = 0; i < nr; i++)
		cp_frame_free(pool, frames[i]);
	spin_unlock(&pool->core->lock);
	cp_frames_wake(pool->core);
}

/* For a frame that could be freed, and is no loan. */
void cp_frame_give_to_tier(struct cp_pool *pool, struct cp_frame *frame)
{
	spin_lock(&pool->core->lock);
	cp_frame_reset(pool, frame);
	cp_frame_move(pool, frame, CP_FRAME_PACKED);
	pool->nr_packed++;
	spin_unlock(&pool->core->lock);
}

void cp_frame_take_from_tier(struct cp_pool *pool, struct cp_frame *frame)
{
	spin_lock(&pool->core->lock);
	pool->nr_packed--;
	cp_frame_move(pool, frame, CP_FRAME_LOOSE);
	cp_frame_free(pool, frame);
	spin_unlock(&pool->core->lock);
	cp_frames_wake(pool->core);
}

/* Locks a frame found by number, if it holds a page and is not in transit. */
bool cp_frame_trylock(struct cp_pool *pool, struct cp_frame *frame)
{
	bool locked;

	spin_lock(&pool->core->lock);
	locked = READ_ONCE(frame->state) >= CP_FRAME_ARRIVED && folio_trylock(frame->folio);
	if (locked && !frame->folio->mapping) {
		folio_unlock(frame->folio);
		locked = false;
	}
	spin_unlock(&pool->core->lock);
	return locked;
}
