/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A replacement policy orders frames and judges samples.  It takes no lock,
 * does no I/O and allocates nothing, and it sees the kernel only through
 * policy-env.h, so the same file builds into the module and the simulator.
 *
 * When frames are wanted, the driver repeats:
 *
 *	node = next();			up to CP_POLICY_BATCH times
 *	read and clear each node's accessed bit, outside the policy's lock
 *	verdict = judge(node, sample);	in the same order
 *
 * A frame that cannot be sampled may be judged at once, as CP_SAMPLE_BUSY.
 * With exact=1 a batch is one node and the driver stops at the first victim.
 * Otherwise it gathers dozens of victims before any is replaced, and several
 * batches can be out at once.  Hardware reports no hits, so there is no hook
 * for them.
 */
#ifndef CP_POLICY_H
#define CP_POLICY_H

#include <policy-env.h>

#define CP_POLICY_BATCH		64

/* One for each frame.  All of it is the policy's, from insert() until it leaves. */
struct cp_policy_node {
	struct list_head link;
	union {
		u32 word[4];
		struct cp_policy_node *child[2];
	};
};

/* Settings that may change at any time between two calls. */
struct cp_policy_params {
	u32 chances;
	u32 seed;
};

/* One instance, behind one hand.  The driver zeroes @state before init(). */
struct cp_policy {
	const struct cp_policy_params *params;
	u32 nr_frames;		/* inserted and not yet gone; kept by the driver */
	u32 capacity;		/* about how many it will have when the pool is full */
	const char *why;	/* set by judge() for each victim: a short, constant phrase */
	u64 state[24];
};

/* Why a frame arrives. */
enum cp_arrival {
	CP_ARRIVAL_MISS,	/* by a fault, which will set its accessed bit */
	CP_ARRIVAL_AHEAD,	/* read ahead and since used; its bit is now clear */
	CP_ARRIVAL_RESCUED,	/* a victim that was used again or could not be written */
	CP_ARRIVAL_MOVED,	/* from another policy or hand, with no history */
};

#define CP_SAMPLE_ACCESSED	(1U << 0)
#define CP_SAMPLE_DIRTY		(1U << 1)
/* Pinned or in use: not sampled, and the verdict must be CP_KEEP. */
#define CP_SAMPLE_BUSY		(1U << 2)

enum cp_verdict {
	CP_KEEP,		/* judge() has queued the node again */
	CP_CLEAN,		/* the same, and the driver writes the page out */
	CP_EVICT,		/* the node has left the policy */
};

/**
 * struct cp_policy_ops - a replacement policy
 * @name: as users type it
 * @blind: it ignores accessed bits, so the driver leaves them alone
 * @init: start with no frames
 * @insert: queue a node, already counted in nr_frames.  @history is what
 *	history() gave when the page was last evicted, or 0.  It may come from
 *	another policy or instance, so no value may do harm.
 * @remove: forget a queued node; never one between next() and judge()
 * @next: unqueue and return the node to sample, or NULL if none is queued.
 *	Repeated calls must reach every node, even if some are always busy.
 * @judge: decide on a node from next()
 * @history: optional: what a victim should remember, asked right after judge()
 * @peek: optional: the node under the hand, for display
 * @mark: optional: a small figure about a queued node, for display
 */
struct cp_policy_ops {
	const char *name;
	bool blind;
	void (*init)(struct cp_policy *policy);
	void (*insert)(struct cp_policy *policy, struct cp_policy_node *node,
		       u64 history, enum cp_arrival arrival);
	void (*remove)(struct cp_policy *policy, struct cp_policy_node *node);
	struct cp_policy_node *(*next)(struct cp_policy *policy);
	enum cp_verdict (*judge)(struct cp_policy *policy,
				 struct cp_policy_node *node, unsigned int sample);
	u64 (*history)(struct cp_policy *policy, struct cp_policy_node *node);
	struct cp_policy_node *(*peek)(struct cp_policy *policy);
	u32 (*mark)(const struct cp_policy_node *node);
};

/* One line for each cp_policy_NAME, the default first. */
#define CP_FOR_EACH_POLICY(apply)	\
	apply(clock)			\
	apply(nth_chance)		\
	apply(clean_first)		\
	apply(fifo)			\
	apply(random)			\
	apply(adaptive)

#define CP_DECLARE_POLICY(name)	extern const struct cp_policy_ops cp_policy_##name;
CP_FOR_EACH_POLICY(CP_DECLARE_POLICY)

/* The same, ending in NULL. */
extern const struct cp_policy_ops *const cp_policies[];

#endif /* CP_POLICY_H */
