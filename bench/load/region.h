/* SPDX-License-Identifier: GPL-2.0-only */
/* The memory under test, of any kind. */
#ifndef BENCH_REGION_H
#define BENCH_REGION_H

#include <stdbool.h>
#include <stdint.h>

#define CHUNK_PAGES 256		/* of sequential direct I/O */

struct region {
	uint32_t pages;
	uint64_t *data;		/* NULL on the bare disk */
	int fd;			/* the mapped file, or -1 */
	int direct_fd;		/* the file or the disk with O_DIRECT, or -1 */
	uint64_t *chunk;
};

uint64_t *chunk_alloc(void);
void region_open(struct region *region, const char *kind, const char *path);
void region_transfer(const struct region *region, uint64_t *buffer, uint32_t page,
		     uint32_t count, bool write);
void region_advise(const struct region *region, const char *advice);
void region_sync(const struct region *region);
void region_fill(const struct region *region);
void region_check(const struct region *region);

#endif /* BENCH_REGION_H */
