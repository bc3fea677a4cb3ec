/* SPDX-License-Identifier: MIT */
#ifndef PRELOAD_MADVISE_H
#define PRELOAD_MADVISE_H

/* Carries out MADV_WIPEONFORK in a new child.  Needs the process lock. */
void madvise_wipe_child(void);

#endif
