/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * What a page holds.  Each 512-byte sector starts with a stamp made of its place
 * and the page's version; the rest is a fixed, non-zero filler.  A timed access
 * checks the stamps, and the last pass checks every byte.
 */
#ifndef BENCH_PAGE_H
#define BENCH_PAGE_H

#include <stdint.h>

#define PAGE_BYTES	4096UL
#define PAGE_WORDS	(PAGE_BYTES / sizeof(uint64_t))
#define SECTOR_WORDS	(512 / sizeof(uint64_t))

extern uint32_t *page_versions;

void page_init(uint32_t pages);
void page_fill(uint64_t *data, uint32_t page);
void page_check_all(const uint64_t *data, uint32_t page);
_Noreturn void page_fail(uint32_t page, unsigned int word, uint64_t found);

static inline uint64_t page_stamp(uint32_t page)
{
	return (uint64_t)page_versions[page] << 40 | (page + 1ULL) * PAGE_WORDS;
}

static inline void page_check(const uint64_t *data, uint32_t page)
{
	uint64_t stamp = page_stamp(page);

#pragma GCC unroll 8
	for (unsigned int word = 0; word < PAGE_WORDS; word += SECTOR_WORDS)
		if (data[word] != stamp + word)
			page_fail(page, word, data[word]);
}

static inline void page_restamp(uint64_t *data, uint32_t page)
{
	uint64_t stamp = page_stamp(page);

#pragma GCC unroll 8
	for (unsigned int word = 0; word < PAGE_WORDS; word += SECTOR_WORDS)
		data[word] = stamp + word;
}

static inline void page_write(uint64_t *data, uint32_t page)
{
	/* Store first, so that a write takes one fault, not a read's and a write's. */
	__atomic_store_n(&data[1], 1, __ATOMIC_RELAXED);
	__atomic_signal_fence(__ATOMIC_SEQ_CST);
	page_check(data, page);
	page_versions[page]++;
	page_restamp(data, page);
}

#endif /* BENCH_PAGE_H */
