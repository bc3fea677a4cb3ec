// SPDX-License-Identifier: GPL-2.0-only
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/mount.h>
#include <unistd.h>

#include "kernel.h"
#include "trace.h"

#define TRACING	"/sys/kernel/tracing"

void trace_start(const char *events)
{
	if (access(TRACING "/trace", F_OK))
		require(!mount("tracefs", TRACING, "tracefs", 0, NULL));
	require(!write_text(TRACING "/trace", "\n"));
	require(!shell("for e in %s; do echo $e; done >" TRACING "/set_event", events));
}

char *trace_stop(void)
{
	require(!write_text(TRACING "/events/enable", "0"));
	return strdup(read_text(TRACING "/trace"));
}

long count_matches(const char *text, const char *format, ...)
{
	char wanted[256];
	long count = 0;
	va_list args;

	va_start(args, format);
	vsnprintf(wanted, sizeof(wanted), format, args);
	va_end(args);
	for (; (text = strstr(text, wanted)); text++)
		count++;
	return count;
}
