// SPDX-License-Identifier: GPL-2.0-only
/* Turns lines of a known format into references. */
#include "lines.h"

#include <stdarg.h>
#include <stdio.h>

#include "alloc.h"

bool lines_fail(struct lines_reader *reader, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(reader->error, sizeof(reader->error), format, arguments);
	va_end(arguments);
	return false;
}

char *lines_quote_into(struct span span, char *quoted)
{
	size_t length = 0;

	for (; span.at < span.end && length < LINES_QUOTE_MAX - sizeof("..."); span.at++)
		quoted[length++] = *span.at >= ' ' && *span.at <= '~' ? *span.at :
				   *span.at == '\t' ? ' ' : '?';
	snprintf(quoted + length, LINES_QUOTE_MAX - length, "%s", span.at < span.end ? "..." : "");
	return quoted;
}

/* Takes digits off @text; false if there are none or they overflow. */
static bool take_number(struct span *text, unsigned int base, uint64_t *number)
{
	const char *start = text->at;
	bool overflow = false;
	uint64_t sum = 0;

	for (; text->at < text->end && digit_value(*text->at) < base; text->at++)
		overflow |= __builtin_mul_overflow(sum, base, &sum) ||
			    __builtin_add_overflow(sum, digit_value(*text->at), &sum);
	*number = sum;
	return text->at != start && !overflow;
}

bool lines_is_value(struct span word)
{
	uint64_t number;

	if (span_starts(word, "0x"))
		word.at += 2;
	if (word.at == word.end)
		return false;
	take_number(&word, 16, &number);
	return word.at == word.end;
}

enum lines_op lines_op(struct span word)
{
	static const char *const reads[] = { "read", "rd", "l", "load", "get", NULL };
	static const char *const writes[] = { "write", "wr", "s", "store", "set", "put", NULL };

	if (word.at == word.end || digit_value(*word.at) < 16)
		return LINES_NO_OP;
	if (span_is(word, "r"))
		return LINES_READ;
	if (span_is(word, "w") || span_among(word, writes))
		return LINES_WRITE;
	return span_among(word, reads) ? LINES_READ : LINES_NO_OP;
}

/* Such as #N/A or #DIV/0!, which a spreadsheet leaves where a value should be. */
static bool is_error_cell(struct span text)
{
	static const char *const errors[] = {
		"#n/a", "#div/0!", "#name?", "#null!", "#num!", "#ref!", "#value!", NULL
	};

	for (int i = 0; errors[i]; i++)
		if (span_starts(text, errors[i]))
			return true;
	return false;
}

static bool starts_comment(struct span text)
{
	return span_starts(text, "#") ? !is_error_cell(text) : span_starts(text, "//");
}

/* Valgrind's own lines start with ==PID== or --PID--. */
bool lines_is_comment(struct span line)
{
	struct span rest;
	uint64_t pid;

	line = span_trim(line);
	if (starts_comment((struct span){ line.at + span_starts(line, "\""), line.end }))
		return true;
	if (!span_starts(line, "==") && !span_starts(line, "--"))
		return false;
	rest = (struct span){ line.at + 2, line.end };
	return take_number(&rest, 10, &pid) && (span_starts(rest, "==") || span_starts(rest, "--"));
}

static bool is_separator(char c)
{
	static const bool separators[256] = {
		[' '] = true, ['\t'] = true, [','] = true, [';'] = true, ['"'] = true,
		['['] = true, [']'] = true, ['('] = true, [')'] = true, ['{'] = true, ['}'] = true,
		['\x1a'] = true,	/* ends a DOS file */
	};

	return separators[(unsigned char)c];
}

/* Empty at the end of the line, or at a comment. */
struct span lines_take_word(struct span *line)
{
	struct span word;

	while (line->at < line->end && is_separator(*line->at))
		line->at++;
	if (starts_comment(*line))
		line->at = line->end;
	word.at = line->at;
	while (line->at < line->end && !is_separator(*line->at) && !starts_comment(*line))
		line->at++;
	word.end = line->at;
	return word;
}

