/* SPDX-License-Identifier: GPL-2.0-only */
/* Allocation that ends the program, with a message, when memory runs out. */
#ifndef SIM_ALLOC_H
#define SIM_ALLOC_H

#include <err.h>
#include <stdlib.h>
#include <string.h>

static inline void *sim_checked(void *memory)
{
	if (!memory)
		errx(EXIT_FAILURE, "out of memory");
	return memory;
}

static inline void *sim_alloc(size_t count, size_t size)
{
	return sim_checked(calloc(count ? count : 1, size));
}

/* Make @array hold at least @needed items; the new ones are not initialised. */
static inline void *sim_grow(void *array, size_t *capacity, size_t needed, size_t size)
{
	if (needed <= *capacity)
		return array;
	*capacity = needed > *capacity * 2 ? needed : *capacity * 2;
	return sim_checked(reallocarray(array, *capacity, size));
}

#endif /* SIM_ALLOC_H */
