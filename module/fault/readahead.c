// SPDX-License-Identifier: GPL-2.0-only
/*
 * Three faults at equal steps, among a thread's last few, start a stream.  Random
 * access almost never does.  Each later fault of the stream, minor ones too,
 * moves its frontier on, so reads run ahead while the task works.
 *
 * A stream may be ahead by a fraction of what it has already used, which
 * bounds what is wasted when it ends.  The fraction falls as the hand finds
 * more of the pages fetched to be unused.
 *
 * Objects that straddle pages make faults in pairs, too short for a stream.
 * While misses in some part of a page are often followed by a fault on the page
 * next to it, each miss in that part fetches that side too.
 */
#include <linux/slab.h>

#include "fault/chase.h"
#include "fault/fault.h"
#include "fault/prefetch.h"
#include "fault/readahead.h"
#include "fault/trail.h"
#include "pool/account.h"
#include "pool/core.h"

#define CP_NR_STREAMS		16
#define CP_NR_RECENT		16
/* A stream is forgotten after this many faults of others. */
#define CP_STREAM_LIFE		64
/* It may skip this many pages, which it found mapped. */
#define CP_STREAM_SLACK		3
/* Parts of a page, and the rate of pairs for each: all faults, and enough to act on. */
#define CP_NR_PARTS		16
#define CP_PAIRS_ALL		4096
#define CP_PAIRS_ENOUGH		(CP_PAIRS_ALL / 4)
#define CP_AHEAD_FIRST		4
#define CP_AHEAD_MAX		1024UL
#define CP_AHEAD_MAX_HUGE	4UL

struct cp_streams {
	spinlock_t lock;	/* guards this struct; nothing nests in it */
	unsigned long used_at;	/* jiffies */
	unsigned int faults;
	struct {
		u16 below, above;
	} pairs[CP_NR_PARTS];
	unsigned int part;		/* in which the latest of the recent faults was */
	unsigned int nr_recent;
	pgoff_t recent[CP_NR_RECENT];	/* faults that were in no stream */
	struct cp_follower follower;
	struct cp_chase chase;	/* is not under the lock */
	struct cp_stream stream[CP_NR_STREAMS];
};

#define cp_for_each_stream(pos, streams) \
	for (pos = (streams)->stream; pos < (streams)->stream + CP_NR_STREAMS; pos++)

/* How far from its latest fault the next may be. */
static long cp_stream_span(struct cp_stream *stream)
{
	return READ_ONCE(stream->expect) - stream->last + CP_STREAM_SLACK * stream->stride;
}

static bool cp_stream_advance(struct cp_stream *stream, pgoff_t index)
{
	long gone = index - stream->last, stride = stream->stride, span = cp_stream_span(stream);

	if (stride > 0 ? gone < 0 || gone > span : gone > 0 || gone < span)
		return false;
	if (gone % stride)
		return false;
	if (gone) {
		stream->run += gone / stride;
		stream->last = index;
		WRITE_ONCE(stream->expect, index + stride);
	}
	return true;
}

static pgoff_t cp_streams_recent(struct cp_streams *streams, unsigned int ago)
{
	return streams->recent[(streams->nr_recent - ago) % CP_NR_RECENT];
}

/* The shortest stride that leads through two recent faults to this one, or 0. */
static long cp_streams_find_stride(struct cp_streams *streams, pgoff_t index)
{
	unsigned int nr = min_t(unsigned int, streams->nr_recent, CP_NR_RECENT), i, j;
	long best = 0;

	for (i = 1; i <= nr && i <= CP_NR_RECENT / 2; i++) {
		pgoff_t middle = cp_streams_recent(streams, i);
		long stride = index - middle;

		if (!stride || (best && abs(stride) >= abs(best)))
			continue;
		for (j = i + 1; j <= nr; j++)
			if (cp_streams_recent(streams, j) == middle - stride)
				best = stride;
	}
	return best;
}

static void cp_pairs_rate(u16 *rate, bool pair)
{
	*rate += (pair ? CP_PAIRS_ALL / 16 : 0) - DIV_ROUND_UP(*rate, 16);
}

static void cp_streams_rate_pairs(struct cp_streams *streams, pgoff_t index)
{
	long step = streams->nr_recent ? index - cp_streams_recent(streams, 1) : 0;

	cp_pairs_rate(&streams->pairs[streams->part].below, step == -1);
	cp_pairs_rate(&streams->pairs[streams->part].above, step == 1);
}

/* For a miss in no stream. */
static void cp_streams_plan_pair(struct cp_streams *streams, struct cp_prefetch *fetch)
{
	bool below = streams->pairs[streams->part].below > CP_PAIRS_ENOUGH;
	bool above = streams->pairs[streams->part].above > CP_PAIRS_ENOUGH;

	below &= fetch->access->index > fetch->access->first;
	fetch->index = fetch->access->index - below;
	fetch->count = below || above ? below + 1 + above : 0;
	fetch->stride = 1;
}

