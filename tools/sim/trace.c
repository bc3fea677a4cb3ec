// SPDX-License-Identifier: GPL-2.0-only
/* Cuts a trace's bytes into whole lines or records. */
#include "trace.h"

#include <endian.h>
#include <inttypes.h>
#include <stdio.h>

#include "alloc.h"
#include "source.h"
#include "lines.h"

#define CHUNK_BYTES	(128 * 1024)

/* libCacheSim's oracleGeneral, little-endian. */
struct oracle_record {
	uint32_t time;
	uint64_t object;
	uint32_t size;
	int64_t next_use;	/* -1 or INT64_MAX if there is none */
} __attribute__((packed));

#define ORACLE_PLACE_MAX	(1LL << 47)

enum encoding { BYTES, UTF16_LITTLE, UTF16_BIG };

struct trace {
	char *name;
	char *error;
	struct source *source;
	struct lines_reader reader;
	enum encoding encoding;
	char *buffer;
	size_t length;
	size_t capacity;
	bool started;
	bool settled;
	bool ended;
};

static struct trace *trace_new(const char *name, struct source *source,
			       const struct trace_options *options)
{
	struct trace *trace = sim_alloc(1, sizeof(*trace));

	trace->name = sim_checked(strdup(name));
	trace->source = source;
	trace->reader.options = *options;
	return trace;
}

struct trace *trace_open(const char *path, const struct trace_options *options)
{
	return trace_new(strcmp(path, "-") ? path : "standard input", source_open(path), options);
}

struct trace *trace_open_memory(const char *name, const void *bytes, size_t length,
				const struct trace_options *options)
{
	return trace_new(name, source_open_memory(bytes, length), options);
}

void trace_close(struct trace *trace)
{
	source_close(trace->source);
	free(trace->reader.refs);
	free(trace->buffer);
	free(trace->error);
	free(trace->name);
	free(trace);
}

static bool fail(struct trace *trace, uint64_t line, const char *cause)
{
	int status = line ? asprintf(&trace->error, "%s: line %" PRIu64 ": %s", trace->name, line,
				     cause) :
			    asprintf(&trace->error, "%s: %s", trace->name, cause);

	sim_checked(status < 0 ? NULL : trace->error);
	return false;
}

static void drop(struct trace *trace, size_t count)
{
	trace->length -= count;
	memmove(trace->buffer, trace->buffer + count, trace->length);
}

/* Only ASCII means anything in a trace.  Returns the new length. */
static size_t narrow(enum encoding encoding, char *text, size_t length)
{
	bool big = encoding == UTF16_BIG;

	for (size_t i = 0; i < length / 2; i++)
		text[i] = text[2 * i + !big] ? '?' : text[2 * i + big];
	if (length % 2)
		text[length / 2] = '?';
	return (length + 1) / 2;
}

static bool fill(struct trace *trace)
{
	ssize_t count;

	trace->buffer = sim_grow(trace->buffer, &trace->capacity, trace->length + CHUNK_BYTES, 1);
	count = source_read(trace->source, trace->buffer + trace->length, CHUNK_BYTES);
	if (count < 0)
		return fail(trace, 0, source_error(trace->source));
	trace->ended = count < CHUNK_BYTES;
	if (trace->encoding != BYTES)
		count = narrow(trace->encoding, trace->buffer + trace->length, count);
	trace->length += count;
	return true;
}

static struct oracle_record oracle_at(const struct trace *trace, size_t index)
{
	struct oracle_record record;

	memcpy(&record, trace->buffer + index * sizeof(record), sizeof(record));
	return record;
}

/* The format has no magic number, but no text has such a last field in every record. */
static bool looks_like_oracle(const struct trace *trace)
{
	size_t count = trace->length / sizeof(struct oracle_record);
	bool any = false;

	for (size_t i = 0; i < count; i++) {
		struct oracle_record record = oracle_at(trace, i);
		int64_t next_use = le64toh(record.next_use);

		if (next_use < -1 || (next_use > ORACLE_PLACE_MAX && next_use != INT64_MAX))
			return false;
		any |= record.size || next_use;
	}
	return any;
}

