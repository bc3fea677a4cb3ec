// SPDX-License-Identifier: GPL-2.0-only
/*
 * Each hand has a share, and reclaim takes from the one furthest above it.  At
 * its share, a hand that faults therefore replaces only its own frames.
 *
 * A hand whose working set fits an equal split gets just that, which lends its
 * idle frames out.  The others divide the rest: half equally, half by their
 * fault rates.  Shares move a quarter of the way at each tick.
 */
#include "balance/quota.h"
#include "pool/account.h"
#include "pool/core.h"

/* How long a hand that yielded nothing is passed over, if there is another. */
#define CP_STUCK_FOR		(HZ / 10)
#define CP_FILL_ROUNDS		4
#define CP_NO_TARGET		ULONG_MAX

/* Reasons to reclaim from a hand, the weakest first; below them, sizes and rates. */
#define CP_RANK_HUNGRY		BIT_ULL(47)
#define CP_RANK_OVER_SHARE	BIT_ULL(48)
#define CP_RANK_UNPROTECTED	BIT_ULL(49)
#define CP_RANK_FRUITFUL	BIT_ULL(50)

static u64 cp_quota_rank(struct cp_pool *pool, struct cp_hand *hand)
{
	unsigned long size = cp_hand_size(hand), stuck_at = READ_ONCE(hand->stuck_at);
	u64 rank = 1 + hand->weight;

	/* The free frames can leave all below their shares.  One that fits must not pay then. */
	if (size > hand->share)
		rank = CP_RANK_OVER_SHARE + ((size - hand->share) << pool->order);
	else if (hand->want > hand->target)
		rank += CP_RANK_HUNGRY;
	if (!cp_hand_protected(pool, hand))
		rank += CP_RANK_UNPROTECTED;
	if (!stuck_at || time_after(jiffies, stuck_at + CP_STUCK_FOR))
		rank += CP_RANK_FRUITFUL;
	return rank;
}

/*
 * Chooses the hand to reclaim from: in *@pool or, to keep @limit within its
 * max, among that account's own in either pool.  Release with cp_quota_put().
 */
struct cp_hand *cp_quota_pick(struct cp_pool **pool, struct cp_account *limit)
{
	struct cp_pool *wanted = *pool, *each;
	struct cp_core *core = wanted->core;
	struct cp_hand *hand, *best = NULL;
	u64 rank, best_rank = 0;

	spin_lock(&core->lock);
	cp_for_each_pool(each, core) {
		if (!limit && each != wanted)
			continue;
		list_for_each_entry(hand, &each->hands, link) {
			if (limit ? !cp_account_within(hand->account, limit) :
				    cp_hand_protected(each, hand))
				continue;
			rank = cp_quota_rank(each, hand);
			if (rank > best_rank) {
				best = hand;
				best_rank = rank;
				*pool = each;
			}
		}
	}
	if (best && best->account)
		cp_account_get(best->account);
	spin_unlock(&core->lock);
	return best;
}

void cp_quota_put(struct cp_hand *hand, bool fruitful)
{
	WRITE_ONCE(hand->stuck_at, fruitful ? 0 : jiffies);
	if (hand->account)
		cp_account_put(hand->account);
}

static void cp_quota_gather(struct cp_pool *pool)
{
	struct cp_core *core = pool->core;
	struct cp_account *process;
	struct cp_hand *hand;

	list_for_each_entry(hand, &pool->hands, link) {
		hand->want = 0;
		hand->weight = 0;
		hand->target = CP_NO_TARGET;
	}
	cp_for_each_account(process, core) {
		struct cp_usage *usage = &process->usage;

		if (process->kind != CP_PROCESS || cp_account_paused(process))
			continue;
		hand = cp_hand_of(pool, process);
		/* A margin for the estimate's error, and for growth. */
		hand->want += (usage->working_set * 9 / 8 + usage->arrivals) >> pool->order;
		hand->weight += usage->arrival_rate;
	}
	list_for_each_entry(hand, &pool->hands, link)
		if (hand->account)
			hand->want = min(hand->want,
					 cp_account_ceiling(hand->account) >> pool->order);
}

/* Satisfies the hands that want no more than an equal split of what is left. */
static unsigned int cp_quota_fill(struct cp_pool *pool, unsigned long *left)
{
	unsigned int round, hungry = pool->nr_hands;
	struct cp_hand *hand;

	for (round = 0; hungry && round < CP_FILL_ROUNDS; round++) {
		unsigned long equal = *left / hungry;

		list_for_each_entry(hand, &pool->hands, link) {
			if (hand->target == CP_NO_TARGET && hand->want <= equal) {
				hand->target = hand->want;
				*left -= hand->want;
				hungry--;
			}
		}
	}
	return hungry;
}

void cp_quota_update(struct cp_pool *pool)
{
	unsigned long left, weights = 0;
	struct cp_hand *hand;
	unsigned int hungry;

	lockdep_assert_held(&pool->core->accounts_lock);
	spin_lock(&pool->core->lock);
	cp_quota_gather(pool);
	left = pool->nr_frames ? cp_pool_capacity(pool) : 0;
	hungry = cp_quota_fill(pool, &left);

	list_for_each_entry(hand, &pool->hands, link)
		if (hand->target == CP_NO_TARGET)
			weights += hand->weight + 1;
	list_for_each_entry(hand, &pool->hands, link) {
		if (hand->target == CP_NO_TARGET)
			hand->target = left / 2 / hungry + left / 2 * (hand->weight + 1) / weights;
		if (hand->account && cp_account_paused(hand->account))
			hand->share = 0;
		else if (hand->target > hand->share)
			hand->share += DIV_ROUND_UP(hand->target - hand->share, 4);
		else
			hand->share -= DIV_ROUND_UP(hand->share - hand->target, 4);
	}
	spin_unlock(&pool->core->lock);
}
