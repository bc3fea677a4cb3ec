// SPDX-License-Identifier: GPL-2.0-only
/*
 * Evict any page with equal probability.
 *
 * Picking the i-th of n frames wants an array, but a policy cannot allocate.
 * So the nodes form a complete binary tree, numbered from 1 like a heap: the
 * bits of a number below its highest spell the path from the root.
 */
#include "policy.h"

struct random_state {
	struct cp_policy_node *root;
	u32 nr_nodes;		/* in the tree */
	u64 generator;
	struct list_head busy;	/* not drawn again until a victim is found */
};

static_assert(sizeof(struct random_state) <= sizeof_field(struct cp_policy, state));

static struct random_state *random_state(struct cp_policy *policy)
{
	return (struct random_state *)policy->state;
}

/* In the tree a node is on no list: link.next is NULL and link.prev is its parent's. */
static bool in_tree(const struct cp_policy_node *node)
{
	return !node->link.next;
}

static void set_parent(struct cp_policy_node *node, struct list_head *parent)
{
	node->link.next = NULL;
	node->link.prev = parent;
}

static struct cp_policy_node **pointer_to(struct random_state *state, struct cp_policy_node *node)
{
	struct cp_policy_node *parent;

	if (!node->link.prev)
		return &state->root;
	parent = list_entry(node->link.prev, struct cp_policy_node, link);
	return &parent->child[parent->child[1] == node];
}

static struct cp_policy_node *tree_at(struct random_state *state, u32 number)
{
	struct cp_policy_node *node = state->root;
	int bit;

	for (bit = fls(number) - 2; bit >= 0; bit--)
		node = node->child[(number >> bit) & 1];
	return node;
}

static void tree_add(struct random_state *state, struct cp_policy_node *node)
{
	u32 number = ++state->nr_nodes;
	struct cp_policy_node *parent;

	node->child[0] = NULL;
	node->child[1] = NULL;
	if (number == 1) {
		state->root = node;
		set_parent(node, NULL);
		return;
	}
	parent = tree_at(state, number / 2);
	parent->child[number & 1] = node;
	set_parent(node, &parent->link);
}

/* The last node fills the gap. */
static void tree_del(struct random_state *state, struct cp_policy_node *node)
{
	struct cp_policy_node *last = tree_at(state, state->nr_nodes--);
	int side;

	*pointer_to(state, last) = NULL;
	if (last == node)
		return;

	*pointer_to(state, node) = last;
	*last = *node;
	for (side = 0; side < 2; side++)
		if (last->child[side])
			set_parent(last->child[side], &last->link);
}

/* SplitMix64, which is sound from any seed, scaled to [0, @bound). */
static u32 draw(struct random_state *state, u32 bound)
{
	u64 bits;

	state->generator += 0x9e3779b97f4a7c15ULL;
	bits = state->generator;
	bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9ULL;
	bits = (bits ^ (bits >> 27)) * 0x94d049bb133111ebULL;
	bits ^= bits >> 31;
	return ((bits >> 32) * bound + (((bits & 0xffffffff) * bound) >> 32)) >> 32;
}

static void readmit_busy(struct random_state *state)
{
	struct cp_policy_node *node, *after;

	list_for_each_entry_safe(node, after, &state->busy, link)
		tree_add(state, node);
	INIT_LIST_HEAD(&state->busy);
}

static void random_start(struct cp_policy *policy)
{
	struct random_state *state = random_state(policy);

	state->generator = policy->params->seed;
	INIT_LIST_HEAD(&state->busy);
}

static void random_insert(struct cp_policy *policy, struct cp_policy_node *node,
			  u64 history, enum cp_arrival arrival)
{
	tree_add(random_state(policy), node);
}

static void random_remove(struct cp_policy *policy, struct cp_policy_node *node)
{
	if (in_tree(node))
		tree_del(random_state(policy), node);
	else
		list_del(&node->link);
}

static struct cp_policy_node *random_next(struct cp_policy *policy)
{
	struct random_state *state = random_state(policy);
	struct cp_policy_node *node;

	if (!state->nr_nodes)
		readmit_busy(state);
	if (!state->nr_nodes)
		return NULL;

	node = tree_at(state, 1 + draw(state, state->nr_nodes));
	tree_del(state, node);
	return node;
}

static enum cp_verdict random_judge(struct cp_policy *policy, struct cp_policy_node *node,
				    unsigned int sample)
{
	struct random_state *state = random_state(policy);

	if (sample & CP_SAMPLE_BUSY) {
		list_add_tail(&node->link, &state->busy);
		return CP_KEEP;
	}

	readmit_busy(state);
	policy->why = "drawn at random";
	return CP_EVICT;
}

const struct cp_policy_ops cp_policy_random = {
	.name	= "random",
	.blind	= true,
	.init	= random_start,
	.insert	= random_insert,
	.remove	= random_remove,
	.next	= random_next,
	.judge	= random_judge,
};
