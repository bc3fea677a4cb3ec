// SPDX-License-Identifier: GPL-2.0-only
/*
 * A miss needs core->lock to take a frame, and again to give it to a hand.  A stock
 * does both for a batch of misses at once: it takes spare frames, and hands over
 * those that have arrived since.  They are charged only then, so a process that
 * has a cap goes without.
 *
 * Whoever needs the frames or exact counts drains the stocks, as does each tick.
 */
#include "pool/account.h"
#include "pool/core.h"
#include "pool/stock.h"

#define CP_STOCK_MOST	16UL
/* All stocks together keep no more than one frame in so many. */
#define CP_STOCK_SHARE	32

int cp_stocks_create(struct cp_pool *pool)
{
	int cpu;

	pool->stocks = alloc_percpu(struct cp_stock);
	if (!pool->stocks)
		return -ENOMEM;
	for_each_possible_cpu(cpu) {
		struct cp_stock *stock = per_cpu_ptr(pool->stocks, cpu);

		spin_lock_init(&stock->lock);
		INIT_LIST_HEAD(&stock->spare);
		INIT_LIST_HEAD(&stock->arrived);
	}
	return 0;
}

void cp_stocks_destroy(struct cp_pool *pool)
{
	cp_stocks_drain(pool);
	free_percpu(pool->stocks);
}

size_t cp_stocks_metadata(struct cp_pool *pool)
{
	return pool->stocks ? num_possible_cpus() * sizeof(struct cp_stock) : 0;
}

/* Charges the frames that have arrived on @cpu, and gives them to their hands. */
void cp_stock_hand_over(struct cp_pool *pool, unsigned int cpu)
{
	struct cp_stock *stock = per_cpu_ptr(pool->stocks, cpu);
	struct cp_frame *frame, *next;
	LIST_HEAD(arrived);

	lockdep_assert_held(&pool->core->lock);
	spin_lock(&stock->lock);
	list_splice_init(&stock->arrived, &arrived);
	spin_unlock(&stock->lock);

	list_for_each_entry_safe(frame, next, &arrived, link) {
		cp_account_charge(frame->owner, 1);
		cp_account_put(frame->owner);
		cp_hand_insert(pool, frame, CP_ARRIVAL_MISS);
	}
}

static void cp_stock_drain(struct cp_pool *pool, unsigned int cpu)
{
	struct cp_stock *stock = per_cpu_ptr(pool->stocks, cpu);
	struct cp_frame *frame, *next;
	LIST_HEAD(spare);

	if (list_empty(&stock->spare) && list_empty(&stock->arrived))
		return;
	spin_lock(&pool->core->lock);
	cp_stock_hand_over(pool, cpu);
	spin_lock(&stock->lock);
	list_splice_init(&stock->spare, &spare);
	spin_unlock(&stock->lock);
	list_for_each_entry_safe(frame, next, &spare, link)
		cp_frame_free(pool, frame);
	/* The hands may have victims now. */
	pool->core->frame_events++;
	spin_unlock(&pool->core->lock);
	cp_frames_wake(pool->core);
}

void cp_stocks_drain(struct cp_pool *pool)
{
	int cpu;

	if (pool->stocks)
		for_each_possible_cpu(cpu)
			cp_stock_drain(pool, cpu);
}

/* Leaves half of the free frames for others, and all of them while a task waits for one. */
static void cp_stock_refill(struct cp_pool *pool, unsigned int cpu, unsigned long batch)
{
	struct cp_stock *stock = per_cpu_ptr(pool->stocks, cpu);

	spin_lock(&pool->core->lock);
	cp_stock_hand_over(pool, cpu);
	batch = atomic_read(&pool->reclaim.nr_waiting) ? 0 : min(batch, pool->nr_free / 2);
	spin_lock(&stock->lock);
	if (list_empty(&stock->spare))
		while (batch--)
			list_add_tail(&cp_frame_take_free(pool)->link, &stock->spare);
	spin_unlock(&stock->lock);
	spin_unlock(&pool->core->lock);
}

static struct cp_frame *cp_stock_pop(struct cp_pool *pool, unsigned int cpu)
{
	struct cp_stock *stock = per_cpu_ptr(pool->stocks, cpu);
	struct cp_frame *frame;

	spin_lock(&stock->lock);
	frame = list_first_entry_or_null(&stock->spare, struct cp_frame, link);
	if (frame)
		list_del(&frame->link);
	spin_unlock(&stock->lock);
	return frame;
}

/*
 * Returns a loose frame that is @process's but not charged to it, or NULL.  It must
 * go to cp_stock_arrive(), or lose its owner before it is freed.
 */
struct cp_frame *cp_stock_take(struct cp_pool *pool, struct cp_account *process)
{
	unsigned int cpu = raw_smp_processor_id(), cpus = num_online_cpus();
	unsigned long batch = READ_ONCE(pool->nr_frames) / (CP_STOCK_SHARE * cpus);
	struct cp_frame *frame;

	if (!pool->stocks || cpus == 1 || batch < 2 || cp_account_ceiling(process) != ULONG_MAX)
		return NULL;
	frame = cp_stock_pop(pool, cpu);
	if (frame) {
		cp_stat_add(pool->core->stats, CP_STAT_STOCK_HITS, 1);
	} else {
		cp_stock_refill(pool, cpu, min(batch, CP_STOCK_MOST));
		frame = cp_stock_pop(pool, cpu);
	}
	if (frame)
		frame->owner = process;
	return frame;
}

/* Stands in for cp_hand_insert(), for a locked frame that has been given its page. */
void cp_stock_arrive(struct cp_pool *pool, struct cp_frame *frame)
{
	unsigned int cpu = raw_smp_processor_id();
	struct cp_stock *stock = per_cpu_ptr(pool->stocks, cpu);

	cp_frame_assert_locked(frame);
	cp_account_get(frame->owner);
	frame->cpu = cpu;
	spin_lock(&stock->lock);
	cp_frame_move(pool, frame, CP_FRAME_ARRIVED);
	list_add_tail(&frame->link, &stock->arrived);
	spin_unlock(&stock->lock);
}
