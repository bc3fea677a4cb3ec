// SPDX-License-Identifier: GPL-2.0-only
/*
 * A policy that scans and loops cannot flush.
 *
 * Clock gives every new page a full lap, so a stream of pages used once pushes
 * out all the others.  Here most frames are hot, under a clock of their own,
 * and a new page waits in a short cold queue.  It turns hot only on evidence:
 * it is used again while cold, or it returns after a shorter absence than the
 * oldest hot page has been idle.  That is the test of LIRS (Jiang and Zhang).
 * A scan never passes it, and nor does the part of a loop that did not fit, so
 * the part that did stays.
 *
 * The fault that brings a page in sets its accessed bit, which would make one
 * use look like two.  So a page starts in a third queue, fresh, and leaves it a
 * few arrivals later by a sample whose answer is ignored.  So does a page read
 * ahead, whose first use may not be over when it is seen.
 *
 * The right length for the cold queue depends on the load.  A page that returns
 * just after its eviction would have been a hit had its queue been a little
 * longer, so such near misses measure what a frame is worth to each queue, and
 * each moves the boundary toward its own.  When new pages keep returning, as
 * after a change of phase, the cold queue takes most of the pool.
 *
 * Time is counted in arrivals.  Every difference of times may wrap.
 */
#include "policy.h"

#define CREDIT_MAX	2	/* laps that a hot page can save up */
#define USES_MAX	7
#define RUN_MAX		32	/* near misses on one side that still lengthen the step */
#define HOT_STREAK_MAX	64	/* hot samples without a victim before cold has a turn */
#define HALF_SAMPLES	7	/* the allowance for each arrival */
#define FRACTION	256	/* of a frame: the unit of cold_share */
#define EPOCH_STEP	0x9e3779b9	/* the golden ratio, whose multiples keep apart */

/* A history is the page's last use, then its eviction's number, its uses and these. */
#define HISTORY_VALID		(1U << 0)
#define HISTORY_HOT		(1U << 1)
#define HISTORY_USES_SHIFT	2
#define HISTORY_NUMBER_SHIFT	5

enum adaptive_queue { FRESH, COLD, HOT, SPARE, NR_QUEUES };

struct adaptive_page {
	u32 last_use;
	u8 queue;
	bool hot;	/* in that queue, or fresh and bound for it */
	u8 credit;
	u8 uses;	/* seen by samples, less one for each eviction */
};

struct adaptive_state {
	struct list_head queues[NR_QUEUES];
	u32 now;
	u32 nr_hot;		/* not counting those between next() and judge() */
	u32 nr_spare;
	u32 hot_streak;
	u32 evictions[2];	/* of cold pages and of hot ones */
	bool has_evicted;
	int run;		/* of near misses: positive if cold, negative if hot */
	s64 cold_share;
	s64 allowance;		/* half samples not yet spent */
};

static_assert(sizeof(struct adaptive_page) <= sizeof_field(struct cp_policy_node, word));
static_assert(sizeof(struct adaptive_state) <= sizeof_field(struct cp_policy, state));

static struct adaptive_state *state_of(struct cp_policy *policy)
{
	return (struct adaptive_state *)policy->state;
}

static struct adaptive_page *page_of(struct cp_policy_node *node)
{
	return (struct adaptive_page *)node->word;
}

static struct cp_policy_node *head_of(struct adaptive_state *state, enum adaptive_queue queue)
{
	return list_first_entry_or_null(&state->queues[queue], struct cp_policy_node, link);
}

static u32 idle_time(struct adaptive_state *state, struct cp_policy_node *node)
{
	return state->now - page_of(node)->last_use;
}

static void enqueue(struct adaptive_state *state, struct cp_policy_node *node,
		    enum adaptive_queue queue)
{
	page_of(node)->queue = queue;
	state->nr_hot += page_of(node)->hot;
	state->nr_spare += queue == SPARE;
	list_add_tail(&node->link, &state->queues[queue]);
}

/* Long enough for a program to finish with the page it faulted on. */
static u32 fresh_time(const struct cp_policy *policy)
{
	return max(policy->capacity / 256, 2U);
}

static u32 cold_ceiling(const struct cp_policy *policy)
{
	return policy->capacity - policy->capacity / 4;
}

static u32 cold_floor(const struct cp_policy *policy)
{
	return min(2 * fresh_time(policy), policy->capacity / 2);
}

