// SPDX-License-Identifier: MIT
/*
 * A sorted table of what this library mapped.  The kernel cannot tell us: to
 * it, private and shared mappings of the pool look alike, and so do those that
 * a program made of /dev/clockpool for itself.
 */
#include <string.h>

#include "ranges.h"
#include "sys.h"

/* More entries than one system call adds. */
#define SPARE	8

static struct range first_table[64];
static struct range *table = first_table;
static size_t capacity = sizeof(first_table) / sizeof(*first_table);
static size_t count;
static bool lost_file;

int ranges_prepare(void)
{
	size_t bytes = capacity * sizeof(*table);
	long larger;

	if (count + SPARE <= capacity)
		return 0;
	larger = sys_mmap(0, 2 * bytes, PROT_DATA, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	if (larger < 0)
		return -ENOMEM;
	memcpy((void *)larger, table, bytes);
	if (table != first_table)
		sys_munmap((uintptr_t)table, bytes);
	table = (struct range *)larger;
	capacity *= 2;
	return 0;
}

/* The index of the first range that ends after @address. */
static size_t search(uintptr_t address)
{
	size_t low = 0, high = count;

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (table[middle].end > address)
			high = middle;
		else
			low = middle + 1;
	}
	return low;
}

struct range *ranges_find(uintptr_t start, uintptr_t end)
{
	size_t index = search(start);

	return start < end && index < count && table[index].start < end ? &table[index] : NULL;
}

static void insert(size_t index, struct range range)
{
	memmove(&table[index + 1], &table[index], (count++ - index) * sizeof(*table));
	table[index] = range;
}

static void erase(size_t first, size_t end)
{
	memmove(&table[first], &table[end], (count - end) * sizeof(*table));
	count -= end - first;
}

/* Makes @address a boundary.  @cap says that the pages after it will live on. */
static void split(uintptr_t address, bool cap)
{
	size_t index = search(address);

	if (index == count || table[index].start >= address)
		return;
	insert(index, table[index]);
	table[index].end = address;
	table[index].capped |= cap;
	table[index + 1].start = address;
}

void ranges_remove(uintptr_t start, uintptr_t end)
{
	size_t first, last;

	if (!ranges_find(start, end))
		return;
	split(end, true);
	split(start, false);
	first = search(start);
	for (last = first; last < count && table[last].start < end; last++)
		lost_file |= table[last].kind == RANGE_FILE_SHARED;
	erase(first, last);
}

static bool continues(const struct range *a, const struct range *b)
{
	return a->end == b->start && a->origin == b->origin && a->kind == b->kind &&
	       a->file == b->file && a->lazy == b->lazy && a->wipe_on_fork == b->wipe_on_fork;
}

void ranges_add(const struct range *range)
{
	struct range added = *range;
	size_t index;

	ranges_remove(added.start, added.end);
	index = search(added.start);
	if (index && continues(&table[index - 1], &added)) {
		added.start = table[index - 1].start;
		table[index - 1] = added;
	} else {
		insert(index, added);
	}
}

void ranges_move(uintptr_t start, uintptr_t end, uintptr_t to)
{
	struct range *range;

	ranges_remove(to, to + (end - start));
	split(start, true);
	split(end, true);
	while ((range = ranges_find(start, end))) {
		struct range moved = *range;

		erase(range - table, range - table + 1);
		moved.start += to - start;
		moved.end += to - start;
		moved.origin += to - start;
		ranges_add(&moved);
	}
}

void ranges_set_wipe(uintptr_t start, uintptr_t end, bool wipe)
{
	split(start, true);
	split(end, true);
	for (size_t i = search(start); i < count && table[i].start < end; i++)
		table[i].wipe_on_fork = wipe;
}

bool ranges_lost_file(void)
{
	bool lost = lost_file;

	lost_file = false;
	return lost;
}
