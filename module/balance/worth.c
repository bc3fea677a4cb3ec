// SPDX-License-Identifier: GPL-2.0-only
/*
 * The tier has no set size.  It takes a page if that costs less than the read it
 * is likely to save, going by the times measured for both.  A stream hides the
 * disk's latency, so what it has read is left to the disk, unless such pages come
 * back at random often enough.
 *
 * Each frame of the tier is one fewer for whole pages, and what those lose by it shows
 * in the refaults at short distances.  What the tier gains by it shows in how often
 * the pages on the disk are missed.  While the loss is greater the tier is crowding:
 * it takes only pages that were soon wanted again, and spills the others.  It also
 * spills a packet that has been idle for longer than one read could pay for.
 *
 * A full tier refuses new pages, as taking turns would give a loop no hits at all.
 * It spills those that have been idle much longer than the disk's pages are.
 */
#include "balance/worth.h"
#include "pool/core.h"
#include "store/io.h"

#define CP_YIELD_ALL		256
/* One victim in so many is tried while packing does not pay, to see if it has come to. */
#define CP_PROBE_EVERY		64
/* A refault at random costs this many of a stream's. */
#define CP_RANDOM_WEIGHT	4
#define CP_CONTEST_MARGIN	3
/* A page that returns within this many times the near distance was hardly cold. */
#define CP_SOON			8

static unsigned long cp_worth_near(struct cp_pool *pool)
{
	return max(READ_ONCE(pool->nr_frames) / 32, 16UL);
}

/* Whether fewer than a @part of the frames that the tier may have are still to be had. */
static bool cp_worth_full(struct cp_pool *pool, unsigned int part)
{
	unsigned long limit = cp_tier_limit(pool);

	return READ_ONCE(pool->nr_packed) >= limit - limit / part;
}

/* A page is back in @frame.  If @streamed, a stream had read it the time before. */
void cp_worth_refault(struct cp_tier *tier, struct cp_frame *frame, u32 distance, bool streamed)
{
	bool random = !cp_frame_test(frame, CP_STREAMED);
	unsigned int weight = random ? CP_RANDOM_WEIGHT : 1;
	struct cp_worth *worth = &tier->worth;

	worth->near += distance < cp_worth_near(tier->pool) ? weight : 0;
	worth->reachable += distance < READ_ONCE(tier->pool->nr_packed) ? weight : 0;
	worth->streamed_back += streamed && random;
	if (random && distance < CP_SOON * cp_worth_near(tier->pool)) {
		set_bit(CP_PROMPT, &frame->flags);
	} else if (random && !cp_tier_has(tier, frame->slot)) {
		worth->disk_misses++;
		ewma_cp_mean_add(&worth->disk_distance, distance);
	}
}

static bool cp_worth_kind_pays(struct cp_tier *tier, struct cp_frame *frame)
{
	if (tier->takes_all || cp_tier_stands_alone(tier->pool))
		return true;
	return cp_frame_test(frame, CP_STREAMED) ? tier->worth.pays_for_streams : tier->worth.pays;
}

/* Whether the packet of a page that is being read should stay, to make its eviction free. */
bool cp_worth_keeping(struct cp_tier *tier, struct cp_frame *frame)
{
	return cp_worth_kind_pays(tier, frame) && !cp_worth_full(tier->pool, 16);
}

/* Whether to try to compress a victim. */
bool cp_worth_packing(struct cp_tier *tier, struct cp_frame *frame)
{
	bool proven = cp_frame_test(frame, CP_UNPACKED) || cp_frame_test(frame, CP_PROMPT);
	struct cp_worth *worth = &tier->worth;

	if (!cp_worth_kind_pays(tier, frame) &&
	    (cp_frame_test(frame, CP_STREAMED) || ++worth->passed_over % CP_PROBE_EVERY))
		return false;
	if (worth->crowding && !cp_frame_test(frame, CP_PROMPT))
		return false;
	/* The last frames are for the pages that have shown their use. */
	if (!cp_worth_full(tier->pool, proven ? UINT_MAX : 32))
		return true;
	cp_spill_prompt(tier, 2);
	return false;
}

/* Whether a good part of the recent victims were compressed. */
bool cp_worth_busy(struct cp_tier *tier)
{
	return READ_ONCE(tier->worth.packed) > READ_ONCE(tier->worth.evictions) / 4;
}

void cp_worth_packed(struct cp_tier *tier, u64 began, bool shrank)
{
	cp_tier_note_time(&tier->worth.pack_ns, began);
	tier->worth.packed++;
	/* The mean takes 0 for no value yet. */
	ewma_cp_mean_add(&tier->worth.yield, shrank ? CP_YIELD_ALL : 1);
}

