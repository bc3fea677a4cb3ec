// SPDX-License-Identifier: MIT
/*
 * mremap().  Anonymous memory merges into one mapping that the kernel moves and
 * grows at a stroke.  Ours stays in pieces, some of which cannot grow, so they
 * are moved one by one and a fresh piece is added at the end.
 */
#include <stdarg.h>

#include "files.h"
#include "maps.h"
#include "mmap.h"
#include "process.h"
#include "ranges.h"
#include "sys.h"

#define MOVE_TO		(MREMAP_MAYMOVE | MREMAP_FIXED)

struct remap {
	uintptr_t start;
	size_t length;
	size_t new_length;
	int flags;
	uintptr_t to;
	struct range last;	/* the range of the last page that is kept */
};

static size_t kept_bytes(const struct remap *remap)
{
	return lesser(remap->length, remap->new_length);
}

static size_t added_bytes(const struct remap *remap)
{
	return remap->new_length - kept_bytes(remap);
}

/* Growing from the middle of private memory would show the pages that follow. */
static bool kernel_can_grow(const struct remap *remap)
{
	return !range_is_anonymous(&remap->last) ||
	       (!remap->last.capped && remap->last.end == remap->start + remap->length);
}

/* The module cannot refuse growth, so ask beforehand whether there is room. */
static int check_room(const struct remap *remap)
{
	struct request probe = { .length = added_bytes(remap), .flags = MAP_PRIVATE };
	long at;

	if (!probe.length || remap->last.lazy || !range_is_anonymous(&remap->last))
		return 0;
	at = piece_map_zeros(&probe, NULL);
	return at < 0 ? at : sys_munmap(at, probe.length);
}

/* The kernel has made the range that starts at @at longer. */
static void record_growth(const struct remap *remap, uintptr_t at)
{
	struct range added = remap->last;

	added.start = at + remap->length;
	added.end = at + remap->new_length;
	added.origin += at - remap->start;
	if (added.start < added.end)
		ranges_add(&added);
}

static long record_remap(const struct remap *remap, long at)
{
	uintptr_t kept_end = remap->start + kept_bytes(remap);

	if (at < 0)
		return at;
	ranges_remove(kept_end, remap->start + remap->length);
	if ((uintptr_t)at != remap->start)
		ranges_move(remap->start, kept_end, at);
	record_growth(remap, at);
	return at;
}

static long map_fresh(const struct remap *remap, uintptr_t at, size_t length, int prot, int flags)
{
	return mmap_zeros(&(struct request){
		.at = at,
		.length = length,
		.prot = prot,
		.flags = MAP_PRIVATE | flags | (remap->last.lazy ? MAP_NORESERVE : 0),
	}, remap->last.wipe_on_fork);
}

static long grow_in_place(const struct remap *remap)
{
	uintptr_t end = remap->start + remap->length;
	size_t added = added_bytes(remap);
	struct piece last;

	if (kernel_can_grow(remap)) {
		long at = sys_mremap(end - PAGE_BYTES, PAGE_BYTES, PAGE_BYTES + added, 0, 0);

		if (at != -EFAULT)
			return record_remap(remap, at < 0 ? at : (long)remap->start);
	}
	if (!range_is_anonymous(&remap->last) || ranges_find(end, end + added))
		return -ENOMEM;
	if (!maps_first(end - PAGE_BYTES, end, &last))
		return -EFAULT;
	if (map_fresh(remap, end, added, last.prot, MAP_FIXED_NOREPLACE) < 0)
		return -ENOMEM;
	return remap->start;
}

/* Gives the last piece, if the range has no hole. */
static int find_last_piece(uintptr_t start, uintptr_t end, struct piece *last)
{
	struct maps maps;

	maps_open(&maps, start, end);
	while (start < end && maps_next(&maps, last) && last->start == start)
		start = last->end;
	maps_close(&maps);
	return start < end ? -EFAULT : 0;
}

/* Returns how many bytes it moved. */
static size_t move_pieces(uintptr_t start, uintptr_t end, uintptr_t to, int flags)
{
	struct piece piece;
	struct maps maps;
	size_t moved = 0;

	maps_open(&maps, start, end);
	while (maps_next(&maps, &piece)) {
		size_t length = piece.end - piece.start;

		if (sys_mremap(piece.start, length, length, MOVE_TO | flags, to + moved) < 0)
			break;
		moved += length;
	}
	maps_close(&maps);
	return moved;
}

/* MREMAP_DONTUNMAP left a second view of the same pages, where zeros should be. */
static void refill_source(const struct remap *remap)
{
	struct piece piece;
	struct maps maps;

	maps_open(&maps, remap->start, remap->start + remap->length);
	while (maps_next(&maps, &piece) && !ranges_prepare()) {
		size_t size = piece.end - piece.start;

		if (map_fresh(remap, piece.start, size, piece.prot, MAP_FIXED) < 0)
			map_fresh(remap, piece.start, size, piece.prot, MAP_FIXED | MAP_NORESERVE);
	}
	maps_close(&maps);
}

