/* SPDX-License-Identifier: GPL-2.0-only */
/* Pools and their frames. */
#ifndef CP_FRAME_H
#define CP_FRAME_H

#include <linux/clockpool.h>
#include <linux/page_idle.h>
#include <linux/pagemap.h>
#include <linux/xarray.h>

#include "pool/compat.h"
#include "pool/hand.h"
#include "pool/miss-queue.h"
#include "pool/stats.h"
#include "pool/types.h"

/* The most frames that one step of reclaim, read-ahead or I/O handles. */
#define CP_BATCH	CP_POLICY_BATCH
/* One instruction can need this many pages at once. */
#define CP_MIN_FRAMES	4
#define CP_MAX_FRAMES	(U32_MAX / 4)
#define CP_HUGE_ORDER	(PMD_SHIFT - PAGE_SHIFT)

enum cp_pool_id {
	CP_POOL_SMALL,
	CP_POOL_HUGE,
	CP_NR_POOLS
};

/* Which list a frame is on. */
enum cp_frame_state {
	CP_FRAME_RETIRED,	/* pool->retired: a descriptor without memory */
	CP_FRAME_FREE,		/* pool->free */
	CP_FRAME_LOOSE,		/* being filled, evicted or freed, or spare in a stock */
	CP_FRAME_RETURNED,	/* none: a loan that has come back */
	CP_FRAME_PACKED,	/* a shelf of the compressed tier */
	/* From here on a frame becomes free only under its page lock. */
	CP_FRAME_ARRIVED,	/* a stock, on the way to its hand */
	CP_FRAME_QUEUED,	/* its hand's policy */
	CP_FRAME_AHEAD,		/* its hand's ahead list */
	CP_FRAME_UNSORTED,	/* pool->unsorted, while the hands are suspended */
	CP_FRAME_HELD,		/* pool->held.list: the kernel or the disk still uses it */
};

enum cp_frame_flag {
	CP_READING,		/* cleared by the interrupt that ends the read */
	CP_UNCHECKED,		/* read, but not yet decrypted and verified */
	CP_FAILED,		/* the read failed; the slot is still the page's */
	CP_WRITING,
	CP_EVICTING,		/* to be freed, unless used before its write ends */
	CP_PINNED,
	CP_YOUNG,		/* an access that the hand has yet to see */
	CP_USED,		/* an access that the survey has yet to see */
	CP_EXPOSED,		/* mapped writable since it was last clean: see cp_frame_dirty() */
	CP_SHARED,		/* a reference to it may be for another view, or for a file */
	CP_SUSPECT,		/* held when the hand last passed */
	CP_LONG_HELD,		/* counted in its owner's held */
	CP_LOAN,		/* stands in for a held frame */
	CP_RECALLED,		/* a loan that is no longer needed */
	CP_UNPACKED,		/* read from the compressed tier */
	CP_PROMPT,		/* missed soon after its eviction */
	CP_STREAMED,		/* read back well ahead of its task, for a stream or a pointer */
	CP_SCATTERED,		/* read back for a miss, along the trail or by a pointer */
	CP_DISPLACED,		/* to give up its packet or slot once it has been read */
};

/*
 * A frame that holds a page has folio->mapping and folio->index set, which
 * name the page, and folio->private pointing back here.  The mapping is its
 * region's, or the view->keys of the one view that has it.
 */
struct cp_frame {
	struct folio *folio;
	struct cp_leaf *leaf;		/* one of the leaves that have it; table lock */
	struct cp_account *owner;	/* the process that it is charged to */
	unsigned long flags;
	union {
		struct cp_policy_node node;
		struct {		/* while not queued */
			struct list_head link;
			u64 history;
			union {
				unsigned long since;
				unsigned int cpu;	/* whose stock it has arrived in */
			};
		};
	};
	cp_slot_t slot;			/* of the last I/O; CP_NO_SLOT means the file */
	u8 state;
	u8 idle_ticks;
};

#define CP_FRAMES_PER_CHUNK	((PAGE_SIZE - sizeof(long)) / sizeof(struct cp_frame))

/* One page of descriptors. */
struct cp_chunk {
	u32 first;
	struct cp_frame frames[CP_FRAMES_PER_CHUNK];
};

static inline u32 cp_frame_nr(const struct cp_frame *frame)
{
	const struct cp_chunk *chunk = (void *)((unsigned long)frame & PAGE_MASK);

	return chunk->first + (frame - chunk->frames);
}

