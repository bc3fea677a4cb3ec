// SPDX-License-Identifier: GPL-2.0-only
#include "pages.h"

#include "alloc.h"

#define FIRST_ORDER	10
#define PAGES_MAX	(1U << 31)
#define PREFETCH_AHEAD	16

struct page_bucket {
	uint64_t page;
	uint32_t id;
	bool used;
};

static size_t home_of(const struct page_index *index, uint64_t page)
{
	const uint64_t golden = 0x9e3779b97f4a7c15;

	page *= golden;
	return (page ^ page >> 32) * golden >> (64 - index->order);
}

static struct page_bucket *find_bucket(const struct page_index *index, uint64_t page)
{
	size_t mask = ((size_t)1 << index->order) - 1;
	size_t at = home_of(index, page);

	while (index->buckets[at].used && index->buckets[at].page != page)
		at = (at + 1) & mask;
	return &index->buckets[at];
}

static void rehash(struct page_index *index)
{
	index->order = index->order ? index->order + 1 : FIRST_ORDER;
	free(index->buckets);
	index->buckets = sim_alloc((size_t)1 << index->order, sizeof(*index->buckets));
	for (uint32_t id = 0; id < index->count; id++) {
		uint64_t page = index->pages[id];

		*find_bucket(index, page) = (struct page_bucket){ page, id, true };
	}
}

static uint32_t add_page(struct page_index *index, uint64_t page)
{
	uint32_t id = index->count;

	if (id == PAGES_MAX)
		errx(EXIT_FAILURE, "the trace has more than %u different pages", PAGES_MAX);
	if (id >= ((size_t)1 << index->order) / 2)
		rehash(index);
	index->pages = sim_grow(index->pages, &index->capacity, id + 1, sizeof(page));
	index->pages[index->count++] = page;
	*find_bucket(index, page) = (struct page_bucket){ page, id, true };
	return id;
}

uint32_t page_index_id(struct page_index *index, uint64_t page)
{
	const struct page_bucket *bucket = index->buckets ? find_bucket(index, page) : NULL;

	return bucket && bucket->used ? bucket->id : add_page(index, page);
}

void page_index_convert(struct page_index *index, const struct trace_ref *from,
			struct sim_ref *to, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		size_t ahead = i + PREFETCH_AHEAD;

		if (index->buckets && ahead < count)
			__builtin_prefetch(&index->buckets[home_of(index, from[ahead].page)]);
		to[i] = (struct sim_ref){ page_index_id(index, from[i].page), from[i].write };
	}
}

void page_index_free(struct page_index *index)
{
	free(index->pages);
	free(index->buckets);
}

void ref_list_append(struct ref_list *list, const struct sim_ref *refs, size_t count)
{
	if (!count)
		return;
	list->refs = sim_grow(list->refs, &list->capacity, list->count + count, sizeof(*refs));
	memcpy(list->refs + list->count, refs, count * sizeof(*refs));
	list->count += count;
}
