/* SPDX-License-Identifier: GPL-2.0-only */
/* What the guest's kernel shows: text files, its log, its version. */
#ifndef SELFTESTS_KERNEL_H
#define SELFTESTS_KERNEL_H

#include "process.h"

/* A file's text without the last newline, valid until the next call. */
char *read_text(const char *path_format, ...) __printf(1, 2);
/* Returns 0 or a negative errno. */
int write_text(const char *path, const char *format, ...) __printf(2, 3);
/* The number after "key" at the start of a line, as in /proc/meminfo. */
long field(const char *text, const char *key);
/* A field of /proc/self/smaps, summed over the mappings in a range. */
long smaps_kib(const void *start, long length, const char *key);

/* Free pages of the machine, counting those on per-CPU lists. */
long free_ram_pages(void);

/* Starts listening to the kernel log. */
void log_mark(void);
/* The module's lines since the mark or the last call, each with its newline. */
const char *log_lines(void);

bool kernel_at_least(int major, int minor);

#endif
