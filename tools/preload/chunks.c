// SPDX-License-Identifier: MIT
/*
 * Gives the heap room as it needs it, and takes it back.
 *
 * jemalloc asks for address space in ever larger steps, then commits it as
 * little as a page at a time.  Reserving room for the steps would hoard it, and
 * a mapping for each commit would soon pass vm.max_map_count.  So the address
 * space is cut into chunks of 2 MiB, each mapped from the pool for as long as it
 * has a committed page.
 */
#include <clockpool.h>
#include <pthread.h>
#include <string.h>

#include "chunks.h"
#include "pieces.h"
#include "process.h"
#include "ranges.h"
#include "sys.h"

#define CHUNK_BYTES	HUGE_BYTES
#define LEAF_CHUNKS	8192
#define LEAF_BYTES	(LEAF_CHUNKS * CHUNK_BYTES)
/* Without a hint, the kernel maps nothing higher. */
#define LEAVES		((1UL << 47) / LEAF_BYTES)

/* Mapping this fraction of the heap ahead keeps the number of mappings logarithmic. */
#define AHEAD_DIVISOR	64

struct chunk {
	uint16_t pages;		/* committed */
	bool reserved:1;
	bool huge:1;		/* wants a 2 MiB frame */
	bool mapped:1;
	bool stale:1;		/* uncommitted pages may hold old bytes */
};

/* Covers all below, and is taken before the process lock. */
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static struct chunk *leaves[LEAVES];
static size_t mapped_chunks;

void chunks_lock(void)
{
	pthread_mutex_lock(&mutex);
}

void chunks_unlock(void)
{
	pthread_mutex_unlock(&mutex);
}

static struct chunk *chunk_at(uintptr_t address)
{
	return &leaves[address / LEAF_BYTES][address / CHUNK_BYTES % LEAF_CHUNKS];
}

static bool is_reserved(uintptr_t address)
{
	return address / LEAF_BYTES < LEAVES && leaves[address / LEAF_BYTES] &&
	       chunk_at(address)->reserved;
}

bool chunks_contain(uintptr_t address)
{
	bool reserved;

	chunks_lock();
	reserved = is_reserved(address);
	chunks_unlock();
	return reserved;
}

