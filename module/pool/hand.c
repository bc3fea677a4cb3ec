// SPDX-License-Identifier: GPL-2.0-only
/* The only caller of the policies: puts frames under hands and takes them out. */
#include "pool/account.h"
#include "pool/core.h"
#include "pool/stock.h"
#include "pool/view.h"

void cp_hand_init(struct cp_hand *hand, struct cp_account *account)
{
	hand->account = account;
	INIT_LIST_HEAD(&hand->link);
	INIT_LIST_HEAD(&hand->ahead);
	INIT_LIST_HEAD(&hand->late);
}

/* The hand under which @process's frames go. */
struct cp_hand *cp_hand_of(struct cp_pool *pool, struct cp_account *process)
{
	struct cp_account *job = process->parent;
	struct cp_core *core = pool->core;

	lockdep_assert_held(&core->lock);
	if (core->scope == CP_SCOPE_PROCESS)
		return &process->hands[pool->id];
	/* A budget can be kept cheaply only if the job's frames stand apart. */
	if (core->scope == CP_SCOPE_JOB || core->load_control ||
	    job->budgeted || job->user->budgeted)
		return &job->hands[pool->id];
	return &pool->hand;
}

unsigned long cp_hand_capacity(struct cp_pool *pool, struct cp_hand *hand)
{
	unsigned long capacity = cp_pool_capacity(pool);

	if (!list_is_singular(&pool->hands))
		capacity = min(capacity, max(hand->share, cp_hand_size(hand)));
	if (hand->account)
		capacity = min(capacity, cp_account_ceiling(hand->account) >> pool->order);
	return max(capacity, 1UL);
}

/* Whether all of @hand's frames are within a guarantee. */
bool cp_hand_protected(struct cp_pool *pool, struct cp_hand *hand)
{
	struct cp_account *account = hand->account;

	return account &&
	       cp_job_protected(pool, account->kind == CP_JOB ? account : account->parent);
}

/* Makes @hand ready for one more frame. */
static void cp_hand_open(struct cp_pool *pool, struct cp_hand *hand)
{
	struct cp_core *core = pool->core;
	struct cp_policy *policy = &hand->policy;

	if (list_empty(&hand->link)) {
		list_add_tail(&hand->link, &pool->hands);
		pool->nr_hands++;
		if (!hand->share)
			hand->share = pool->nr_frames / pool->nr_hands;
	}
	policy->capacity = cp_hand_capacity(pool, hand);
	if (hand->generation == core->hands_generation)
		return;

	hand->generation = core->hands_generation;
	hand->steps = 0;
	policy->params = &core->params;
	memset(policy->state, 0, sizeof(policy->state));
	core->policy->init(policy);
}

static void cp_hand_close_if_empty(struct cp_pool *pool, struct cp_hand *hand)
{
	if (cp_hand_size(hand))
		return;
	list_del_init(&hand->link);
	pool->nr_hands--;
}

static void cp_hand_set_aside(struct cp_pool *pool, struct cp_frame *frame)
{
	cp_frame_move(pool, frame, CP_FRAME_UNSORTED);
	list_add_tail(&frame->link, &pool->unsorted);
}

/* Gives a loose or arrived frame to the policy, with frame->history. */
void cp_hand_insert(struct cp_pool *pool, struct cp_frame *frame, enum cp_arrival arrival)
{
	struct cp_hand *hand = cp_hand_of(pool, frame->owner);

	if (pool->core->hands_suspended) {
		cp_hand_set_aside(pool, frame);
		return;
	}
	cp_hand_open(pool, hand);
	hand->policy.nr_frames++;
	hand->arrivals += arrival == CP_ARRIVAL_MISS;
	cp_frame_move(pool, frame, CP_FRAME_QUEUED);
	pool->core->policy->insert(&hand->policy, &frame->node,
				   arrival == CP_ARRIVAL_MOVED ? 0 : frame->history, arrival);
}

/* Keeps a frame that nobody has asked for outside the policy, until it is used. */
void cp_hand_insert_ahead(struct cp_pool *pool, struct cp_frame *frame)
{
	struct cp_hand *hand = cp_hand_of(pool, frame->owner);

	if (pool->core->hands_suspended) {
		cp_hand_set_aside(pool, frame);
		return;
	}
	cp_hand_open(pool, hand);
	hand->nr_ahead++;
	frame->since = hand->arrivals++;
	cp_frame_move(pool, frame, CP_FRAME_AHEAD);
	list_add_tail(&frame->link, &hand->ahead);
}

/* Makes a queued, ahead or unsorted frame loose. */
void cp_hand_remove(struct cp_pool *pool, struct cp_frame *frame)
{
	struct cp_hand *hand = cp_hand_of(pool, frame->owner);
	enum cp_frame_state state = frame->state;

	cp_frame_move(pool, frame, CP_FRAME_LOOSE);
	if (state == CP_FRAME_QUEUED) {
		pool->core->policy->remove(&hand->policy, &frame->node);
		hand->policy.nr_frames--;
		frame->history = 0;
	} else {
		list_del(&frame->link);
		if (state == CP_FRAME_UNSORTED)
			return;
		hand->nr_ahead--;
	}
	cp_hand_close_if_empty(pool, hand);
}