/* Fills the address space at @to, or leaves the source as it was. */
static long move_into(const struct remap *remap, uintptr_t to, const struct piece *last)
{
	bool fresh_end = added_bytes(remap) && !kernel_can_grow(remap);
	size_t kept = kept_bytes(remap), lead = last->start - remap->start;
	int flags = remap->flags & MREMAP_DONTUNMAP;
	size_t moved;

	if (fresh_end && map_fresh(remap, to + kept, added_bytes(remap), last->prot, MAP_FIXED) < 0)
		return -ENOMEM;
	moved = move_pieces(remap->start, last->start, to, flags);
	if (moved < lead ||
	    sys_mremap(last->start, kept - lead, (fresh_end ? kept : remap->new_length) - lead,
		       MOVE_TO | flags, to + lead) < 0) {
		move_pieces(to, to + moved, remap->start, 0);
		return -ENOMEM;
	}

	if (kept < remap->length)
		sys_munmap(remap->start + kept, remap->length - kept);
	if (fresh_end)
		ranges_move(remap->start, remap->start + kept, to);
	else
		record_remap(remap, to);
	if (flags)
		refill_source(remap);
	return to;
}

static long move(const struct remap *remap)
{
	struct piece last = { 0 };
	long to, result;

	result = find_last_piece(remap->start, remap->start + kept_bytes(remap), &last);
	if (result)
		return result;

	/* Keeping the alignment lets the kernel move whole page tables and 2 MiB pages. */
	if (remap->flags & MREMAP_FIXED)
		to = sys_reserve(remap->to, remap->new_length, MAP_FIXED);
	else
		to = piece_reserve(remap->new_length, HUGE_BYTES, remap->start);
	if (to < 0)
		return to;
	ranges_remove(to, to + remap->new_length);

	result = move_into(remap, to, &last);
	if (result < 0 && !sys_munmap(to, remap->new_length))
		ranges_remove(to, to + remap->new_length);
	return result;
}

static long remap_pool(const struct remap *remap)
{
	long at = check_room(remap);

	if (at)
		return at;
	if (remap->flags & (MREMAP_FIXED | MREMAP_DONTUNMAP))
		return move(remap);
	at = grow_in_place(remap);
	if (at != -ENOMEM || !remap->flags)
		return at;

	/* Mostly there is one piece, and no need to look. */
	if (kernel_can_grow(remap)) {
		at = sys_mremap(remap->start, remap->length, remap->new_length, MREMAP_MAYMOVE, 0);
		if (at != -EFAULT)
			return record_remap(remap, at);
	}
	return move(remap);
}

/* Whether there is more to do than the kernel would, be that to refuse. */
static bool needs_help(const struct remap *remap)
{
	if (!remap->length || !remap->new_length || remap->new_length >= ADDRESS_LIMIT)
		return false;
	switch (remap->flags) {
	case 0:
	case MREMAP_MAYMOVE:
		return remap->new_length > remap->length;
	case MREMAP_MAYMOVE | MREMAP_DONTUNMAP:
	case MOVE_TO | MREMAP_DONTUNMAP:
		if (remap->new_length != remap->length || !range_is_anonymous(&remap->last))
			return false;
		break;
	case MOVE_TO:
		break;
	default:
		return false;
	}
	return !(remap->flags & MREMAP_FIXED) ||
	       (plausible_range(remap->to, remap->new_length) &&
		(remap->to >= remap->start + remap->length ||
		 remap->to + remap->new_length <= remap->start));
}

/* The kernel makes a second view of shared memory, and leaves the first. */
static long duplicate(const struct remap *remap)
{
	struct range view = remap->last;
	long at;

	if (view.kind != RANGE_SHARED && view.kind != RANGE_FILE_SHARED)
		return -EINVAL;
	at = sys_mremap(remap->start, remap->length, remap->new_length, remap->flags, remap->to);
	if (at >= 0) {
		view.start = at;
		view.end = at + remap->new_length;
		view.origin += at - remap->start;
		ranges_add(&view);
	}
	return at;
}

static long remap_any(struct remap *remap)
{
	uintptr_t last_byte = remap->start + greater(kept_bytes(remap), 1) - 1;
	struct range *last = ranges_find(last_byte, last_byte + 1);
	bool ours = last && plausible_range(remap->start, remap->length);
	long at;

	if (ours) {
		remap->last = *last;
		if (needs_help(remap))
			return remap_pool(remap);
		if (!remap->length || remap->flags & MREMAP_DONTUNMAP)
			return duplicate(remap);
	}
	at = sys_mremap(remap->start, remap->length, remap->new_length, remap->flags, remap->to);
	if (at < 0 || ours)
		return record_remap(remap, at);
	ranges_remove(remap->start + kept_bytes(remap), remap->start + remap->length);
	if ((uintptr_t)at != remap->start)
		ranges_remove(at, at + remap->new_length);
	return at;
}

EXPORT void *mremap(void *start, size_t length, size_t new_length, int flags, ...)
{
	struct remap remap = {
		.start = (uintptr_t)start,
		.length = align_up(length, PAGE_BYTES),
		.new_length = align_up(new_length, PAGE_BYTES),
		.flags = flags,
	};
	va_list arguments;
	long result;

	if (flags & MREMAP_FIXED) {
		va_start(arguments, flags);
		remap.to = (uintptr_t)va_arg(arguments, void *);
		va_end(arguments);
	}
	process_lock();
	result = ranges_prepare() ?: remap_any(&remap);
	files_release_unmapped();
	process_unlock();
	return (void *)to_libc(result);
}