/* The last frame that a policy chose, for display. */
struct cp_victim {
	u64 count;
	u64 region;
	pgoff_t page;
	const char *why;
	u32 frame;
	kuid_t uid;
	bool dirty;
};

struct cp_room {
	unsigned long total;
	unsigned long used;
	unsigned long changes;
	atomic_long_t for_files;	/* of used: in no table */
};

struct cp_held {
	struct list_head list;
	unsigned long nr;
	unsigned long nr_long;
	struct delayed_work work;
};

struct cp_loans {
	struct list_head list;		/* core->held_lock */
	unsigned long nr;
};

/* Victims that are not free yet. */
struct cp_evicting {
	unsigned long nr;
	unsigned long nr_overdue;	/* of nr: no longer waited for */
	unsigned long moved_at;		/* jiffies when an eviction last began or ended */
};

struct cp_writing {
	atomic_t nr;
	unsigned long began_at;		/* jiffies when a write last began */
	unsigned long failed_at;	/* jiffies when one last failed, or 0 */
};

/* Pages brought in, by how long they were away. */
struct cp_arrivals {
	atomic_long_t clock;		/* counts evictions, to measure refault distances */
	u32 scanned_at;			/* that clock when a scan last read ahead */
	atomic_long_t first_touches;
	atomic_long_t refaults[CLOCKPOOL_REFAULT_BUCKETS];
};

/* Which page left at each of the last evictions. */
struct cp_trail {
	u32 mask;
	u32 pages[];
};

struct cp_reclaim {
	struct work_struct work;
	unsigned long lead;		/* frames that streams are about to want */
	atomic_t nr_waiting;		/* tasks that found no free frame */
};

struct cp_stock;
struct cp_tier;

/* Frames of one size, and the slots behind them.  Counts are in frames. */
struct cp_pool {
	struct cp_core *core;
	enum cp_pool_id id;
	unsigned int order;

	struct xarray chunks;		/* of descriptors, which last until unload */
	u32 limit;			/* how many descriptors there are */
	u32 fill_cursor;		/* exact=1: where to look for a free frame */
	u32 steal_cursor;		/* where to look for a slot to take back */

	unsigned long nr_frames;	/* without loans */
	unsigned long nr_free;
	unsigned long nr_pinned;
	unsigned long nr_packed;	/* the tier's */
	struct list_head free;
	struct list_head retired;
	struct list_head unsorted;
	struct cp_stock __percpu *stocks;	/* or NULL */

	struct cp_hand hand;		/* the global one */
	struct list_head hands;
	unsigned int nr_hands;
	struct cp_victim victim;
	unsigned int ahead_waste;	/* recent share of read-ahead unused, of CP_WASTE_ALL */

	struct cp_slots slots;
	struct cp_tier *tier;		/* or NULL */
	struct cp_room room;
	struct cp_held held;
	struct cp_loans loans;
	struct cp_evicting evicting;
	struct cp_writing writing;
	struct cp_arrivals arrivals;
	struct cp_trail *trail;		/* or NULL */
	struct cp_reclaim reclaim;
	struct cp_miss_queue miss_queue;
};

#define CP_WASTE_ALL	65536

/* The frames that there are for whole pages. */
static inline unsigned long cp_pool_capacity(const struct cp_pool *pool)
{
	return max_t(long, READ_ONCE(pool->nr_frames) - READ_ONCE(pool->nr_packed), CP_MIN_FRAMES);
}

static inline void cp_trail_note(struct cp_pool *pool, u32 clock, pgoff_t index)
{
	struct cp_trail *trail = READ_ONCE(pool->trail);

	if (trail)
		WRITE_ONCE(trail->pages[clock & trail->mask], index);
}

void cp_frames_exit(struct cp_pool *pool);
size_t cp_pool_metadata(struct cp_pool *pool);

struct cp_frame *cp_frame_create(struct cp_pool *pool, gfp_t gfp);
void cp_frame_retire(struct cp_pool *pool, struct cp_frame *frame);
struct cp_frame *cp_frame_at(struct cp_pool *pool, u32 nr);

#define cp_for_each_frame(frame, nr, pool) \
	for (nr = 0; (frame = cp_frame_at(pool, nr)); nr++)

struct cp_frame *cp_frame_take_free(struct cp_pool *pool);
unsigned int cp_frames_take(struct cp_pool *pool, struct cp_account *process,
			    struct cp_frame **frames, unsigned int nr);
void cp_frames_put(struct cp_pool *pool, struct cp_frame **frames, unsigned int nr);
void cp_frames_wake(struct cp_core *core);