void lines_add_ref(struct lines_reader *reader, uint64_t page, bool write)
{
	reader->refs = sim_grow(reader->refs, &reader->capacity, reader->nr_refs + 1,
				sizeof(*reader->refs));
	reader->refs[reader->nr_refs++] = (struct trace_ref){ page, write };
}

static bool reject_value(struct lines_reader *reader, struct span value, unsigned int base)
{
	struct span digits = value;
	uint64_t number;

	if (reader->line == reader->table.title_line && is_letter(*value.at))
		return lines_fail(reader, "'%s' is not a page; %s", lines_quote(value),
				 "if this is a header, give --column, or start a title with #");
	if (!lines_is_value(value))
		return lines_fail(reader, "'%s' is not a %s", lines_quote(value),
				 base == 10 ? "whole number from 0 up" : "hexadecimal number");
	take_number(&digits, base, &number);
	if (base == 10 && digits.at != digits.end)
		return lines_fail(reader, "'%s' is not a decimal number; %s", lines_quote(value),
				 "for hexadecimal give --format addresses or --format hex-pages");
	return lines_fail(reader, "'%s' does not fit 64 bits", lines_quote(value));
}

bool lines_add_value(struct lines_reader *reader, struct span value, bool write)
{
	enum trace_format format = reader->format;
	unsigned int base = format == TRACE_ADDRESSES || format == TRACE_HEX_PAGES ? 16 : 10;
	bool prefixed = base == 16 && span_starts(value, "0x");
	struct span digits = { value.at + 2 * prefixed, value.end };
	uint64_t number;

	if (reader->survey) {
		survey_value(reader, value);
		return true;
	}
	if (format == TRACE_NAMES) {
		if (span_length(value) != 1 || !is_letter(*value.at))
			return lines_fail(reader, "'%s' is not a letter", lines_quote(value));
		lines_add_ref(reader, lower(*value.at) - 'a', write);
		return true;
	}

	/* A data frame may write 12 as 12.0.  But 12.000 may be twelve thousand. */
	if (!take_number(&digits, base, &number) ||
	    (digits.at != digits.end && (base != 10 || !span_is(digits, ".0"))))
		return reject_value(reader, value, base);
	if (number && (prefixed ? reader->bars_prefix : reader->needs_prefix))
		return lines_fail(reader, "'%s' %s 0x, unlike the first value; %s",
				 lines_quote(value), prefixed ? "has" : "lacks",
				 "if all are hexadecimal addresses, give --format addresses");
	if (format == TRACE_ADDRESSES || format == TRACE_DECIMAL_ADDRESSES)
		number >>= reader->options.page_shift;
	lines_add_ref(reader, number, write);
	return true;
}

/* Such as W12 or 12w.  Neither letter is a hexadecimal digit. */
static enum lines_op detach_op(struct span *word)
{
	char op = lower(*word->at);

	if (span_length(*word) < 2)
		return LINES_NO_OP;
	if ((op == 'r' || op == 'w') && is_digit(word->at[1])) {
		word->at++;
	} else {
		op = lower(word->end[-1]);
		if ((op != 'r' && op != 'w') || !is_digit(*word->at))
			return LINES_NO_OP;
		word->end--;
	}
	return op == 'w' ? LINES_WRITE : LINES_READ;
}

static enum lines_op op_among_pages(const struct lines_reader *reader, struct span word)
{
	if (reader->format == TRACE_NAMES &&
	    (reader->options.format == TRACE_NAMES || !(span_is(word, "r") || span_is(word, "w"))))
		return LINES_NO_OP;
	return lines_op(word);
}

static bool reject_ops(struct lines_reader *reader, struct span line)
{
	return lines_fail(reader, "'%s' does not pair each page with one R or W; %s",
			 lines_quote(span_trim(line)),
			 reader->format == TRACE_NAMES ? "if those are pages, give --format names" :
							 "for a table, give --column");
}

