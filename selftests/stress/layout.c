// SPDX-License-Identifier: GPL-2.0-only
/*
 * Steps that split, move, grow and cut a private area.  They run with its layout
 * lock held to write, so no other thread uses the area meanwhile.
 */
#include <string.h>
#include <sys/mman.h>
#include <sys/param.h>

#include "stress.h"

#define READ_WRITE	(PROT_READ | PROT_WRITE)
#define MOVE		(MREMAP_MAYMOVE | MREMAP_FIXED)
#define MOST_PAGES	16

static size_t pick_page(struct actor *actor, size_t limit)
{
	return random_below(&actor->random, limit / PAGE) * PAGE;
}

static size_t pick_length(struct actor *actor, size_t most)
{
	return pick_page(actor, MIN(most, MOST_PAGES * PAGE)) + PAGE;
}

/* Notes that this range may now be a mapping of its own. */
static void cut(struct area *area, size_t offset, size_t length)
{
	area->starts_piece[offset / PAGE] = true;
	area->starts_piece[(offset + length) / PAGE] = true;
}

static size_t piece_start(const struct area *area, size_t offset)
{
	while (offset && !area->starts_piece[offset / PAGE])
		offset -= PAGE;
	return offset;
}

static size_t piece_end(const struct area *area, size_t offset)
{
	do {
		offset += PAGE;
	} while (offset < area->length && !area->starts_piece[offset / PAGE]);
	return offset;
}

static bool can_grow(const struct area *area)
{
	return area->kind != AREA_HUGE;
}

bool step_split(struct actor *actor, struct area *area)
{
	size_t offset = pick_page(actor, area->length);
	size_t length = pick_length(actor, area->length - offset);
	bool readable = random_below(&actor->random, 2);

	cut(area, offset, length);
	must(!mprotect(area->base + offset, length, readable ? PROT_READ : PROT_NONE));
	if (readable)
		area_check(area, offset, length);
	else if (random_below(&actor->random, 2))
		evict_around(area, offset, length);
	must(!mprotect(area->base + offset, length, READ_WRITE));
	return true;
}

bool step_move(struct actor *actor, struct area *area)
{
	uint8_t *from = area->base, *to = area->spare_base;

	/* Sometimes leave the alignment that 2 MiB pages would like. */
	if (!random_below(&actor->random, 3))
		to += pick_page(actor, HUGE_PAGE);
	for (size_t start = 0, end; start < area->length; start = end) {
		end = piece_end(area, start);
		must(mremap(from + start, end - start, end - start, MOVE, to + start) ==
		     to + start);
	}
	area->base = to;
	area->spare_base = (uint8_t *)rounddown((uintptr_t)from, HUGE_PAGE);
	return true;
}

/* Pages that were cut off and grow back are fresh. */
bool step_resize(struct actor *actor, struct area *area)
{
	size_t least = roundup(area->capacity / 3, PAGE), old = area->length;
	size_t length = least + pick_page(actor, area->capacity - least);
	size_t last = piece_start(area, old - PAGE);

	if (length >= old && !can_grow(area))
		return false;
	if (length < old) {
		must(!munmap(area->base + length, old - length));
	} else {
		must(mremap(area->base + last, old - last, length - last, 0) == area->base + last);
		origin_fill(area, area->model + old, old, length - old);
		memset(&area->starts_piece[old / PAGE], false, (length - old) / PAGE);
	}
	area->length = length;
	if (length > old)
		area_check(area, old, PAGE);
	return true;
}

bool step_replace(struct actor *actor, struct area *area)
{
	size_t offset = pick_page(actor, area->length);
	size_t length = pick_length(actor, area->length - offset);
	int flags = MAP_PRIVATE | MAP_FIXED | (random_below(&actor->random, 2) ? MAP_NORESERVE : 0);

	cut(area, offset, length);
	must(mmap(area->base + offset, length, READ_WRITE, flags, area->fd, offset) != MAP_FAILED);
	origin_fill(area, area->model + offset, offset, length);
	area->stripes[offset / area->stripe_size].patched = true;
	area->stripes[(offset + length - 1) / area->stripe_size].patched = true;
	return true;
}

/* A piece that grows over its neighbour's offsets must not see or change its bytes. */
bool step_grow_piece(struct actor *actor, struct area *area)
{
	size_t offset = pick_page(actor, area->length), end = piece_end(area, offset);
	size_t length = end - offset, growth;
	uint8_t *piece = area->spare_base + offset;

	if (end >= area->capacity || !can_grow(area))
		return false;
	growth = pick_length(actor, area->capacity - end);

	cut(area, offset, length);
	must(mremap(area->base + offset, length, length + growth, MOVE, piece) == piece);
	origin_fill(area, actor->buffer, end, growth);
	compare(area, end, piece + length, actor->buffer, growth);
	memset(piece + length, 0xa5, growth);
	must(mremap(piece, length + growth, length, MOVE, area->base + offset) != MAP_FAILED);
	area_check(area, end - PAGE, PAGE + growth);
	return true;
}
