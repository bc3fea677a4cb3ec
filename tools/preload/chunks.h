/* SPDX-License-Identifier: MIT */
#ifndef PRELOAD_CHUNKS_H
#define PRELOAD_CHUNKS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Address space for the heap, with no room yet; or -errno. */
long chunks_reserve(size_t length, size_t alignment, bool huge);
/* Gives back what chunks_reserve() gave, with nothing committed. */
void chunks_unreserve(uintptr_t start, size_t length);
bool chunks_contain(uintptr_t address);

/* Committed pages have room, and start as zeros. */
int chunks_commit(uintptr_t start, size_t length);
void chunks_decommit(uintptr_t start, size_t length);

/* For fork. */
void chunks_lock(void);
void chunks_unlock(void);

#endif
