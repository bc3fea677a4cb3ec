/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The state of the module, and the order of its locks.
 *
 * Outermost first:
 *
 *  0. space->lock		one call that maps or unmaps captured memory
 *  0a. spaces->probe_lock	starting and ending the watch on system calls
 *  0b. spaces->attach_lock	changing the attachments, which are read under RCU
 *  1. core->config_lock	one change of size, policy, scope or limits at a time
 *  2. mmap_lock, or a VMA's	the kernel's; dropped before a fault's first wait
 *  2a. spaces->lock		the list of captured address spaces
 *  3. region->freeze_lock	a snapshot or a discard; faults wait behind a snapshot
 *  4. core->accounts_lock	walking and freeing accounts; the monitor's figures
 *  5. region->lock		a region's views and their reservations
 *  6. core->views_lock		the list of all views
 *  7. core->held_lock		one pass over held frames and loans
 *  8. core->hands_sem		read by a scan; written to move frames between hands
 *  9. a frame's page lock	which page it holds, mapping it, starting a write
 *  9a. codec->lock		a compressor's memory
 * 10. i_mmap_rwsem, then a page-table lock
 * 11. a table lock		the entries of a leaf and of its siblings
 * 11a. the tier lock		compressed pages, their index and their frames
 * 12. core->lock		frame states and lists, policies, room, account sizes
 *     slots->lock		the slot map
 * 12a. stock->lock		one CPU's spare frames, and those that have arrived on it
 * 13. space->measure_lock	what a space has charged to its job outside the pool
 *
 * Locks 4 to 12a are never held while waiting for the disk or for a free frame.
 * A task that waits for a second page lock takes them in ascending page order
 * within one view, or owns the second frame alone.
 */
#ifndef CP_CORE_H
#define CP_CORE_H

#include <linux/hashtable.h>
#include <linux/miscdevice.h>
#include <linux/mutex.h>
#include <linux/rwsem.h>
#include <linux/wait.h>
#include <linux/workqueue.h>

#include "pool/frame.h"
#include "pool/tick.h"

#define CP_TABLE_LOCK_BITS	7

enum cp_scope {
	CP_SCOPE_GLOBAL,
	CP_SCOPE_PROCESS,
	CP_SCOPE_JOB,
};

/* What exact= and bits= come to, decided once at load. */
struct cp_mode {
	bool one_at_a_time;	/* one eviction a miss, and the hand waits for its write */
	bool fill_in_order;	/* free frames are taken from where the hand stopped */
	bool fetch_ahead;
	bool map_around;
	bool stock_frames;	/* each CPU takes frames, and hands them over, in batches */
	bool skip_zeros;	/* a page of zeros is not written */
	bool bits_by_fault;	/* use and stores are learnt from faults, not page tables */
	bool flush_each_scan;	/* TLBs are flushed when a scan has cleared a bit */
	bool flush_each_tick;	/* or else at the next tick */
};

struct cp_defer_reserve {
	raw_spinlock_t lock;	/* guards the list; nothing nests in it */
	struct list_head items;
	unsigned int nr;
	bool used;
	struct work_struct refill;
};

/* The address spaces whose anonymous memory is in the pool. */
struct cp_spaces {
	struct mutex lock;		/* lock 2a */
	struct list_head all;
	DECLARE_HASHTABLE(by_mm, 10);
	struct delayed_work sweep;
	struct mutex probe_lock;	/* lock 0a */
	bool probing;			/* system calls and exits are being watched */
	bool measuring;			/* and so are the kernel's counts of pages */
	atomic_t nr_starting;		/* spaces that are not in the list yet */
	struct mutex attach_lock;	/* lock 0b */
	struct list_head attachments;
};

struct cp_core {
	/* Fixed at load. */
	struct cp_mode mode;
	bool verify;
	struct cp_backing *backing;	/* or NULL */
	struct cp_engine *engine;
	struct cp_stats __percpu *stats;
	struct kmem_cache *leaf_cache;
	struct vfsmount *mount;
	struct workqueue_struct *reclaim_wq;
	struct workqueue_struct *teardown_wq;
	struct miscdevice misc;
	struct dentry *debugfs;

	unsigned int pause_limit_ms;
	unsigned int starve_limit_ms;
	unsigned int spin_limit_us;
	unsigned int discard;
	unsigned int chase;

	/* These decide a frame's hand, so they change only while the hands are suspended. */
	const struct cp_policy_ops *policy;
	enum cp_scope scope;
	unsigned int load_control;

	struct cp_policy_params params;
	unsigned int hands_generation;
	bool hands_suspended;

	struct mutex config_lock;		/* lock 1 */
	struct mutex accounts_lock;		/* lock 4 */
	struct mutex views_lock;		/* lock 6 */
	struct mutex held_lock;			/* lock 7 */
	struct rw_semaphore hands_sem;		/* lock 8 */
	struct {
		spinlock_t lock;		/* lock 11 */
	} ____cacheline_aligned table_locks[1 << CP_TABLE_LOCK_BITS];
	spinlock_t lock;			/* lock 12 */

	struct cp_pool pools[CP_NR_POOLS];
	wait_queue_head_t frame_wait;
	unsigned long frame_events;	/* frames freed or drained, evictions given up */

	struct list_head accounts;	/* parents before children */
	DECLARE_HASHTABLE(account_hash, 8);
	unsigned long guaranteed;	/* the sum of all jobs' min */
	unsigned int nr_overflowing;	/* accounts with more room than max */
	u64 last_account_id;

	struct list_head views;
	atomic64_t last_region_id;
	atomic_t nr_file_regions;
	atomic_long_t nr_leaves;

	struct cp_monitor monitor;
	struct cp_loadctl loadctl;
	struct cp_defer_reserve defer;
	struct cp_spaces spaces;
};

#define cp_for_each_pool(pool, core) \
	for (pool = (core)->pools; pool < (core)->pools + CP_NR_POOLS; pool++)

/* Both pools together, in 4 KiB pages. */
static inline unsigned long cp_core_pages(struct cp_core *core)
{
	return READ_ONCE(core->pools[CP_POOL_SMALL].nr_frames) +
	       (READ_ONCE(core->pools[CP_POOL_HUGE].nr_frames) << CP_HUGE_ORDER);
}

#endif /* CP_CORE_H */
