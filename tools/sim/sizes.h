/* SPDX-License-Identifier: GPL-2.0-only */
/* The value of --frames: 4, 64M, 25%, 2..8 or 10%..50%:10%, or a list of those. */
#ifndef SIM_SIZES_H
#define SIM_SIZES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Starts zeroed. */
struct sizes {
	uint32_t *frames;
	size_t count;
	size_t capacity;
};

/* Whether it needs the trace's number of pages. */
bool sizes_are_relative(const char *text);

/* Appends those not there yet.  Exits with a message if @text is bad. */
void sizes_parse(struct sizes *sizes, const char *text, uint32_t nr_pages, unsigned int page_shift);

#endif /* SIM_SIZES_H */
