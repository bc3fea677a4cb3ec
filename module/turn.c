// SPDX-License-Identifier: GPL-2.0-only
/*
 * One instruction can need four pages at once.  In a tiny pool, threads that
 * each have some of theirs could take frames from each other for ever.  So one
 * task at a time may miss, and it keeps its turn for a run of misses as long as
 * they follow closely.
 */
#include <linux/hrtimer.h>
#include <linux/sched/signal.h>

#include "turn.h"

#define CP_TURN_MISSES		32
#define CP_TURN_GAP_US		500
/* A miss that is stuck on the disk does not hold the others up for longer. */
#define CP_TURN_MISS_US		USEC_PER_SEC

void cp_turn_init(struct cp_turn *turn)
{
	mutex_init(&turn->queue);
	init_waitqueue_head(&turn->wait);
}

/* Returns 0 with the turn, or else how long the present one may yet last. */
static ktime_t cp_turn_take(struct cp_turn *turn, bool next_in_line)
{
	ktime_t now = ktime_get(), left = 0;

	spin_lock(&turn->wait.lock);
	if (turn->owner == current && turn->misses_left) {
		turn->misses_left--;
	} else if (next_in_line && ktime_after(now, turn->expires)) {
		turn->owner = current;
		turn->misses_left = CP_TURN_MISSES;
	} else {
		left = max_t(ktime_t, ktime_sub(turn->expires, now), 1);
	}
	if (!left)
		turn->expires = ktime_add_us(now, CP_TURN_MISS_US);
	spin_unlock(&turn->wait.lock);
	return left;
}

bool cp_turn_try(struct cp_turn *turn)
{
	return !cp_turn_take(turn, !mutex_is_locked(&turn->queue));
}

int cp_turn_wait(struct cp_turn *turn)
{
	DEFINE_WAIT(wait);
	ktime_t left;

	if (mutex_lock_killable(&turn->queue))
		return -EINTR;
	do {
		prepare_to_wait(&turn->wait, &wait, TASK_KILLABLE);
		left = cp_turn_take(turn, true);
		if (left)
			schedule_hrtimeout(&left, HRTIMER_MODE_REL);
	} while (left && !fatal_signal_pending(current));
	finish_wait(&turn->wait, &wait);
	mutex_unlock(&turn->queue);
	return left ? -EINTR : 0;
}

void cp_turn_end(struct cp_turn *turn)
{
	spin_lock(&turn->wait.lock);
	if (turn->owner == current) {
		turn->expires = turn->misses_left ? ktime_add_us(ktime_get(), CP_TURN_GAP_US) : 0;
		wake_up_locked(&turn->wait);
	}
	spin_unlock(&turn->wait.lock);
}