static bool start(struct trace *trace)
{
	enum trace_format given = trace->reader.options.format;
	struct span text;

	trace->started = true;
	if (!fill(trace))
		return false;
	if (given == TRACE_ORACLE || (!given && looks_like_oracle(trace))) {
		trace->reader.format = TRACE_ORACLE;
		return true;
	}

	text = (struct span){ trace->buffer, trace->buffer + trace->length };
	if (span_starts(text, "\xef\xbb\xbf")) {
		drop(trace, 3);
	} else if (span_starts(text, "\xff\xfe") || span_starts(text, "\xfe\xff")) {
		trace->encoding = *text.at == '\xff' ? UTF16_LITTLE : UTF16_BIG;
		drop(trace, 2);
		trace->length = narrow(trace->encoding, trace->buffer, trace->length);
	}
	if (memchr(trace->buffer, '\0', trace->length))
		return fail(trace, 0, "this is neither text nor, by its look, oracleGeneral; "
				      "give --format oracle if it is");
	return true;
}

static bool parse_records(struct trace *trace)
{
	size_t count = trace->length / sizeof(struct oracle_record);

	for (size_t i = 0; i < count; i++)
		lines_add_ref(&trace->reader, le64toh(oracle_at(trace, i).object), false);
	drop(trace, count * sizeof(struct oracle_record));
	if (trace->ended && trace->length)
		return fail(trace, 0, "the last oracleGeneral record is cut short of its 24 bytes");
	return true;
}

/* A CR at the very end may be half of a CRLF.  Only the newest bytes need a look. */
static size_t whole_lines(const struct trace *trace)
{
	size_t floor = trace->length > CHUNK_BYTES + 1 ? trace->length - CHUNK_BYTES - 1 : 0;

	if (trace->ended)
		return trace->length;
	for (size_t end = trace->length; end > floor; end--)
		if (trace->buffer[end - 1] == '\n' ||
		    (trace->buffer[end - 1] == '\r' && end < trace->length))
			return end;
	return 0;
}

static bool has_data(struct span text)
{
	while (text.at < text.end) {
		struct span line = span_take_line(&text);

		if (span_length(span_trim(line)) && !lines_is_comment(line))
			return true;
	}
	return false;
}

static bool parse_lines(struct trace *trace)
{
	struct lines_reader *reader = &trace->reader;
	struct span lines = { trace->buffer, trace->buffer + whole_lines(trace) };

	if (!trace->settled) {
		/* Comments alone say nothing of the format. */
		if (!trace->ended && !has_data(lines))
			return true;
		trace->settled = true;
		if (!lines_settle_format(reader, lines))
			return fail(trace, reader->line, reader->error);
	}
	if (!lines_parse(reader, lines))
		return fail(trace, reader->line, reader->error);
	if (span_length(lines))
		drop(trace, span_length(lines));
	return true;
}

ssize_t trace_read(struct trace *trace, const struct trace_ref **refs)
{
	struct lines_reader *reader = &trace->reader;

	reader->nr_refs = 0;
	while (!trace->error && !reader->nr_refs && !trace->ended)
		if (trace->started ? fill(trace) : start(trace))
			(reader->format == TRACE_ORACLE ? parse_records : parse_lines)(trace);
	*refs = reader->refs;
	return trace->error ? -1 : (ssize_t)reader->nr_refs;
}

const char *trace_error(const struct trace *trace)
{
	return trace->error;
}

enum trace_format trace_format(const struct trace *trace)
{
	return trace->reader.format;
}

double trace_progress(const struct trace *trace)
{
	return source_progress(trace->source);
}

bool trace_is_record(const struct trace *trace)
{
	return trace->reader.is_record;
}

void trace_label(enum trace_format format, uint64_t page, char label[TRACE_LABEL_MAX])
{
	if (format == TRACE_NAMES)
		snprintf(label, TRACE_LABEL_MAX, "%c", (int)('A' + page));
	else if (format == TRACE_HEX_PAGES || format == TRACE_ADDRESSES || format == TRACE_LACKEY)
		snprintf(label, TRACE_LABEL_MAX, "0x%" PRIx64, page);
	else
		snprintf(label, TRACE_LABEL_MAX, "%" PRIu64, page);
}
