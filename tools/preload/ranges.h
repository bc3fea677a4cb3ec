/* SPDX-License-Identifier: MIT */
#ifndef PRELOAD_RANGES_H
#define PRELOAD_RANGES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum range_kind {
	RANGE_PRIVATE,		/* stands in for private anonymous memory */
	RANGE_HEAP,		/* address space that chunks.c fills */
	RANGE_STOCK,		/* private, and yet to be handed out */
	RANGE_SHARED,		/* stands in for shared anonymous memory */
	RANGE_FILE_PRIVATE,
	RANGE_FILE_SHARED,
};

/* Addresses that this library mapped.  The kernel may hold them in several pieces. */
struct range {
	uintptr_t start;
	uintptr_t end;
	uintptr_t origin;	/* where offset 0 of the region is, or would be */
	uint8_t kind;
	uint8_t file;		/* of RANGE_FILE_SHARED: which region of files.c */
	bool lazy;		/* reserves no room */
	bool capped;		/* the kernel cannot grow it into fresh pages */
	bool wipe_on_fork;
};

static inline bool range_is_anonymous(const struct range *range)
{
	return range->kind <= RANGE_STOCK;
}

/* All need the process lock.  A change makes earlier pointers stale. */

/* Makes space for the changes of one system call, so that none can fail. */
int ranges_prepare(void);

/* The first range that overlaps @start to @end, or NULL. */
struct range *ranges_find(uintptr_t start, uintptr_t end);

/* Each replaces whatever was at the addresses that it fills. */
void ranges_add(const struct range *range);
void ranges_move(uintptr_t start, uintptr_t end, uintptr_t to);

void ranges_remove(uintptr_t start, uintptr_t end);
void ranges_set_wipe(uintptr_t start, uintptr_t end, bool wipe);

/* Whether a RANGE_FILE_SHARED was removed since the last call. */
bool ranges_lost_file(void);

/* The range after @range; the first after NULL. */
static inline struct range *ranges_next(const struct range *range)
{
	return ranges_find(range ? range->end : 0, UINTPTR_MAX);
}

#endif
