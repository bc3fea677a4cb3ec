/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The text formats.  A first pass over the start of a trace only surveys it, to
 * settle its format.  The second pass holds every line to that format, so a
 * line that would mean something else is an error.
 */
#ifndef SIM_LINES_H
#define SIM_LINES_H

#include "span.h"
#include "trace.h"

#define LINES_ERROR_MAX	256
#define LINES_QUOTE_MAX	48
#define LINES_LACKEY_SIZE_MAX	65536

/* Where a table keeps its references.  Columns count from 1; 0 is none. */
struct lines_table {
	char delimiter;		/* a space stands for any run of blanks */
	uint64_t header_line;	/* 0 if it has none */
	uint64_t title_line;	/* the first line, if it is not data and yet names no column */
	unsigned int nr_columns;
	unsigned int page_column;
	unsigned int op_column;
	bool op_is_flag;	/* 1 or true for a write */
	bool has_addresses;
	bool has_pages;		/* by its name, so they are not addresses even in hexadecimal */
};

struct lines_survey {
	uint64_t values;
	uint64_t prefixed;	/* with 0x */
	uint64_t lettered;	/* hexadecimal, without 0x */
	uint64_t padded;	/* with zeros, to the width of an address */
	uint64_t wide;
	uint64_t before_op;
	bool first_prefixed;
	bool has_digit;
	size_t longest;
	uint64_t first_line;
	uint64_t padded_line;
	uint64_t lines;
	uint64_t single_lines;
	uint64_t grouped_lines;	/* such as 1,234 */
	uint64_t grouped_line;
	uint64_t even_lines;	/* with as many bare values as the first */
	uint64_t first_width;
};

struct lines_reader {
	struct trace_options options;
	enum trace_format format;
	struct lines_table table;
	struct lines_survey *survey;	/* during the first pass */
	bool needs_prefix;
	bool bars_prefix;
	bool one_a_line;
	bool is_record;
	uint64_t line;
	const char *last_line;		/* all before it end in a newline */
	struct trace_ref *refs;
	size_t nr_refs;
	size_t capacity;
	char error[LINES_ERROR_MAX];
};

/* Both take whole lines, and return false with the reader's error and line set. */
bool lines_settle_format(struct lines_reader *reader, struct span start);
bool lines_parse(struct lines_reader *reader, struct span lines);

/* The rest is shared by lines.c, quick.c, survey.c and columns.c. */

enum lines_op { LINES_NO_OP, LINES_READ, LINES_WRITE };

enum lines_op lines_op(struct span word);
bool lines_is_comment(struct span line);
bool lines_is_lackey(struct span line);
bool lines_is_value(struct span word);
struct span lines_take_word(struct span *line);
void lines_add_ref(struct lines_reader *reader, uint64_t page, bool write);
bool lines_add_value(struct lines_reader *reader, struct span value, bool write);
bool lines_fail(struct lines_reader *reader, const char *format, ...)
	__attribute__((format(printf, 2, 3)));

/* For messages: shortened, and with nothing that a terminal would act on. */
char *lines_quote_into(struct span span, char *quoted);
#define lines_quote(span)	lines_quote_into(span, (char[LINES_QUOTE_MAX]) { 0 })

/* Takes lines off @lines for as long as they have a common shape, but never the last. */
void quick_parse(struct lines_reader *reader, struct span *lines);

void survey_value(struct lines_reader *reader, struct span value);
void survey_line(struct lines_reader *reader, struct span line, size_t values, size_t ops,
		 bool op_first);

bool columns_find(struct lines_reader *reader, struct span start);
bool columns_parse(struct lines_reader *reader, struct span line);

#endif /* SIM_LINES_H */
