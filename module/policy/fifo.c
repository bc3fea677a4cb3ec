// SPDX-License-Identifier: GPL-2.0-only
/* First in, first out, however a page is used. */
#include "ring.h"

static enum cp_verdict fifo_judge(struct cp_policy *policy, struct cp_policy_node *node,
				  unsigned int sample)
{
	if (sample & CP_SAMPLE_BUSY)
		return cp_ring_keep(policy, node);

	policy->why = "resident the longest";
	return CP_EVICT;
}

const struct cp_policy_ops cp_policy_fifo = {
	.name	= "fifo",
	.blind	= true,
	.init	= cp_ring_init,
	.insert	= cp_ring_insert,
	.remove	= cp_ring_remove,
	.next	= cp_ring_next,
	.judge	= fifo_judge,
	.peek	= cp_ring_peek,
};