static bool cp_stream_beside(struct cp_stream *stream, pgoff_t index, long stride)
{
	return stream->stride == stride &&
	       abs((long)(index - stream->last)) <= abs(cp_stream_span(stream));
}

/*
 * A scan that begins among scattered resident pages can look like strided streams
 * side by side, which would read it a page at a time.  If a new one completes such
 * a set, ends the others and returns the scan's stride.
 */
static long cp_streams_merge(struct cp_streams *streams, pgoff_t index, long stride)
{
	struct cp_stream *stream;
	long nr = 1;

	cp_for_each_stream(stream, streams)
		nr += cp_stream_beside(stream, index, stride);
	if (abs(stride) == 1 || nr < abs(stride))
		return stride;

	cp_for_each_stream(stream, streams)
		if (cp_stream_beside(stream, index, stride))
			stream->stride = 0;
	return stride > 0 ? 1 : -1;
}

static struct cp_stream *cp_streams_match(struct cp_streams *streams, pgoff_t index,
					  bool sequential, unsigned int *nr_live)
{
	struct cp_stream *stream, *found = NULL, *oldest = streams->stream;
	long stride;

	cp_for_each_stream(stream, streams) {
		if (!stream->stride || streams->faults - stream->seen > CP_STREAM_LIFE) {
			stream->stride = 0;
			oldest = stream;
			continue;
		}
		*nr_live += stream->run > CP_AHEAD_FIRST &&
			    streams->faults - stream->seen <= CP_NR_STREAMS;
		if (!found && cp_stream_advance(stream, index))
			found = stream;
		if (oldest->stride && (int)(stream->seen - oldest->seen) < 0)
			oldest = stream;
	}
	if (found)
		return found;

	/* A fault that waited comes here twice. */
	if (streams->nr_recent && cp_streams_recent(streams, 1) == index)
		return NULL;
	stride = sequential ? 1 : cp_streams_find_stride(streams, index);
	if (!stride)
		cp_streams_rate_pairs(streams, index);
	streams->recent[streams->nr_recent++ % CP_NR_RECENT] = index;
	if (!stride)
		return NULL;

	stride = cp_streams_merge(streams, index, stride);
	*oldest = (struct cp_stream) {
		.stride = stride,
		.last = index,
		.expect = index + stride,
		.frontier = index + stride,
		.run = sequential ? 4 * CP_AHEAD_MAX : 0,
	};
	return oldest;
}

/* How far ahead of its task a stream should be. */
static unsigned long cp_stream_distance(struct cp_pool *pool, struct cp_stream *stream,
					unsigned long limit)
{
	unsigned long trust = CP_WASTE_ALL - READ_ONCE(pool->ahead_waste);
	unsigned long distance;

	/* The fourth power, so that a sixth wasted already halves the distance. */
	trust = trust * trust / CP_WASTE_ALL;
	trust = max(trust * trust / CP_WASTE_ALL, CP_WASTE_ALL / 32UL);
	distance = min(stream->run, 64 * CP_AHEAD_MAX) * trust / CP_WASTE_ALL / 2;
	/* A long stride is more often chance, so it must show itself once more. */
	if (trust > CP_WASTE_ALL / 2 && (stream->run || abs(stream->stride) == 1))
		distance += CP_AHEAD_FIRST;
	limit = min(limit, pool->order ? CP_AHEAD_MAX_HUGE : CP_AHEAD_MAX);
	return min(distance, DIV_ROUND_UP(limit * trust, CP_WASTE_ALL));
}

static void cp_stream_plan(struct cp_stream *stream, struct cp_prefetch *fetch,
			   unsigned long distance)
{
	long ahead = (long)(READ_ONCE(stream->frontier) - stream->last) / stream->stride - 1;

	/* The next fault must come while there is still something in hand. */
	WRITE_ONCE(stream->reach, distance ? distance / 2 : CP_AHEAD_FIRST);
	if (ahead < 0 || ahead > CP_AHEAD_MAX)
		ahead = 0;
	/* Wait until there is enough for a worthwhile request. */
	if (ahead + max(distance / 2, 1UL) > distance)
		return;

	fetch->stride = stream->stride;
	fetch->index = stream->last + (ahead + 1) * fetch->stride;
	fetch->count = distance - ahead;
	/* End with a leaf (the nearest, if short), so that the next fetch starts with one. */
	if (distance >= CP_BATCH && distance < 2 * CP_BATCH && fetch->stride == 1)
		fetch->count += CP_BATCH / 2;
	if (distance >= CP_BATCH && fetch->stride == 1)
		fetch->count -= (fetch->index - fetch->access->origin + fetch->count) % CP_BATCH;
	else if (fetch->count > CP_BATCH)
		fetch->count = round_down(fetch->count, CP_BATCH);
	fetch->lead = distance / 2;
	fetch->long_run = stream->run >= 2 * CP_LEAF_PAGES;
	WRITE_ONCE(stream->frontier, fetch->index + fetch->count * fetch->stride);
	fetch->index -= fetch->access->origin;
}

