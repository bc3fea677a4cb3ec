/* SPDX-License-Identifier: GPL-2.0-only */
/* Bringing pages in before they are asked for. */
#ifndef CP_PREFETCH_H
#define CP_PREFETCH_H

#include "fault/access.h"

struct cp_prefetch {
	struct cp_access *access;	/* whose first and last bound the fetch */
	pgoff_t index;			/* the next to consider */
	long stride;
	unsigned long count;		/* how many more */
	unsigned long lead;		/* frames to have on the way for later fetches */
	unsigned long fetched;
	bool zeros;			/* fill untouched pages too */
	bool stream;			/* it follows one */
	bool long_run;			/* which has passed several leaves */
	bool scattered;			/* or else a pair, the trail or pointers */
	bool chased;			/* the last of those */
};

unsigned long cp_prefetch_capacity(struct cp_access *access);
void cp_prefetch_batch(struct cp_prefetch *fetch);
unsigned int cp_prefetch_pages(struct cp_prefetch *fetch, pgoff_t *indexes, unsigned int nr);
int cp_prefetch_range(struct cp_view *view, pgoff_t first, pgoff_t last);

#endif /* CP_PREFETCH_H */
