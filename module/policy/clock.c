// SPDX-License-Identifier: GPL-2.0-only
/* Second chance: evict the first page not used since the hand last passed. */
#include "ring.h"

static enum cp_verdict clock_judge(struct cp_policy *policy, struct cp_policy_node *node,
				   unsigned int sample)
{
	if (sample & (CP_SAMPLE_ACCESSED | CP_SAMPLE_BUSY))
		return cp_ring_keep(policy, node);

	policy->why = "not used since the hand last passed";
	return CP_EVICT;
}

const struct cp_policy_ops cp_policy_clock = {
	.name	= "clock",
	.init	= cp_ring_init,
	.insert	= cp_ring_insert,
	.remove	= cp_ring_remove,
	.next	= cp_ring_next,
	.judge	= clock_judge,
	.peek	= cp_ring_peek,
};
