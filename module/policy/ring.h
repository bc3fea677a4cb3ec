/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A ring of frames, for policies that need no other order.  It is kept as a
 * queue whose head is under the hand, so its tail is just behind the hand:
 * where a victim's successor belongs, and where a spared frame ends up.
 */
#ifndef CP_POLICY_RING_H
#define CP_POLICY_RING_H

#include "policy.h"

static inline struct list_head *cp_ring(struct cp_policy *policy)
{
	return (struct list_head *)policy->state;
}

static inline void cp_ring_init(struct cp_policy *policy)
{
	INIT_LIST_HEAD(cp_ring(policy));
}

static inline void cp_ring_insert(struct cp_policy *policy, struct cp_policy_node *node,
				  u64 history, enum cp_arrival arrival)
{
	list_add_tail(&node->link, cp_ring(policy));
}

static inline void cp_ring_remove(struct cp_policy *policy, struct cp_policy_node *node)
{
	list_del(&node->link);
}

static inline struct cp_policy_node *cp_ring_peek(struct cp_policy *policy)
{
	return list_first_entry_or_null(cp_ring(policy), struct cp_policy_node, link);
}

static inline struct cp_policy_node *cp_ring_next(struct cp_policy *policy)
{
	struct cp_policy_node *node = cp_ring_peek(policy);

	if (node)
		list_del(&node->link);
	return node;
}

/* Let the hand pass over a frame. */
static inline enum cp_verdict cp_ring_keep(struct cp_policy *policy, struct cp_policy_node *node)
{
	list_add_tail(&node->link, cp_ring(policy));
	return CP_KEEP;
}

#endif /* CP_POLICY_RING_H */
