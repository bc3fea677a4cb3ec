/* SPDX-License-Identifier: GPL-2.0-only */
/* Which slots of the backing are in use. */
#ifndef CP_SLOT_H
#define CP_SLOT_H

#include <linux/spinlock.h>
#include <linux/types.h>

/* Slots are numbered from 1. */
#define CP_NO_SLOT	0U
#define CP_MAX_SLOTS	(U32_MAX - 2 * BITS_PER_LONG)

struct cp_slots {
	spinlock_t lock;	/* lock 12 */
	unsigned long *map;	/* a word is a cluster; bits past the end are set */
	u32 nr;
	u32 nr_free;
	u32 nr_empty_clusters;
	u32 cursor;		/* the cluster at which searches start */
	unsigned long changes;
	u64 base;		/* where slot 1 is in the backing, in 4 KiB pages */
};

void cp_slots_init(struct cp_slots *slots);
void cp_slots_exit(struct cp_slots *slots);
int cp_slots_grow(struct cp_slots *slots, u32 nr);
void cp_slots_move_on(struct cp_slots *slots);

u32 cp_slot_place(struct cp_slots *slots, u32 *home, unsigned int offset, u32 own);
void cp_slot_free(struct cp_slots *slots, u32 slot);
bool cp_slot_in_use(struct cp_slots *slots, u32 slot);

#endif /* CP_SLOT_H */