void cp_frame_move(struct cp_pool *pool, struct cp_frame *frame, enum cp_frame_state state);
void cp_frame_free(struct cp_pool *pool, struct cp_frame *frame);
void cp_frame_give_to_tier(struct cp_pool *pool, struct cp_frame *frame);
void cp_frame_take_from_tier(struct cp_pool *pool, struct cp_frame *frame);
void cp_frame_begin_evicting(struct cp_pool *pool, struct cp_frame *frame);
void cp_frame_end_evicting(struct cp_pool *pool, struct cp_frame *frame);

bool cp_frame_trylock(struct cp_pool *pool, struct cp_frame *frame);

static inline void cp_frame_assert_locked(const struct cp_frame *frame)
{
	VM_WARN_ON_ONCE(!folio_test_locked(frame->folio));
}

static inline bool cp_frame_test(const struct cp_frame *frame, enum cp_frame_flag flag)
{
	return test_bit(flag, &frame->flags);
}

static inline bool cp_frame_under_io(const struct cp_frame *frame)
{
	return READ_ONCE(frame->flags) & (BIT(CP_READING) | BIT(CP_WRITING));
}

/* Whether the frame's bytes are the page's.  Needs the page lock. */
static inline bool cp_frame_ready(const struct cp_frame *frame)
{
	return !test_bit_acquire(CP_READING, &frame->flags) &&
	       !(READ_ONCE(frame->flags) & (BIT(CP_UNCHECKED) | BIT(CP_FAILED)));
}

/*
 * Whether anything but the pool, page tables and @own references of the caller's
 * refers to the frame.  A false answer can be trusted while nothing maps it anew.
 */
static inline bool cp_frame_held_beyond(const struct cp_frame *frame, int own)
{
	int refs = folio_ref_count(frame->folio);

	/* Unmapping lowers the map count first. */
	smp_rmb();
	return refs != 1 + own + cp_folio_mapcount(frame->folio);
}

static inline bool cp_frame_held(const struct cp_frame *frame)
{
	return cp_frame_held_beyond(frame, 0);
}

/*
 * Fast get_user_pages() accepts a clean, writable PTE, and callers such as kernel
 * TLS then store without dirtying anything.  Its only trace is PG_referenced, so
 * on an exposed frame that counts as a store.  /proc/PID/clear_refs wipes the
 * trace, but PG_young with it, which we set to notice that.
 */
static inline bool cp_frame_dirty(const struct cp_frame *frame)
{
	struct folio *folio = frame->folio;
	bool unseen = test_bit_acquire(CP_EXPOSED, &frame->flags) &&
		      (folio_test_referenced(folio) ||
		       (IS_ENABLED(CONFIG_PAGE_IDLE_FLAG) && !folio_test_young(folio)));

	/* Whoever clears the trace has set PG_dirty before. */
	smp_rmb();
	return unseen || folio_test_dirty(folio);
}

/* Call before a locked frame gets a PTE that is writable, or can become so unseen. */
static inline void cp_frame_expose(struct cp_frame *frame)
{
	if (cp_frame_test(frame, CP_EXPOSED))
		return;
	if (folio_test_referenced(frame->folio))
		folio_clear_referenced(frame->folio);
	if (!folio_test_young(frame->folio))
		folio_set_young(frame->folio);
	set_bit(CP_EXPOSED, &frame->flags);
}

/* For a frame that nothing holds and no PTE lets anyone write. */
static inline void cp_frame_end_exposure(struct cp_frame *frame)
{
	if (!cp_frame_test(frame, CP_EXPOSED))
		return;
	if (cp_frame_dirty(frame) && !folio_test_dirty(frame->folio))
		folio_set_dirty(frame->folio);
	clear_bit_unlock(CP_EXPOSED, &frame->flags);
}

/* Whether only the pool refers to the locked frame.  If so, no new reference can come. */
static inline bool cp_frame_unreferenced(const struct cp_frame *frame)
{
	/* Pairs with the reference that fast GUP takes before it checks the PTE again. */
	smp_mb();
	return folio_ref_count(frame->folio) == 1;
}

/* Where a slot is in the backing, in 4 KiB pages; 0 for none. */
static inline u64 cp_slot_position(const struct cp_pool *pool, cp_slot_t slot)
{
	return slot ? pool->slots.base + ((u64)cp_slot_bit(slot) << pool->order) : 0;
}

#endif /* CP_FRAME_H */