/* Takes a frame off whatever list it is on. */
void cp_frame_withdraw(struct cp_pool *pool, struct cp_frame *frame)
{
	if (frame->state == CP_FRAME_ARRIVED)
		cp_stock_hand_over(pool, frame->cpu);
	if (frame->state == CP_FRAME_HELD) {
		list_del(&frame->link);
		pool->held.nr--;
		cp_frame_move(pool, frame, CP_FRAME_LOOSE);
		clear_bit(CP_SUSPECT, &frame->flags);
		if (test_and_clear_bit(CP_LONG_HELD, &frame->flags)) {
			frame->owner->held[pool->id]--;
			pool->held.nr_long--;
		}
	} else if (frame->state != CP_FRAME_LOOSE) {
		cp_hand_remove(pool, frame);
	}
	cp_frame_end_evicting(pool, frame);
}

/* The next frame to sample.  It stays CP_FRAME_QUEUED, and must be judged. */
struct cp_frame *cp_hand_next(struct cp_pool *pool, struct cp_hand *hand)
{
	struct cp_core *core = pool->core;
	struct cp_policy_node *node;

	lockdep_assert_held(&core->lock);
	if (!hand->policy.nr_frames)
		return NULL;
	node = core->policy->next(&hand->policy);
	if (!node)
		return NULL;

	cp_stat_add(core->stats, CP_STAT_SCANNED, 1);
	if (++hand->steps >= hand->policy.nr_frames) {
		hand->steps = 0;
		cp_stat_add(core->stats, CP_STAT_LAPS, 1);
	}
	return container_of(node, struct cp_frame, node);
}

static void cp_hand_note_victim(struct cp_pool *pool, struct cp_frame *frame,
				unsigned int sample, const char *why)
{
	struct cp_victim *victim = &pool->victim;

	victim->count++;
	victim->frame = cp_frame_nr(frame);
	victim->region = cp_frame_region(frame)->id;
	victim->page = frame->folio->index;
	victim->uid = frame->owner->uid;
	victim->dirty = sample & CP_SAMPLE_DIRTY;
	victim->why = why;
}

/* A victim comes back loose, with frame->history set. */
enum cp_verdict cp_hand_judge(struct cp_pool *pool, struct cp_hand *hand,
			      struct cp_frame *frame, unsigned int sample)
{
	const struct cp_policy_ops *ops = pool->core->policy;
	struct cp_policy *policy = &hand->policy;
	enum cp_verdict verdict;

	lockdep_assert_held(&pool->core->lock);
	verdict = ops->judge(policy, &frame->node, sample);
	if (verdict != CP_EVICT)
		return verdict;

	policy->nr_frames--;
	frame->history = ops->history ? ops->history(policy, &frame->node) : 0;
	cp_frame_move(pool, frame, CP_FRAME_LOOSE);
	cp_hand_note_victim(pool, frame, sample, policy->why);
	cp_hand_close_if_empty(pool, hand);
	return verdict;
}

/*
 * Empties every hand, so that the caller can change the policy or what
 * cp_hand_of() depends on.  Faults go on meanwhile; reclaim waits.
 */
void cp_hands_suspend(struct cp_core *core)
{
	struct cp_frame *frame;
	struct cp_pool *pool;
	u32 nr;

	down_write(&core->hands_sem);
	spin_lock(&core->lock);
	core->hands_suspended = true;
	cp_for_each_pool(pool, core) {
		cp_for_each_frame(frame, nr, pool) {
			if (frame->state == CP_FRAME_QUEUED || frame->state == CP_FRAME_AHEAD) {
				cp_hand_remove(pool, frame);
				cp_hand_set_aside(pool, frame);
			}
			cond_resched_lock(&core->lock);
		}
	}
	spin_unlock(&core->lock);
}

void cp_hands_resume(struct cp_core *core)
{
	struct cp_frame *frame;
	struct cp_pool *pool;

	spin_lock(&core->lock);
	core->hands_suspended = false;
	core->hands_generation++;
	cp_for_each_pool(pool, core) {
		while (!list_empty(&pool->unsorted)) {
			frame = list_first_entry(&pool->unsorted, struct cp_frame, link);
			cp_hand_remove(pool, frame);
			cp_hand_insert(pool, frame, CP_ARRIVAL_MOVED);
			cond_resched_lock(&core->lock);
		}
	}
	spin_unlock(&core->lock);
	up_write(&core->hands_sem);
}

const struct cp_policy_ops *cp_policy_find(const char *name)
{
	const struct cp_policy_ops *const *ops;

	for (ops = cp_policies; *ops && !sysfs_streq((*ops)->name, name); ops++)
		;
	return *ops;
}
