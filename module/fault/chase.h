/* SPDX-License-Identifier: GPL-2.0-only */
/* Reading ahead along an array of pointers. */
#ifndef CP_CHASE_H
#define CP_CHASE_H

#include "fault/access.h"

#define CP_NR_TRACKS	4

/* A thread's way through one array. */
struct cp_track {
	unsigned long at;	/* the address of the pointer that led to its latest fault, or 0 */
	unsigned int seen;	/* the fault count then */
	unsigned int ahead;	/* words past it that have been followed */
	int run;		/* steps in one direction; negative if downward */
};

/* Belongs to the thread that has set @busy. */
struct cp_chase {
	unsigned long busy;
	unsigned int faults;
	unsigned int fruitless;		/* misses since a track last fetched anything */
	struct cp_track tracks[CP_NR_TRACKS];
};

void cp_chase(struct cp_chase *chase, struct cp_access *access);

#endif /* CP_CHASE_H */
