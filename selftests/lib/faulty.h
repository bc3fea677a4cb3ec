/* SPDX-License-Identifier: GPL-2.0-only */
/* A device-mapper disk that fails, slows down or stalls on demand. */
#ifndef SELFTESTS_FAULTY_H
#define SELFTESTS_FAULTY_H

#include <stdbool.h>

/* Makes it, healthy, from the start of another device, and returns its path. */
const char *faulty_create(const char *device, long bytes);
/* As pool_teardown(), with the disk in any state; then removes the disk. */
bool faulty_teardown(void);

/* Each of these replaces the last. */
void faulty_heal(void);
void faulty_move_to(const char *device);
void faulty_fail_all(void);
/* Only this range fails. */
void faulty_fail_range(long start, long bytes);
/* The rest of a dm-flakey table: "UP DOWN [COUNT FEATURE...]". */
void faulty_flakey(const char *arguments);
void faulty_delay(int read_ms, int write_ms);

/* Holds all requests until faulty_resume(). */
void faulty_stall(void);
void faulty_resume(void);

#endif
