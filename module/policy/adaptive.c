// SPDX-License-Identifier: GPL-2.0-only
/* Hot and cold queues; a page turns hot when it is reused sooner than the oldest hot page. */
#include "policy.h"

enum { QUEUE, STAMP };
enum { FRESH, COLD, HOT, NR_QUEUES };

struct adaptive_state {
	struct list_head queue[NR_QUEUES];
	u32 length[NR_QUEUES];
	u32 now;
};

static struct adaptive_state *adaptive_state(struct cp_policy *policy)
{
	return (struct adaptive_state *)policy->state;
}

static void enqueue(struct adaptive_state *state, struct cp_policy_node *node, u32 queue)
{
	node->word[QUEUE] = queue;
	state->length[queue]++;
	list_add_tail(&node->link, &state->queue[queue]);
}

static struct cp_policy_node *head(struct adaptive_state *state, u32 queue)
{
	return list_first_entry_or_null(&state->queue[queue], struct cp_policy_node, link);
}

static void adaptive_init(struct cp_policy *policy)
{
	int queue;

	for (queue = 0; queue < NR_QUEUES; queue++)
		INIT_LIST_HEAD(&adaptive_state(policy)->queue[queue]);
}

static void adaptive_insert(struct cp_policy *policy, struct cp_policy_node *node,
			    u64 history, enum cp_arrival arrival)
{
	struct adaptive_state *state = adaptive_state(policy);
	struct cp_policy_node *oldest = head(state, HOT);
	bool hot = !oldest || (history && (s32)((u32)history - oldest->word[STAMP]) >= 0);

	node->word[STAMP] = ++state->now;
	enqueue(state, node, hot ? HOT : FRESH);
}

static void adaptive_remove(struct cp_policy *policy, struct cp_policy_node *node)
{
	adaptive_state(policy)->length[node->word[QUEUE]]--;
	list_del(&node->link);
}

static struct cp_policy_node *adaptive_next(struct cp_policy *policy)
{
	struct adaptive_state *state = adaptive_state(policy);
	struct cp_policy_node *node = NULL;
	int queue;

	if (state->length[FRESH] > 4)
		node = head(state, FRESH);
	else if (state->length[COLD] <= policy->nr_frames / 16)
		node = head(state, HOT);
	for (queue = COLD; !node && queue < COLD + NR_QUEUES; queue++)
		node = head(state, queue % NR_QUEUES);
	if (node)
		adaptive_remove(policy, node);
	return node;
}

static enum cp_verdict adaptive_judge(struct cp_policy *policy, struct cp_policy_node *node,
				      unsigned int sample)
{
	struct adaptive_state *state = adaptive_state(policy);

	if (node->word[QUEUE] == FRESH) {
		enqueue(state, node, COLD);
	} else if (sample & (CP_SAMPLE_ACCESSED | CP_SAMPLE_BUSY)) {
		node->word[STAMP] = state->now;
		enqueue(state, node, HOT);
	} else if (node->word[QUEUE] == HOT) {
		enqueue(state, node, COLD);
	} else {
		policy->why = "cold and unused";
		return CP_EVICT;
	}
	return CP_KEEP;
}

static u64 adaptive_history(struct cp_policy *policy, struct cp_policy_node *node)
{
	return node->word[STAMP];
}

const struct cp_policy_ops cp_policy_adaptive = {
	.name		= "adaptive",
	.init		= adaptive_init,
	.insert		= adaptive_insert,
	.remove		= adaptive_remove,
	.next		= adaptive_next,
	.judge		= adaptive_judge,
	.history	= adaptive_history,
};
