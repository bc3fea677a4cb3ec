/* SPDX-License-Identifier: GPL-2.0-only */
/* Reads a trace in any of the formats of docs/simulator.md, as a stream. */
#ifndef SIM_TRACE_H
#define SIM_TRACE_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

struct trace_ref {
	uint64_t page;
	bool write;
};

enum trace_format {
	TRACE_AUTO,
	TRACE_PAGES,		/* decimal page numbers */
	TRACE_HEX_PAGES,
	TRACE_NAMES,		/* pages called A, B, C */
	TRACE_ADDRESSES,	/* hexadecimal */
	TRACE_DECIMAL_ADDRESSES,
	TRACE_LACKEY,
	TRACE_ORACLE,
};

struct trace_options {
	enum trace_format format;
	unsigned int page_shift;
	const char *column;	/* name or number of a table's pages; NULL to find it */
	const char *op_column;	/* of its reads and writes */
};

#define TRACE_LABEL_MAX	24

struct trace;

/* These never fail: the first trace_read() does.  @path "-" is standard input. */
struct trace *trace_open(const char *path, const struct trace_options *options);
struct trace *trace_open_memory(const char *name, const void *bytes, size_t length,
				const struct trace_options *options);
void trace_close(struct trace *trace);

/* Points @refs at the next references.  Returns how many, 0 at the end, or -1. */
ssize_t trace_read(struct trace *trace, const struct trace_ref **refs);
const char *trace_error(const struct trace *trace);

/* The format given, or found so far. */
enum trace_format trace_format(const struct trace *trace);
/* From 0 to 1, or negative if the length is unknown. */
double trace_progress(const struct trace *trace);
/* Whether clockpool record wrote it, so that it has no hits. */
bool trace_is_record(const struct trace *trace);

/* A page as a trace of that format would spell it. */
void trace_label(enum trace_format format, uint64_t page, char label[TRACE_LABEL_MAX]);

#endif /* SIM_TRACE_H */
