/* SPDX-License-Identifier: GPL-2.0-only */
/* Loading the module, reading its sysfs files, and unloading it. */
#ifndef SELFTESTS_POOL_H
#define SELFTESTS_POOL_H

#include "process.h"

#define POOL_DEVICE	"/dev/clockpool"
#define POOL_SYSFS	"/sys/class/misc/clockpool"

/* Slots kept for exchanges, which are no part of the room. */
#define SPARE_SLOTS	32
/* Frames enough for read-ahead and background reclaim, which tiny pools do without. */
#define SMALL_POOL	96L

/* Each unloads first if need be.  pool_try_load() gives 0 or a negative errno. */
int pool_try_load(const char *format, ...) __printf(1, 2);
void pool_load(const char *format, ...) __printf(1, 2);
/* Adds all of disk 0 as the backing. */
void pool_load_backed(const char *format, ...) __printf(1, 2);
/* Whether loading fails, with one line in the log, which contains "cause". */
bool pool_refuses(const char *cause, const char *format, ...) __printf(2, 3);
bool pool_loaded(void);
/* One attempt: 0 or a negative errno. */
int pool_try_unload(void);

/* A file of POOL_SYSFS; a counter of its stats/. */
long pool_value(const char *name);
const char *pool_text(const char *name);
long pool_stat(const char *name);
/* Returns 0 or a negative errno. */
int pool_set(const char *name, const char *format, ...) __printf(2, 3);

/* Whether the consistency check says "ok"; prints what it says otherwise. */
bool pool_check(void);
/* Waits until background reads, writes and evictions have stopped. */
void pool_settle(void);
/*
 * With every region gone: whether the check passes, all frames, slots and room
 * become free, and the module unloads.  True if it is not loaded.
 */
bool pool_teardown(void);

#endif