/* Pages alone, or each with an operation, all before their pages or all after. */
static bool parse_words(struct lines_reader *reader, struct span line)
{
	enum lines_op pending = LINES_NO_OP;
	size_t values = 0, ops = 0;
	struct span rest = line;
	bool op_first = false;

	for (;;) {
		struct span word = lines_take_word(&rest);
		enum lines_op op = op_among_pages(reader, word);

		if (word.at == word.end)
			break;
		if (!op) {
			op = detach_op(&word);
			if (op && pending)
				return reject_ops(reader, line);
			if (!lines_add_value(reader, word, (op ?: pending) == LINES_WRITE))
				return false;
			pending = LINES_NO_OP;
			values++;
			continue;
		}

		op_first |= !values;
		if (ops++ != values - !op_first)
			return reject_ops(reader, line);
		if (op_first)
			pending = op;
		else if (!reader->survey)
			reader->refs[reader->nr_refs - 1].write |= op == LINES_WRITE;
	}

	if (ops && ops != values)
		return reject_ops(reader, line);
	if (reader->survey && values)
		survey_line(reader, line, values, ops, op_first);
	if (values > 1 && reader->one_a_line)
		return lines_fail(reader, "'%s' has %zu values where most lines have one; %s",
				 lines_quote(span_trim(line)), values,
				 "if each is a reference, give --format");
	return true;
}

/* "I  0023C790,2": a fetch, load, store or modification, its address and its size. */
static bool split_lackey(struct span line, bool *write, uint64_t *address, uint64_t *size)
{
	char kind;

	line = span_trim(line);
	if (span_length(line) < 2 || !is_blank(line.at[1]))
		return false;
	kind = lower(*line.at++);
	*write = kind == 's' || kind == 'm';
	if (!*write && kind != 'i' && kind != 'l')
		return false;

	line = span_trim(line);
	if (!take_number(&line, 16, address) || !span_starts(span_trim(line), ","))
		return false;
	line = span_trim((struct span){ span_trim(line).at + 1, line.end });
	if (!take_number(&line, 10, size))
		return false;
	line = span_trim(line);
	return line.at == line.end || lines_is_comment(line);
}

bool lines_is_lackey(struct span line)
{
	uint64_t address, size;
	bool write;

	return split_lackey(line, &write, &address, &size) || span_starts(line, "sb ");
}

static bool parse_lackey(struct lines_reader *reader, struct span line)
{
	unsigned int shift = reader->options.page_shift;
	uint64_t address, size, last;
	bool write;

	if (!split_lackey(line, &write, &address, &size)) {
		/* SB starts a superblock, and accesses nothing. */
		if (!span_length(span_trim(line)) || span_starts(line, "sb "))
			return true;
		return lines_fail(reader, "'%s' is not lackey's; %s", lines_quote(span_trim(line)),
				 "valgrind --log-file keeps the program's own output apart");
	}
	if (!size || size > LINES_LACKEY_SIZE_MAX ||
	    __builtin_add_overflow(address, size - 1, &last))
		return lines_fail(reader, "'%s' has an impossible size", lines_quote(line));

	for (uint64_t i = 0; i <= (last >> shift) - (address >> shift); i++)
		lines_add_ref(reader, (address >> shift) + i, write);
	return true;
}

static bool parse_line(struct lines_reader *reader, struct span line)
{
	if (reader->line <= reader->table.header_line || lines_is_comment(line))
		return true;
	if (reader->table.page_column)
		return columns_parse(reader, line);
	if (reader->format == TRACE_LACKEY)
		return parse_lackey(reader, line);
	return parse_words(reader, line);
}

bool lines_parse(struct lines_reader *reader, struct span lines)
{
	const char *newline = span_length(lines) ? memrchr(lines.at, '\n', span_length(lines) - 1) :
						   NULL;

	reader->last_line = newline ? newline + 1 : lines.at;
	while (lines.at < lines.end) {
		if (!reader->survey && reader->line >= reader->table.header_line)
			quick_parse(reader, &lines);
		reader->line++;
		/* The second pass reports what the first meets. */
		if (!parse_line(reader, span_take_line(&lines)) && !reader->survey)
			return false;
	}
	return true;
}
