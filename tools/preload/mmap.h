/* SPDX-License-Identifier: MIT */
#ifndef PRELOAD_MMAP_H
#define PRELOAD_MMAP_H

#include "pieces.h"

/* Maps zeros from the pool and records the range.  Needs the process lock. */
long mmap_zeros(const struct request *request, bool wipe_on_fork);

#endif
