// SPDX-License-Identifier: GPL-2.0-only
/*
 * The shapes of line that long traces have, read several times as fast as
 * lines.c would.  Anything else, and every error, is left to it.
 *
 * Each parser takes the start of a line that is known to end in a newline, and
 * returns its end, or NULL.
 */
#include "lines.h"

#include "alloc.h"

/* So many digits cannot overflow. */
#define DECIMAL_DIGITS	19
#define HEX_DIGITS	16

/* A copy, which the compiler can keep in registers. */
struct shape {
	bool hex;
	bool needs_prefix;
	bool bars_prefix;
	unsigned int shift;
	struct lines_table table;
};

static inline const char *number(const char *at, unsigned int base, uint64_t *value)
{
	const char *start = at;
	uint64_t sum = 0;

	for (; digit_value(*at) < base; at++)
		sum = sum * base + digit_value(*at);
	*value = sum;
	return at > start && at - start <= (base == 10 ? DECIMAL_DIGITS : HEX_DIGITS) ? at : NULL;
}

static inline const char *page(const struct shape *shape, const char *at, struct trace_ref *ref)
{
	if (shape->hex) {
		bool prefixed = at[0] == '0' && at[1] == 'x';

		if (prefixed ? shape->bars_prefix : shape->needs_prefix)
			return NULL;
		at = number(at + 2 * prefixed, 16, &ref->page);
	} else {
		at = number(at, 10, &ref->page);
	}
	ref->page >>= shape->shift;
	return at;
}

/* Without a branch, as reads and writes come in no order. */
static inline bool op(char letter, struct trace_ref *ref)
{
	static const unsigned char ops[256] = {
		['R'] = LINES_READ, ['r'] = LINES_READ, ['W'] = LINES_WRITE, ['w'] = LINES_WRITE,
	};
	unsigned char found = ops[(unsigned char)letter];

	ref->write = found == LINES_WRITE;
	return found;
}

/* "12", "R 12" or "12 R". */
static inline const char *plain_line(const struct shape *shape, const char *at,
				     struct trace_ref *ref)
{
	if (op(*at, ref))
		return is_blank(at[1]) ? page(shape, at + 2, ref) : NULL;
	at = page(shape, at, ref);
	return at && is_blank(*at) && op(at[1], ref) ? at + 2 : at;
}

/* "I  0023c790,2" or " S 0023c790,2", within one page. */
static inline const char *lackey_line(const struct shape *shape, const char *at,
				      struct trace_ref *ref)
{
	static const unsigned char ops[256] = {
		['L'] = LINES_READ, ['S'] = LINES_WRITE, ['M'] = LINES_WRITE,
	};
	uint64_t address, size;

	if (at[0] == 'I' ? at[1] != ' ' : at[0] != ' ' || !ops[(unsigned char)at[1]])
		return NULL;
	ref->write = ops[(unsigned char)at[1]] == LINES_WRITE;
	at = at[2] == ' ' ? number(at + 3, 16, &address) : NULL;
	at = at && *at == ',' ? number(at + 1, 10, &size) : NULL;
	if (!at || size - 1 >= LINES_LACKEY_SIZE_MAX)
		return NULL;
	ref->page = address >> shape->shift;
	return (address + size - 1) >> shape->shift == ref->page ? at : NULL;
}

/* All its columns, with no quote, blank or comment. */
static inline const char *table_line(const struct shape *shape, const char *at,
				     struct trace_ref *ref)
{
	const struct lines_table *table = &shape->table;

	if (!is_digit(*at) && !is_letter(*at))
		return NULL;
	ref->write = false;
	for (unsigned int column = 1;; column++) {
		if (column == table->page_column)
			at = page(shape, at, ref);
		else if (column == table->op_column)
			at = op(*at, ref) ? at + 1 : NULL;
		else
			while (*at > '"' && *at != table->delimiter)
				at++;
		if (!at || column == table->nr_columns)
			return at;
		if (*at++ != table->delimiter)
			return NULL;
	}
}

static inline __attribute__((always_inline)) void
take_lines(struct lines_reader *reader, struct span *lines, const struct shape *shape,
	   const char *(*parse)(const struct shape *shape, const char *at, struct trace_ref *ref))
{
	size_t count = reader->nr_refs;
	const char *line = lines->at;

	while (line < reader->last_line) {
		struct trace_ref ref;
		const char *end = parse(shape, line, &ref);

		if (!end)
			break;
		end += *end == '\r';
		if (*end != '\n')
			break;
		line = end + 1;
		if (count == reader->capacity)
			reader->refs = sim_grow(reader->refs, &reader->capacity, count + 1,
						sizeof(ref));
		reader->refs[count++] = ref;
	}
	reader->line += count - reader->nr_refs;
	reader->nr_refs = count;
	lines->at = line;
}

void quick_parse(struct lines_reader *reader, struct span *lines)
{
	enum trace_format format = reader->format;
	const struct shape shape = {
		.hex = format == TRACE_HEX_PAGES || format == TRACE_ADDRESSES,
		.needs_prefix = reader->needs_prefix,
		.bars_prefix = reader->bars_prefix,
		.shift = format == TRACE_PAGES || format == TRACE_HEX_PAGES ?
			 0 : reader->options.page_shift,
		.table = reader->table,
	};

	if (format == TRACE_NAMES)
		return;
	if (format == TRACE_LACKEY)
		take_lines(reader, lines, &shape, lackey_line);
	else if (!shape.table.page_column)
		take_lines(reader, lines, &shape, plain_line);
	else if (shape.table.nr_columns && shape.table.delimiter != ' ')
		take_lines(reader, lines, &shape, table_line);
}
