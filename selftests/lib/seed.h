/* SPDX-License-Identifier: GPL-2.0-only */
/* The settings of the randomised tests, from the environment. */
#ifndef SELFTESTS_SEED_H
#define SELFTESTS_SEED_H

#include <stdint.h>

/* CLOCKPOOL_SEED, or a new one.  Prints it, in case the kernel dies. */
uint64_t choose_seed(void);
/* CLOCKPOOL_SOAK_SECONDS shared among a program's cases, or the default for each. */
long case_ms(int cases, long default_ms);

#endif
