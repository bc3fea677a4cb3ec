// SPDX-License-Identifier: GPL-2.0-only
/*
 * Clock that spares an unused page for params->chances further laps.  More
 * chances come closer to LRU and cost more samples; none is plain clock.
 */
#include "ring.h"

enum { CHANCES_LEFT };	/* in node->word[] */

static void nth_chance_insert(struct cp_policy *policy, struct cp_policy_node *node,
			      u64 history, enum cp_arrival arrival)
{
	node->word[CHANCES_LEFT] = policy->params->chances;
	cp_ring_insert(policy, node, history, arrival);
}

static enum cp_verdict nth_chance_judge(struct cp_policy *policy, struct cp_policy_node *node,
					unsigned int sample)
{
	u32 limit = policy->params->chances;
	u32 left = min(node->word[CHANCES_LEFT], limit);	/* it may have been lowered */

	if (sample & CP_SAMPLE_BUSY)
		return cp_ring_keep(policy, node);

	if (sample & CP_SAMPLE_ACCESSED) {
		node->word[CHANCES_LEFT] = limit;
	} else if (left) {
		node->word[CHANCES_LEFT] = left - 1;
	} else {
		policy->why = "unused, with no chance left";
		return CP_EVICT;
	}
	return cp_ring_keep(policy, node);
}

static u32 nth_chance_mark(const struct cp_policy_node *node)
{
	return node->word[CHANCES_LEFT];
}

const struct cp_policy_ops cp_policy_nth_chance = {
	.name	= "nth-chance",
	.init	= cp_ring_init,
	.insert	= nth_chance_insert,
	.remove	= cp_ring_remove,
	.next	= cp_ring_next,
	.judge	= nth_chance_judge,
	.peek	= cp_ring_peek,
	.mark	= nth_chance_mark,
};
