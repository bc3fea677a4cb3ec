/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef SIM_TESTS_TAP_H
#define SIM_TESTS_TAP_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

static unsigned int tap_count, tap_failures;
static uint64_t random_state = 1;

static inline void tap_result(bool passed, const char *subject, const char *name)
{
	printf("%s %u %s %s\n", passed ? "ok" : "not ok", ++tap_count, subject, name);
	fflush(stdout);
	tap_failures += !passed;
}

static inline int tap_finish(void)
{
	printf("1..%u\n", tap_count);
	return tap_failures > 0;
}

/* The same sequence everywhere, so that a failure can be repeated. */
static inline uint32_t random_below(uint64_t bound)
{
	random_state = random_state * 6364136223846793005ULL + 1442695040888963407ULL;
	return (random_state >> 32) * bound >> 32;
}

#endif /* SIM_TESTS_TAP_H */
