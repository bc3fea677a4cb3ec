// SPDX-License-Identifier: GPL-2.0-only
/* Counts room against the pool, and against the caps of a job and its user. */
#include "account.h"
#include "core.h"
#include "room.h"

static bool cp_room_fits(struct cp_pool *pool, struct cp_account *account, unsigned long nr)
{
	if (nr > pool->room || pool->room_used > pool->room - nr)
		return false;

	for (; account; account = account->parent) {
		unsigned long room = account->room + (nr << pool->order);

		if (account->room_max && room > account->room_max)
			return false;
		/* With nowhere to swap to, a cap on frames is a cap on pages. */
		if (account->max && !pool->slots.nr && room > account->max)
			return false;
	}
	return true;
}

static void cp_room_count(struct cp_pool *pool, struct cp_account *account, long nr)
{
	pool->room_used += nr;
	pool->room_changes++;
	for (; account; account = account->parent)
		account->room += nr * (1L << pool->order);
}

bool cp_room_take(struct cp_pool *pool, struct cp_account *job, unsigned long nr)
{
	bool fits;

	if (!nr)
		return true;
	spin_lock(&pool->core->lock);
	fits = cp_room_fits(pool, job, nr);
	if (fits)
		cp_room_count(pool, job, nr);
	spin_unlock(&pool->core->lock);
	return fits;
}

/* Gives room back, or with a positive @nr takes what another is about to give back. */
void cp_room_adjust(struct cp_pool *pool, struct cp_account *job, long nr)
{
	if (!nr)
		return;
	spin_lock(&pool->core->lock);
	cp_room_count(pool, job, nr);
	spin_unlock(&pool->core->lock);
}
