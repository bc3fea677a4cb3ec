/* SPDX-License-Identifier: GPL-2.0-only */
/* Room: the pages that a pool can promise to keep, in a frame or in a slot. */
#ifndef CP_ROOM_H
#define CP_ROOM_H

#include "frame.h"

/* Slots never promised, so that a full pool can still exchange pages. */
static inline unsigned long cp_room_spare(const struct cp_pool *pool)
{
	return pool->order ? 1 : 32;
}

bool cp_room_take(struct cp_pool *pool, struct cp_account *job, unsigned long nr);
void cp_room_adjust(struct cp_pool *pool, struct cp_account *job, long nr);

#endif /* CP_ROOM_H */