/* The evictions after which one more frame for whole pages would save one hit in the tier. */
static u64 cp_worth_patience(struct cp_tier *tier)
{
	struct cp_worth *worth = &tier->worth;
	unsigned long near = READ_ONCE(worth->near), reachable = READ_ONCE(worth->reachable);
	u64 evictions = (u64)worth->evictions * CP_RANDOM_WEIGHT, patience = U32_MAX;

	if (near)
		patience = min(patience, div64_ul(evictions * cp_worth_near(tier->pool), near));
	if (reachable)
		patience = min(patience, div64_ul(evictions * tier->pool->nr_packed, reachable));
	return patience;
}

/* The evictions after which one more frame for the tier would save one read. */
static u64 cp_worth_wait(struct cp_tier *tier)
{
	unsigned long pages = READ_ONCE(tier->nr_pages), bytes = READ_ONCE(tier->bytes);
	unsigned long misses = READ_ONCE(tier->worth.disk_misses);
	struct cp_slots *slots = &tier->pool->slots;
	long on_disk = slots->nr - READ_ONCE(slots->nr_free) - pages;
	/* In sixteenths: the pages that a frame holds, less the whole one that it displaces. */
	long gained = bytes ? 16 * PAGE_SIZE * pages / bytes - 16 : 16;

	if (!misses || gained <= 0)
		return U32_MAX;
	return min_t(u64, U32_MAX, div64_ul(16 * tier->worth.evictions * max(on_disk, 1L),
					    misses * gained));
}

/* @reads is how many hits in the tier, in sixteenths, cost what one read does beyond a hit. */
static void cp_worth_set_rent(struct cp_tier *tier, u64 reads)
{
	u64 patience = cp_worth_patience(tier), rent = U32_MAX;
	u64 distance = ewma_cp_mean_read(&tier->worth.disk_distance);
	struct cp_pool *pool = tier->pool;
	struct cp_worth *worth = &tier->worth;

	worth->crowding = !tier->takes_all && patience < U32_MAX &&
			  patience * reads / 16 < cp_worth_wait(tier);
	if (!tier->takes_all)
		rent = min(rent, patience * reads / 16);
	/* With no misses on the disk, nothing says that the oldest packets are like its pages. */
	if (worth->crowding && worth->disk_misses)
		distance = CP_SOON * cp_worth_near(pool);
	else if (!cp_worth_full(pool, 16))
		distance = 0;
	if (distance)
		rent = min(rent, div64_ul(CP_CONTEST_MARGIN * distance * pool->nr_packed,
					  READ_ONCE(tier->nr_pages) + 1));
	WRITE_ONCE(tier->spill.max_rent, rent);
}

static void cp_worth_fade(unsigned long *count)
{
	*count -= DIV_ROUND_UP(*count, 8);
}

static void cp_worth_review(struct cp_tier *tier)
{
	struct cp_channel *channel = cp_backing_channel(tier->pool->core);
	struct cp_worth *worth = &tier->worth;
	u64 pack_ns = ewma_cp_mean_read(&worth->pack_ns);
	u64 unpack_ns = ewma_cp_mean_read(&worth->unpack_ns);
	/* The fault and the eviction cost about as much again as unpacking. */
	u64 hit_ns = pack_ns + 2 * unpack_ns + NSEC_PER_USEC;
	/* Until it has been read at random, the disk is taken to be slow. */
	u64 disk_ns = ewma_cp_latency_read(&channel->latency_ns) ?: NSEC_PER_MSEC;
	u64 yield = ewma_cp_mean_read(&worth->yield) ?: CP_YIELD_ALL;
	u64 saved_ns = (disk_ns - min(disk_ns, unpack_ns)) * yield / CP_YIELD_ALL;

	worth->pays = saved_ns > pack_ns + pack_ns / 2;
	worth->pays_for_streams = worth->pays && saved_ns * worth->streamed_back >
						 pack_ns * (worth->streamed_out + CP_BATCH);
	cp_worth_set_rent(tier, div64_u64(16 * (disk_ns - min(disk_ns, hit_ns)), hit_ns));

	cp_worth_fade(&worth->evictions);
	cp_worth_fade(&worth->packed);
	cp_worth_fade(&worth->streamed_out);
	cp_worth_fade(&worth->streamed_back);
	cp_worth_fade(&worth->near);
	cp_worth_fade(&worth->reachable);
	cp_worth_fade(&worth->disk_misses);
}

/* Call for each batch of victims, before asking about any. */
void cp_worth_evicted(struct cp_tier *tier, struct cp_frame **frames, unsigned int nr)
{
	u32 clock = atomic_long_read(&tier->pool->arrivals.clock);
	struct cp_worth *worth = &tier->worth;
	unsigned int i;

	if (cp_tier_stands_alone(tier->pool))
		return;
	worth->evictions += nr;
	for (i = 0; i < nr; i++)
		worth->streamed_out += cp_frame_test(frames[i], CP_STREAMED);
	if (!clock || clock - worth->reviewed_at >= 2 * cp_worth_near(tier->pool)) {
		worth->reviewed_at = clock;
		cp_worth_review(tier);
	}
	cp_spill_prompt(tier, DIV_ROUND_UP(nr, 2));
}
