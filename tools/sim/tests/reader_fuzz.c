// SPDX-License-Identifier: GPL-2.0-only
/* Any bytes give references or a printable error.  For libFuzzer and reader_test. */
#include "reader_fuzz.h"

#include <stdlib.h>

#include "trace.h"

#define REFS_MAX	(1 << 20)	/* a few compressed bytes can make any number */

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const char *const columns[] = { NULL, "1", "2", "page" };
	uint8_t choice = size ? *data : 0;
	struct trace_options options = {
		.format = choice & 8 ? choice % (TRACE_ORACLE + 1) : TRACE_AUTO,
		.page_shift = choice & 128 ? 6 : 12,
		.column = columns[choice >> 4 & 3],
		.op_column = choice & 64 ? "1" : NULL,
	};
	struct trace *trace = trace_open_memory("fuzz", data + !!size, size - !!size, &options);
	char label[TRACE_LABEL_MAX];
	const struct trace_ref *refs;
	size_t total = 0;
	ssize_t count;

	while ((count = trace_read(trace, &refs)) > 0 && total < REFS_MAX) {
		trace_label(trace_format(trace), refs[count - 1].page, label);
		total += count;
	}
	if (trace_error(trace) ? count >= 0 : count < 0)
		abort();
	for (const char *at = trace_error(trace); at && *at; at++)
		if (*at < ' ' || *at > '~')
			abort();
	trace_close(trace);
	return 0;
}
