// SPDX-License-Identifier: GPL-2.0-only
/*
 * A program that walks a list, a tree or an index again misses its pages in the
 * order of the last walk, wherever they lie.  That is the order of their eviction,
 * which the pool's trail remembers.  While a thread's misses follow the trail,
 * each fetches the pages that left next.  Random access almost never does.
 */
#include <linux/log2.h>
#include <linux/slab.h>

#include "fault/prefetch.h"
#include "fault/trail.h"
#include "pool/core.h"
#include "store/io.h"
#include "table/table.h"

#define CP_FOLLOWS_ALL		4096
#define CP_FOLLOWS_ENOUGH	(CP_FOLLOWS_ALL * 3 / 4)
/* The trail is made when it is first of use, with this many places for each frame at most. */
#define CP_TRAIL_LAPS		8
#define CP_TRAIL_MAX		((unsigned long)SZ_4M)

/* A batch of victims leaves in the order of its addresses, so the trail is only so exact. */
static unsigned int cp_trail_window(struct cp_pool *pool)
{
	return min_t(unsigned long, cp_pool_capacity(pool) / 16, CP_BATCH / 2);
}

/* Notes a miss that is in no stream.  Returns whether to fetch along the trail. */
bool cp_trail_rate(struct cp_follower *follower, struct cp_access *access)
{
	struct cp_pool *pool = access->view->region->pool;
	int step = access->evicted_at - follower->evicted_at;
	u32 distance = atomic_long_read(&pool->arrivals.clock) - access->evicted_at;
	unsigned int window = cp_trail_window(pool);

	/* Neighbours are fetched in pairs, and among the last few evicted any two are close. */
	if (!access->evicted_at || abs((long)(access->index - follower->index)) <= 1)
		return false;
	follower->rate -= DIV_ROUND_UP(follower->rate, 32);
	if (step && abs(step) <= 2 * window && distance > 8 * window)
		follower->rate += CP_FOLLOWS_ALL / 32;
	follower->index = access->index;
	follower->evicted_at = access->evicted_at;
	return follower->rate > CP_FOLLOWS_ENOUGH &&
	       READ_ONCE(pool->ahead_waste) < CP_WASTE_ALL / 2;
}

static struct cp_trail *cp_trail_of(struct cp_pool *pool)
{
	unsigned long nr = rounddown_pow_of_two(min(CP_TRAIL_LAPS * pool->nr_frames, CP_TRAIL_MAX));
	struct cp_trail *trail = READ_ONCE(pool->trail);

	if (trail)
		return trail;
	trail = kvzalloc(struct_size(trail, pages, nr), GFP_KERNEL | __GFP_NORETRY | __GFP_NOWARN);
	if (!trail)
		return NULL;
	trail->mask = nr - 1;
	if (cmpxchg(&pool->trail, NULL, trail))
		kvfree(trail);
	return pool->trail;
}

void cp_trail_fetch(struct cp_access *access)
{
	struct cp_pool *pool = access->view->region->pool;
	struct cp_prefetch fetch = { .access = access, .stride = 1, .scattered = true };
	struct cp_cursor cursor = { .view = access->view };
	unsigned int i, nr = 0, window = cp_trail_window(pool);
	struct cp_trail *trail = cp_trail_of(pool);
	pgoff_t indexes[CP_BATCH];

	for (i = 0; trail && i < 3 * window / 2; i++) {
		u32 clock = access->evicted_at - window / 2 + i;
		/* The trail has the low bits of a page's number, and not whose it is. */
		pgoff_t index = access->index +
				(int)(READ_ONCE(trail->pages[clock & trail->mask]) - access->index);

		if (clock && cp_cursor_seek(&cursor, index) &&
		    cursor.leaf->evicted_at[cursor.offset] == clock &&
		    !cp_tier_has(pool->tier, cursor.leaf->slot[cursor.offset]))
			indexes[nr++] = index;
	}
	cp_cursor_end(&cursor);
	cp_prefetch_pages(&fetch, indexes, nr);
}