/* Frames for cold and fresh pages.  Clamped at each use, as the capacity may change. */
static u32 cold_target(struct cp_policy *policy)
{
	struct adaptive_state *state = state_of(policy);

	state->cold_share = max(state->cold_share, (s64)cold_floor(policy) * FRACTION);
	state->cold_share = min(state->cold_share, (s64)cold_ceiling(policy) * FRACTION);
	return (u64)state->cold_share / FRACTION;
}

/*
 * Near misses grow with the pool, so a step of a few frames suits any size.  A
 * run on one side means that the boundary is far off, and lengthens the step.
 */
static void note_near_miss(struct cp_policy *policy, bool hot)
{
	struct adaptive_state *state = state_of(policy);
	int sign = hot ? -1 : 1;
	int run = state->run * sign;
	s64 step;

	run = run < 0 ? run / 2 : min(run + 1, RUN_MAX);
	state->run = run * sign;

	step = min((s64)(4 + max(run, 0)) * FRACTION, (s64)policy->capacity * (FRACTION / 64));
	state->cold_share += sign * step;
}

/* Learn from a page's return, and say whether it has earned a hot frame. */
static bool refault(struct cp_policy *policy, u64 history)
{
	struct adaptive_state *state = state_of(policy);
	struct cp_policy_node *oldest = head_of(state, HOT);
	bool was_hot = history & HISTORY_HOT;
	u32 absence = state->now - (u32)(history >> 32);
	u32 distance = state->evictions[was_hot] - ((u32)history >> HISTORY_NUMBER_SHIFT);

	distance &= ~0U >> HISTORY_NUMBER_SHIFT;
	if (distance < max(policy->capacity / 8, 4U))
		note_near_miss(policy, was_hot);

	/*
	 * A page that was hot may take its frame back from the cold queue.  If
	 * that has none to give it would only displace an equal, and in a loop
	 * each would displace the next.
	 */
	if (was_hot && distance < policy->capacity && cold_target(policy) > cold_floor(policy))
		return true;

	if (!oldest)
		return true;

	/* By a margin, for the same reason.  Making room may take the hand a lap. */
	return absence <= idle_time(state, oldest) / 4 * 3 && state->allowance >= 0;
}

/* Frames left over by the hot and spare pages and the cold target; negative if they want more. */
static s64 surplus(struct cp_policy *policy)
{
	struct adaptive_state *state = state_of(policy);

	return (s64)policy->nr_frames - state->nr_hot - state->nr_spare - cold_target(policy);
}

/*
 * Frames that nobody has earned go to the first comer.  Once reclaim has begun
 * they are only lent, and the last lent goes first: nr_frames rises and falls
 * with batches and read-ahead, and each fall would otherwise cost hot pages.
 */
static void settle(struct cp_policy *policy, struct cp_policy_node *node)
{
	struct adaptive_state *state = state_of(policy);
	struct adaptive_page *page = page_of(node);
	u32 slack = state->has_evicted ? policy->nr_frames / 32 : 0;
	bool room = surplus(policy) > slack;

	if (room && !state->has_evicted)
		page->hot = true;
	enqueue(state, node, page->hot ? HOT : room ? SPARE : COLD);
}

static void adaptive_init(struct cp_policy *policy)
{
	static u32 epoch;	/* any value will do, so a race is harmless */
	struct adaptive_state *state = state_of(policy);
	int queue;

	for (queue = 0; queue < NR_QUEUES; queue++)
		INIT_LIST_HEAD(&state->queues[queue]);

	/* Count from far away, so that other instances' histories look ancient. */
	epoch += EPOCH_STEP;
	state->now = epoch;
	state->evictions[0] = epoch;
	state->evictions[1] = epoch;
}

static void adaptive_insert(struct cp_policy *policy, struct cp_policy_node *node,
			    u64 history, enum cp_arrival arrival)
{
	struct adaptive_state *state = state_of(policy);
	struct adaptive_page *page = page_of(node);

	state->allowance = min(state->allowance + HALF_SAMPLES, (s64)policy->capacity * 4);
	*page = (struct adaptive_page){ .last_use = ++state->now };

	if (arrival == CP_ARRIVAL_RESCUED) {
		page->hot = true;
	} else if (history & HISTORY_VALID) {
		page->uses = (history >> HISTORY_USES_SHIFT) & USES_MAX;
		page->hot = refault(policy, history);
		if (page->hot)
			page->credit = min_t(u8, page->uses, CREDIT_MAX - 1);
	}

	if (arrival == CP_ARRIVAL_MISS || arrival == CP_ARRIVAL_AHEAD)
		enqueue(state, node, FRESH);
	else
		settle(policy, node);
}

