/* SPDX-License-Identifier: GPL-2.0-only */
/* The compressed tier: frames of the pool that stand in front of the backing's slots. */
#ifndef CP_TIER_H
#define CP_TIER_H

#include <linux/average.h>
#include <linux/sched/clock.h>

#include "store/codec.h"

/* The fewest frames that the tier leaves for whole pages. */
#define CP_TIER_LEAVES		96UL

DECLARE_EWMA(cp_mean, 8, 64)

/* What balance/worth.c goes by.  Counts fade at each review; a lost update costs nothing. */
struct cp_worth {
	struct ewma_cp_mean pack_ns, unpack_ns;
	struct ewma_cp_mean yield;		/* pages in 256 that shrink enough */
	struct ewma_cp_mean disk_distance;	/* of pages read from the disk at random */
	unsigned long evictions;
	unsigned long packed;			/* of those, pages that it tried to compress */
	unsigned long streamed_out;		/* and pages that a stream had read */
	unsigned long streamed_back;		/* such pages that came back at random */
	unsigned long near, reachable;		/* weighted refaults, by distance */
	unsigned long disk_misses;
	u32 reviewed_at;
	unsigned int passed_over;
	bool pays;
	bool pays_for_streams;
	bool crowding;
};

/* Writing packets to their slots. */
struct cp_spill {
	struct work_struct work;
	struct cp_frame *carriers;	/* descriptors and pages of its own, so it needs no frame */
	unsigned int nr_carriers;
	struct list_head idle;		/* tier lock */
	bool stopped;			/* tier lock */
	atomic_t looks;			/* packets that it should look at */
	unsigned long cursor;
	u32 max_rent;			/* a packet's idle evictions times its frames */
};

struct cp_tier {
	struct cp_pool *pool;
	enum cp_algorithm algorithm;
	bool takes_all;			/* whatever it costs */
	struct cp_codecs codecs;

	struct xarray packets;		/* by slot.  Its lock is the tier lock, lock 11a */
	struct cp_shelf shelves[CP_NR_SHELVES];
	unsigned long nr_pages;
	unsigned long bytes;
	unsigned long nr_nodes;		/* at the bottom of the index */

	struct cp_spill spill;
	struct cp_worth worth;
};

/* With no backing, the tier's slots are only numbers, and its frames take room. */
static inline bool cp_tier_stands_alone(const struct cp_pool *pool)
{
	return pool->tier && !pool->slots.nr;
}

/* A task that was preempted meanwhile must not make the work look dear. */
static inline void cp_tier_note_time(struct ewma_cp_mean *mean, u64 began)
{
	s64 most = 4 * ewma_cp_mean_read(mean) ?: 20 * NSEC_PER_USEC;

	ewma_cp_mean_add(mean, clamp_t(s64, local_clock() - began, 1, most));
}

int cp_tier_create(struct cp_pool *pool, enum cp_algorithm algorithm, bool takes_all);
void cp_tier_destroy(struct cp_pool *pool);
size_t cp_tier_metadata(struct cp_tier *tier);
unsigned long cp_tier_limit(struct cp_pool *pool);
const char *cp_tier_check(struct cp_tier *tier);

bool cp_tier_has(struct cp_tier *tier, cp_slot_t slot);
bool cp_tier_touch(struct cp_tier *tier, cp_slot_t slot);
bool cp_tier_load(struct cp_tier *tier, struct cp_frame *frame);

/* These need the table lock of the entries that have the slot. */
cp_slot_t cp_tier_reserve(struct cp_tier *tier, cp_slot_t slot);
bool cp_tier_store(struct cp_tier *tier, const struct cp_packet *packet, struct cp_frame *frame);
bool cp_tier_vacate(struct cp_tier *tier, cp_slot_t slot);
bool cp_tier_drop_copy(struct cp_tier *tier, cp_slot_t slot);
bool cp_tier_forget(struct cp_tier *tier, cp_slot_t slot);

/* For spill.c, under the tier lock. */
#define CP_SLOT_ORPHANED	xa_mk_value(0)	/* its page went while it was being written */
void cp_tier_remove(struct cp_tier *tier, struct cp_packet *packet, void *entry);
void cp_tier_erase(struct cp_tier *tier, cp_slot_t slot);

/* spill.c */
int cp_spill_init(struct cp_tier *tier);
void cp_spill_stop(struct cp_tier *tier);
void cp_spill_exit(struct cp_tier *tier);
void cp_spill_prompt(struct cp_tier *tier, unsigned int looks);

#endif /* CP_TIER_H */
