/* SPDX-License-Identifier: GPL-2.0-only */
/* Taking turns to miss, in a pool too small for several threads at once. */
#ifndef CP_TURN_H
#define CP_TURN_H

#include <linux/mutex.h>
#include <linux/wait.h>

/* Pools of up to this many frames take turns. */
#define CP_TURN_FRAMES	64

struct cp_turn {
	struct mutex queue;		/* held by the next in line; nothing nests in it */
	wait_queue_head_t wait;		/* its lock guards the rest */
	const struct task_struct *owner;	/* compared, never followed */
	unsigned int misses_left;
	ktime_t expires;
};

void cp_turn_init(struct cp_turn *turn);
bool cp_turn_try(struct cp_turn *turn);
int cp_turn_wait(struct cp_turn *turn);
void cp_turn_end(struct cp_turn *turn);

#endif /* CP_TURN_H */
