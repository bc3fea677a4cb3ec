// SPDX-License-Identifier: GPL-2.0-only
/* True LRU: a queue whose tail is the page used last. */
#include "ring.h"
#include "simulator.h"

static void lru_use(struct cp_policy *policy, struct cp_policy_node *node, u64 next_use)
{
	list_move_tail(&node->link, cp_ring(policy));
}

static enum cp_verdict lru_judge(struct cp_policy *policy, struct cp_policy_node *node,
				 unsigned int sample)
{
	policy->why = "used least recently";
	return CP_EVICT;
}

const struct sim_ideal sim_lru = {
	.ops = {
		.name	= "lru",
		.blind	= true,
		.init	= cp_ring_init,
		.insert	= cp_ring_insert,
		.next	= cp_ring_next,
		.judge	= lru_judge,
	},
	.use = lru_use,
};
