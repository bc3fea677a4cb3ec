/* SPDX-License-Identifier: GPL-2.0-only */
/* Finding streams among a view's faults. */
#ifndef CP_READAHEAD_H
#define CP_READAHEAD_H

#include "access.h"

/* Faults at a constant stride.  A heuristic: a stale field costs only speed. */
struct cp_stream {
	long stride;
	pgoff_t last;		/* its latest fault */
	pgoff_t expect;		/* its first page not yet mapped */
	pgoff_t frontier;	/* its first page not yet fetched */
	unsigned long run;	/* pages gone by */
	unsigned int seen;	/* the view's fault count at its latest fault */
};

struct cp_stream *cp_readahead(struct cp_access *access, vm_flags_t hints);

#endif /* CP_READAHEAD_H */
