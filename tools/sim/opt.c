// SPDX-License-Identifier: GPL-2.0-only
/* Belady's optimum: evict the page whose next use is furthest, found with a max-heap. */
#include "alloc.h"
#include "simulator.h"

#define NEVER	(1ULL << 63)

enum { PLACE };		/* in node->word[] */

struct opt_entry {
	u64 next_use;
	struct cp_policy_node *node;
};

struct opt_state {
	struct opt_entry *heap;
	size_t capacity;
	u32 length;
	u64 victim_next_use;
};

/* Among pages never used again, the one that came last into the trace goes first. */
u64 *sim_next_uses(const struct sim_ref *refs, size_t count, u32 nr_pages)
{
	u64 *next_uses = sim_alloc(count, sizeof(*next_uses));
	u64 *upcoming = sim_alloc(nr_pages, sizeof(*upcoming));

	for (u32 id = 0; id < nr_pages; id++)
		upcoming[id] = NEVER + id;
	for (size_t i = count; i--;) {
		next_uses[i] = upcoming[refs[i].id];
		upcoming[refs[i].id] = i;
	}
	free(upcoming);
	return next_uses;
}

static struct opt_state *opt_state(struct cp_policy *policy)
{
	return (struct opt_state *)policy->state;
}

static void put(struct opt_state *state, u32 place, struct opt_entry entry)
{
	state->heap[place] = entry;
	entry.node->word[PLACE] = place;
}

static void sift_up(struct opt_state *state, u32 place, struct opt_entry entry)
{
	for (; place && state->heap[(place - 1) / 2].next_use < entry.next_use;
	     place = (place - 1) / 2)
		put(state, place, state->heap[(place - 1) / 2]);
	put(state, place, entry);
}

static void sift_down(struct opt_state *state, u32 place, struct opt_entry entry)
{
	for (u32 child; (child = 2 * place + 1) < state->length; place = child) {
		if (child + 1 < state->length &&
		    state->heap[child + 1].next_use > state->heap[child].next_use)
			child++;
		if (state->heap[child].next_use <= entry.next_use)
			break;
		put(state, place, state->heap[child]);
	}
	put(state, place, entry);
}

static void opt_init(struct cp_policy *policy)
{
	*opt_state(policy) = (struct opt_state){};
}

static void opt_release(struct cp_policy *policy)
{
	free(opt_state(policy)->heap);
}

static void opt_insert(struct cp_policy *policy, struct cp_policy_node *node, u64 history,
		       enum cp_arrival arrival)
{
	struct opt_state *state = opt_state(policy);

	state->heap = sim_grow(state->heap, &state->capacity, state->length + 1,
			       sizeof(*state->heap));
	put(state, state->length++, (struct opt_entry){ 0, node });
}

/* A page's next use only ever moves further away. */
static void opt_use(struct cp_policy *policy, struct cp_policy_node *node, u64 next_use)
{
	sift_up(opt_state(policy), node->word[PLACE], (struct opt_entry){ next_use, node });
}

static struct cp_policy_node *opt_next(struct cp_policy *policy)
{
	struct opt_state *state = opt_state(policy);
	struct opt_entry top = state->heap[0];

	if (--state->length)
		sift_down(state, 0, state->heap[state->length]);
	state->victim_next_use = top.next_use;
	return top.node;
}

static enum cp_verdict opt_judge(struct cp_policy *policy, struct cp_policy_node *node,
				 unsigned int sample)
{
	policy->why = opt_state(policy)->victim_next_use >= NEVER ? "never used again" :
								    "next used furthest ahead";
	return CP_EVICT;
}

const struct sim_ideal sim_opt = {
	.ops = {
		.name	= "opt",
		.blind	= true,
		.init	= opt_init,
		.insert	= opt_insert,
		.next	= opt_next,
		.judge	= opt_judge,
	},
	.foresees = true,
	.use = opt_use,
	.release = opt_release,
};
