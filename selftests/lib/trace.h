/* SPDX-License-Identifier: GPL-2.0-only */
/* Recording tracepoints. */
#ifndef SELFTESTS_TRACE_H
#define SELFTESTS_TRACE_H

#include "process.h"

/* Events are named as set_event takes them, such as "clockpool:* timer:*". */
void trace_start(const char *events);
/* Turns every event off and returns the record, which the caller owns. */
char *trace_stop(void);
long count_matches(const char *text, const char *format, ...) __printf(2, 3);

#endif