static void adaptive_remove(struct cp_policy *policy, struct cp_policy_node *node)
{
	state_of(policy)->nr_hot -= page_of(node)->hot;
	state_of(policy)->nr_spare -= page_of(node)->queue == SPARE;
	list_del(&node->link);
}

static struct cp_policy_node *adaptive_peek(struct cp_policy *policy)
{
	struct adaptive_state *state = state_of(policy);
	struct cp_policy_node *fresh = head_of(state, FRESH);
	struct cp_policy_node *cold = head_of(state, COLD);
	struct cp_policy_node *hot = head_of(state, HOT);
	bool over = surplus(policy) < 0;

	if (fresh && idle_time(state, fresh) + 1 >= fresh_time(policy))
		return fresh;
	if (state->nr_spare && (over || !cold))
		return list_last_entry(&state->queues[SPARE], struct cp_policy_node, link);
	if (hot && over && state->hot_streak < HOT_STREAK_MAX)
		return hot;
	if (cold)
		return cold;

	/* Enough laps to spend every credit: the hot pages are all busy or in use. */
	if (fresh && state->hot_streak / (CREDIT_MAX + 2) > state->nr_hot)
		return fresh;
	return hot ? hot : fresh;
}

static struct cp_policy_node *adaptive_next(struct cp_policy *policy)
{
	struct cp_policy_node *node = adaptive_peek(policy);

	if (node)
		adaptive_remove(policy, node);
	return node;
}

static void note_use(struct adaptive_state *state, struct adaptive_page *page)
{
	/* Each credit will cost a sample. */
	if (page->hot && page->credit < CREDIT_MAX && state->allowance >= 0)
		page->credit++;
	if (page->uses < USES_MAX)
		page->uses++;
	page->last_use = state->now;
	page->hot = true;
}

static enum cp_verdict adaptive_judge(struct cp_policy *policy, struct cp_policy_node *node,
				      unsigned int sample)
{
	struct adaptive_state *state = state_of(policy);
	struct adaptive_page *page = page_of(node);

	state->allowance = max(state->allowance - 2, (s64)policy->capacity * -16);
	if (page->queue == FRESH) {
		settle(policy, node);
		return CP_KEEP;
	}

	if (sample & (CP_SAMPLE_ACCESSED | CP_SAMPLE_BUSY)) {
		note_use(state, page);
	} else if (page->credit) {
		page->credit--;
	} else {
		state->evictions[page->hot]++;
		state->hot_streak = 0;
		state->has_evicted = true;
		policy->why = page->hot ? "hot, but unused and out of credit" :
					  "cold, and not used again since it arrived";
		return CP_EVICT;
	}

	state->hot_streak += page->queue == HOT;
	enqueue(state, node, HOT);
	return CP_KEEP;
}

static u64 adaptive_history(struct cp_policy *policy, struct cp_policy_node *node)
{
	struct adaptive_page *page = page_of(node);
	u32 number = state_of(policy)->evictions[page->hot] << HISTORY_NUMBER_SHIFT;
	u32 uses = page->uses ? page->uses - 1 : 0;

	return (u64)page->last_use << 32 | number | uses << HISTORY_USES_SHIFT |
	       (page->hot ? HISTORY_HOT : 0) | HISTORY_VALID;
}

/* 0 if cold, else one more than its credit. */
static u32 adaptive_mark(const struct cp_policy_node *node)
{
	const struct adaptive_page *page = (const struct adaptive_page *)node->word;

	return page->hot + page->credit;
}

const struct cp_policy_ops cp_policy_adaptive = {
	.name		= "adaptive",
	.init		= adaptive_init,
	.insert		= adaptive_insert,
	.remove		= adaptive_remove,
	.next		= adaptive_next,
	.judge		= adaptive_judge,
	.history	= adaptive_history,
	.peek		= adaptive_peek,
	.mark		= adaptive_mark,
};
