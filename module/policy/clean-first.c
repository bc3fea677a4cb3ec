// SPDX-License-Identifier: GPL-2.0-only
/*
 * Clock that prefers victims which need no write.  An unused dirty page is
 * cleaned and spared for one more lap.
 */
#include "ring.h"

enum { CLEANED };	/* in node->word[]: it has had that lap since its last use */

static void clean_first_insert(struct cp_policy *policy, struct cp_policy_node *node,
			       u64 history, enum cp_arrival arrival)
{
	node->word[CLEANED] = false;
	cp_ring_insert(policy, node, history, arrival);
}

static enum cp_verdict clean_first_judge(struct cp_policy *policy, struct cp_policy_node *node,
					 unsigned int sample)
{
	if (sample & (CP_SAMPLE_ACCESSED | CP_SAMPLE_BUSY)) {
		node->word[CLEANED] = false;
		return cp_ring_keep(policy, node);
	}

	/* Only once: the write may fail, and the sweep must end. */
	if (node->word[CLEANED]) {
		policy->why = "still unused a lap after it was cleaned";
		return CP_EVICT;
	}

	if (sample & CP_SAMPLE_DIRTY) {
		node->word[CLEANED] = true;
		cp_ring_keep(policy, node);
		return CP_CLEAN;
	}

	policy->why = "unused and clean";
	return CP_EVICT;
}

static u32 clean_first_mark(const struct cp_policy_node *node)
{
	return node->word[CLEANED];
}

const struct cp_policy_ops cp_policy_clean_first = {
	.name	= "clean-first",
	.init	= cp_ring_init,
	.insert	= clean_first_insert,
	.remove	= cp_ring_remove,
	.next	= cp_ring_next,
	.judge	= clean_first_judge,
	.peek	= cp_ring_peek,
	.mark	= clean_first_mark,
};