static int add_leaves(uintptr_t start, uintptr_t end)
{
	for (size_t i = start / LEAF_BYTES; i <= (end - 1) / LEAF_BYTES; i++) {
		long leaf;

		if (i >= LEAVES)
			return -ENOMEM;
		if (leaves[i])
			continue;
		leaf = sys_mmap(0, LEAF_CHUNKS * sizeof(struct chunk), PROT_DATA,
				MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
		if (leaf < 0)
			return leaf;
		leaves[i] = (struct chunk *)leaf;
	}
	return 0;
}

static void set_chunks(uintptr_t start, uintptr_t end, struct chunk chunk)
{
	for (; start < end; start += CHUNK_BYTES)
		*chunk_at(start) = chunk;
}

long chunks_reserve(size_t length, size_t alignment, bool huge)
{
	long at;

	length = align_up(length, CHUNK_BYTES);
	chunks_lock();
	process_lock();
	at = ranges_prepare() ?: piece_reserve(length, greater(alignment, CHUNK_BYTES), 0);
	if (at >= 0 && add_leaves(at, at + length)) {
		sys_munmap(at, length);
		at = -ENOMEM;
	}
	if (at >= 0) {
		set_chunks(at, at + length, (struct chunk){ .reserved = true, .huge = huge });
		ranges_add(&(struct range){
			.start = at,
			.end = at + length,
			.kind = RANGE_HEAP,
			.capped = true,
		});
	}
	process_unlock();
	chunks_unlock();
	return at;
}

void chunks_unreserve(uintptr_t start, size_t length)
{
	uintptr_t end = start + align_up(length, CHUNK_BYTES);

	chunks_lock();
	process_lock();
	if (!ranges_prepare() && !sys_munmap(start, end - start)) {
		for (uintptr_t at = start; at < end; at += CHUNK_BYTES)
			mapped_chunks -= chunk_at(at)->mapped;
		set_chunks(start, end, (struct chunk){ 0 });
		ranges_remove(start, end);
	}
	process_unlock();
	chunks_unlock();
}

static void set_mapped(uintptr_t start, uintptr_t end, bool mapped)
{
	for (; start < end; start += CHUNK_BYTES) {
		chunk_at(start)->mapped = mapped;
		chunk_at(start)->stale = false;
		mapped_chunks += mapped ? 1 : -1;
	}
}

static int map_chunks(uintptr_t start, uintptr_t end)
{
	struct request request = { start, end - start, PROT_DATA, MAP_PRIVATE | MAP_FIXED, 0 };
	bool huge = chunk_at(start)->huge;
	long at;

	process_lock();
	at = piece_map_zeros(&request, &huge);
	process_unlock();
	if (at < 0)
		return at;
	set_mapped(start, end, true);
	return 0;
}

/* Where the unmapped chunks from @start on end, looking no further than @limit. */
static uintptr_t unmapped_end(uintptr_t start, uintptr_t limit)
{
	bool huge = chunk_at(start)->huge;

	while (start < limit && is_reserved(start) && !chunk_at(start)->mapped &&
	       chunk_at(start)->huge == huge)
		start += CHUNK_BYTES;
	return start;
}

/* Unmaps the chunks without a committed page up to @end, and any mapped ahead of them. */
static void unmap_idle(uintptr_t start, uintptr_t end)
{
	for (start = align_down(start, CHUNK_BYTES); start < end; start += CHUNK_BYTES) {
		uintptr_t stop = start;

		while (is_reserved(stop) && chunk_at(stop)->mapped && !chunk_at(stop)->pages)
			stop += CHUNK_BYTES;
		if (stop > start && sys_reserve(start, stop - start, MAP_FIXED) >= 0)
			set_mapped(start, stop, false);
		start = stop;
	}
}

static int map_missing(uintptr_t start, uintptr_t end)
{
	for (uintptr_t at = align_down(start, CHUNK_BYTES); at < end; at += CHUNK_BYTES) {
		uintptr_t needed, ahead;

		if (chunk_at(at)->mapped)
			continue;
		needed = unmapped_end(at, end);
		ahead = unmapped_end(at, needed + mapped_chunks / AHEAD_DIVISOR * CHUNK_BYTES);
		if (map_chunks(at, ahead) && (ahead == needed || map_chunks(at, needed))) {
			unmap_idle(start, end);
			return -ENOMEM;
		}
	}
	return 0;
}

static uintptr_t part_end(uintptr_t start, uintptr_t end)
{
	return lesser(align_up(start + 1, CHUNK_BYTES), end);
}

int chunks_commit(uintptr_t start, size_t length)
{
	uintptr_t end = start + length;
	int error;

	chunks_lock();
	error = map_missing(start, end);
	for (uintptr_t at = start; !error && at < end; at = part_end(at, end)) {
		chunk_at(at)->pages += (part_end(at, end) - at) / PAGE_BYTES;
		if (chunk_at(at)->stale)
			memset((void *)at, 0, part_end(at, end) - at);
	}
	chunks_unlock();
	return error;
}

/* Part of a 2 MiB page cannot be dropped, and is not worth paging in to clear it yet. */
static void discard_part(uintptr_t start, uintptr_t end)
{
	process_lock();
	if (piece_ioctl(CLOCKPOOL_IOC_DISCARD, start, end))
		chunk_at(start)->stale = true;
	process_unlock();
}

void chunks_decommit(uintptr_t start, size_t length)
{
	uintptr_t end = start + length;

	chunks_lock();
	for (uintptr_t at = start; at < end; at = part_end(at, end))
		chunk_at(at)->pages -= (part_end(at, end) - at) / PAGE_BYTES;
	unmap_idle(start, end);
	for (uintptr_t at = start; at < end; at = part_end(at, end)) {
		if (chunk_at(at)->mapped)
			discard_part(at, part_end(at, end));
	}
	chunks_unlock();
}
