/* SPDX-License-Identifier: GPL-2.0-only */
/* A simulated pool.  It drives a policy from module/policy/ the way the module does. */
#ifndef SIM_SIMULATOR_H
#define SIM_SIMULATOR_H

#include "pages.h"
#include "policy.h"

#define SIM_NO_FRAME	UINT32_MAX
#define SIM_FRAMES_MAX	(1U << 30)
#define SIM_BATCH_AUTO	UINT32_MAX

/*
 * A policy that is told of every reference and of the future, as none in the
 * module can be.  Its ops name and judge; the rest of them may be missing.
 */
struct sim_ideal {
	struct cp_policy_ops ops;
	bool foresees;
	/* @next_use is the place of the page's next reference, if it foresees. */
	void (*use)(struct cp_policy *policy, struct cp_policy_node *node, u64 next_use);
	void (*release)(struct cp_policy *policy);
};

extern const struct sim_ideal sim_lru, sim_opt;

/* For each reference, the place of the next to its page: @count or more if there is none. */
u64 *sim_next_uses(const struct sim_ref *refs, size_t count, u32 nr_pages);

struct sim_config {
	const struct cp_policy_ops *ops;
	struct cp_policy_params params;
	u32 frames;
	u32 batch;	/* victims a round; 0 or 1 is exact=1 */
};

struct sim_counts {
	u64 references;
	u64 misses;
	u64 evictions;
	u64 page_ins;	/* misses on pages written out before; the rest are zeros */
	u64 page_outs;
	u64 scanned;
};

struct sim_page {
	u32 frame;
	bool accessed;
	bool dirty;
	bool stored;
};

struct sim_frame {
	struct cp_policy_node node;
	u32 id;
	bool used;
};

struct sim_victim {
	u32 id;
	u32 frame;
	bool dirty;
	const char *why;
};

struct sim_pool {
	struct sim_config config;
	const struct sim_ideal *ideal;
	struct cp_policy policy;
	struct sim_counts counts;
	struct sim_victim victim;	/* the last, if counts.evictions */
	struct sim_frame *frames;
	u32 cursor;			/* where the search for a free frame starts */
	u32 *freed;			/* by the last round, and not yet used */
	u32 nr_freed;
	struct sim_page *pages;		/* by id, as is the next */
	u64 *history;
	u32 nr_pages;
	size_t page_capacity;
};

/* The module's policies, then lru and opt, then NULL. */
const struct cp_policy_ops *sim_policy_at(unsigned int index);
const struct cp_policy_ops *sim_policy_find(const char *name);
bool sim_policy_foresees(const struct cp_policy_ops *ops);

struct sim_pool *sim_pool_new(const struct sim_config *config);
void sim_pool_free(struct sim_pool *pool);

/* Ids below @nr_pages may be used from now on. */
void sim_pool_expect(struct sim_pool *pool, u32 nr_pages);

/* Before any reference: put a page in the next frame, going round from pool->cursor. */
void sim_pool_preload(struct sim_pool *pool, struct sim_ref ref, bool accessed, u64 next_use);

/* @next_uses may be NULL unless the policy foresees. */
void sim_pool_run(struct sim_pool *pool, const struct sim_ref *refs, const u64 *next_uses,
		  size_t count);

/* The frame that the next miss looks at first, or SIM_NO_FRAME. */
u32 sim_pool_hand(struct sim_pool *pool);
u32 sim_pool_mark(const struct sim_pool *pool, u32 frame);

#endif /* SIM_SIMULATOR_H */
