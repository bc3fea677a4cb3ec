/* SPDX-License-Identifier: GPL-2.0-only */
/* Finding streams among a process's faults. */
#ifndef CP_READAHEAD_H
#define CP_READAHEAD_H

#include "fault/access.h"

/*
 * Faults at a constant stride.  Positions are addresses, counted in frames, so a
 * stream goes on from one mapping to the next.  A stale field costs only speed.
 */
struct cp_stream {
	long stride;
	pgoff_t last;		/* its latest fault */
	pgoff_t expect;		/* its first page not yet mapped */
	pgoff_t frontier;	/* its first page not yet fetched */
	unsigned long run;	/* pages gone by */
	unsigned int reach;	/* how many pages one fault should map */
	unsigned int seen;	/* the fault count at its latest fault */
};

struct cp_stream *cp_readahead(struct cp_access *access, vm_flags_t hints);
void cp_readahead_pointers(struct cp_access *access, vm_flags_t hints);

#endif /* CP_READAHEAD_H */