static struct cp_streams *cp_streams_of(struct cp_account *process)
{
	struct cp_streams **place = &process->streams[current->pid % CP_STREAM_SETS];
	struct cp_streams *streams = READ_ONCE(*place);

	if (streams)
		return streams;
	streams = kzalloc(sizeof(*streams), GFP_KERNEL_ACCOUNT | __GFP_NOWARN);
	if (!streams)
		return NULL;
	spin_lock_init(&streams->lock);
	if (cmpxchg(place, NULL, streams))
		kfree(streams);
	return *place;
}

/* NULL if nothing is to be fetched ahead of the access. */
static struct cp_streams *cp_streams_for(struct cp_access *access, vm_flags_t hints)
{
	struct cp_pool *pool = access->view->region->pool;

	if (!pool->core->mode.fetch_ahead || hints & VM_RAND_READ ||
	    (!pool->order && READ_ONCE(pool->nr_frames) <= CP_TINY_POOL_FRAMES))
		return NULL;
	return cp_access_identify(access) ? NULL : cp_streams_of(access->process);
}

/* How many of the process's sets have had a stream going in the last tenth of a second. */
static unsigned int cp_streams_busy_sets(struct cp_account *process)
{
	unsigned int i, busy = 0;

	for (i = 0; i < CP_STREAM_SETS; i++) {
		struct cp_streams *streams = READ_ONCE(process->streams[i]);

		busy += streams && time_before(jiffies, READ_ONCE(streams->used_at) + HZ / 10);
	}
	return max(busy, 1U);
}

/*
 * What waits to be used is taken from what the policy would keep.  So a process's
 * streams share an eighth of its frames, and one of 4 KiB pages gets half of that.
 */
static unsigned long cp_streams_limit(struct cp_access *access, unsigned int nr_live)
{
	unsigned int sharers = cp_streams_busy_sets(access->process) * max(nr_live, 1U);

	if (!access->view->region->pool->order)
		sharers = max(sharers, 2U);
	return cp_prefetch_capacity(access) / 8 / sharers;
}

/* A heap fills in order.  Whether to guess that a stream's untouched pages will be used. */
static bool cp_stream_fills(struct cp_access *access)
{
	struct cp_view *view = access->view;

	if (!view->mm || view->region->pool->order || access->unlocked)
		return false;
	return cp_view_anonymous(view) || (access->reserves && !READ_ONCE(view->unreserved));
}

/* Notes a fault, and fetches ahead of it.  Returns its stream, if it is in one. */
struct cp_stream *cp_readahead(struct cp_access *access, vm_flags_t hints)
{
	struct cp_view *view = access->view;
	struct cp_pool *pool = view->region->pool;
	struct cp_streams *streams = cp_streams_for(access, hints);
	struct cp_prefetch fetch = { .access = access };
	struct cp_stream *stream;
	unsigned int nr_live = 0;
	bool follows = false;
	unsigned long limit;

	if (!streams)
		return NULL;

	spin_lock(&streams->lock);
	streams->faults++;
	stream = cp_streams_match(streams, access->index + access->origin, hints & VM_SEQ_READ,
				  &nr_live);
	if (!stream)
		streams->part = offset_in_page(access->vmf->real_address) * CP_NR_PARTS / PAGE_SIZE;
	if (stream) {
		WRITE_ONCE(streams->used_at, jiffies);
		stream->seen = streams->faults;
		limit = cp_streams_limit(access, nr_live);
		cp_stream_plan(stream, &fetch, cp_stream_distance(pool, stream, limit));
	} else if (access->reading && !pool->order) {
		cp_streams_plan_pair(streams, &fetch);
		follows = cp_trail_rate(&streams->follower, access);
	}
	spin_unlock(&streams->lock);

	if (follows)
		cp_trail_fetch(access);
	if (!fetch.count)
		return stream;
	fetch.stream = stream;
	fetch.scattered = !stream;
	fetch.zeros = stream && fetch.stride == 1 && cp_stream_fills(access);
	while (fetch.count)
		cp_prefetch_batch(&fetch);
	if (stream)
		WRITE_ONCE(stream->frontier, fetch.index + access->origin);
	return stream;
}

/* For a fault in no stream, once its own read is on the way. */
void cp_readahead_pointers(struct cp_access *access, vm_flags_t hints)
{
	struct cp_streams *streams = cp_streams_for(access, hints);

	if (streams && !access->view->region->pool->order)
		cp_chase(&streams->chase, access);
}
