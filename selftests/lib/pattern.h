/* SPDX-License-Identifier: GPL-2.0-only */
/* Touching memory: page patterns, caught signals and seeded random numbers. */
#ifndef SELFTESTS_PATTERN_H
#define SELFTESTS_PATTERN_H

#include <stdbool.h>
#include <stdint.h>

/* Signed, as are all sizes here, so that the harness can compare them. */
#define KIB		1024L
#define MIB		(1024 * KIB)
#define GIB		(1024 * MIB)
#define PAGE		(4 * KIB)
#define HUGE_PAGE	(2 * MIB)

/* The seed whose pattern is all zeros. */
#define ZEROS		0

/*
 * Every word of a pattern depends on the seed, the page's number and the word's
 * place.  "base" is where page 0 is, or would be.  verify() reads every byte
 * and prints the first difference.
 */
void fill(char *base, long first, long pages, uint64_t seed);
bool verify(const char *base, long first, long pages, uint64_t seed);

/* One load or store that the compiler keeps. */
char peek(const char *address);
void poke(char *address, char value);
/* One instruction that loads and then stores; an emulator may fault on each. */
void increment(char *address);
/* peek() and poke(), but return 0 or the signal caught: SIGBUS or SIGSEGV. */
int try_peek(const char *address);
int try_poke(char *address, char value);

uint64_t random_next(uint64_t *state);
long random_below(uint64_t *state, long limit);

#endif
