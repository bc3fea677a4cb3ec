// SPDX-License-Identifier: GPL-2.0-only
#include <err.h>
#include <inttypes.h>
#include <stdlib.h>

#include "page.h"

uint32_t *page_versions;

static uint64_t filler[PAGE_WORDS];

void page_init(uint32_t pages)
{
	page_versions = calloc(pages, sizeof(*page_versions));
	if (!page_versions)
		err(1, "cannot hold the pages' versions");
	for (unsigned int word = 0; word < PAGE_WORDS; word++)
		filler[word] = word * 0x9e3779b97f4a7c15ULL;
	filler[1] = 1;		/* as page_write() leaves it */
}

void page_fill(uint64_t *data, uint32_t page)
{
	for (unsigned int word = 0; word < PAGE_WORDS; word++)
		data[word] = filler[word];
	page_restamp(data, page);
}

void page_check_all(const uint64_t *data, uint32_t page)
{
	page_check(data, page);
	for (unsigned int first = 0; first < PAGE_WORDS; first += SECTOR_WORDS)
#pragma GCC unroll 63
		for (unsigned int word = first + 1; word < first + SECTOR_WORDS; word++)
			if (data[word] != filler[word])
				page_fail(page, word, data[word]);
}

void page_fail(uint32_t page, unsigned int word, uint64_t found)
{
	errx(1, "wrong data: page %u, version %u, has %#" PRIx64 " in word %u",
	     page, page_versions[page], found, word);
}
