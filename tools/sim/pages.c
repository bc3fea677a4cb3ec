// SPDX-License-Identifier: GPL-2.0-only
#include "pages.h"

#include "alloc.h"

#define FIRST_ORDER	10
#define PAGES_MAX	(1U << 31)
#define DIRECT_PAGES	(1U << 24)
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
	struct page_bucket *old = index->buckets;
	size_t nr_old = old ? (size_t)1 << index->order : 0;

	index->order = old ? index->order + 1 : FIRST_ORDER;
	index->buckets = sim_alloc((size_t)1 << index->order, sizeof(*index->buckets));
	for (size_t i = 0; i < nr_old; i++)
		if (old[i].used)
			*find_bucket(index, old[i].page) = old[i];
	free(old);
}

static uint32_t add_page(struct page_index *index, uint64_t page)
{
	uint32_t id = index->count;

	if (id == PAGES_MAX)
		errx(EXIT_FAILURE, "the trace has more than %u different pages", PAGES_MAX);
	index->pages = sim_grow(index->pages, &index->capacity, id + 1, sizeof(page));
	index->pages[index->count++] = page;

	if (page < DIRECT_PAGES) {
		index->direct[page] = id + 1;
		return id;
	}
	if (++index->nr_hashed > ((size_t)1 << index->order) / 2)
		rehash(index);
	*find_bucket(index, page) = (struct page_bucket){ page, id, true };
	return id;
}

static inline uint32_t id_of(struct page_index *index, uint64_t page)
{
	const struct page_bucket *bucket;

	if (page < DIRECT_PAGES)
		return index->direct[page] ? index->direct[page] - 1 : add_page(index, page);
	bucket = find_bucket(index, page);
	return bucket->used ? bucket->id : add_page(index, page);
}

static void prepare(struct page_index *index)
{
	if (index->direct)
		return;
	/* Only the parts that are touched take memory. */
	index->direct = sim_alloc(DIRECT_PAGES, sizeof(*index->direct));
	rehash(index);
}

uint32_t page_index_id(struct page_index *index, uint64_t page)
{
	prepare(index);
	return id_of(index, page);
}

void page_index_convert(struct page_index *index, const struct trace_ref *from,
			struct sim_ref *to, size_t count)
{
	prepare(index);
	for (size_t i = 0; i < count; i++) {
		uint64_t soon = from[i + PREFETCH_AHEAD < count ? i + PREFETCH_AHEAD : i].page;

		if (soon < DIRECT_PAGES)
			__builtin_prefetch(&index->direct[soon]);
		else
			__builtin_prefetch(&index->buckets[home_of(index, soon)]);
		to[i] = (struct sim_ref){ id_of(index, from[i].page), from[i].write };
	}
}

void page_index_free(struct page_index *index)
{
	free(index->pages);
	free(index->direct);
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
