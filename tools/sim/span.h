/* SPDX-License-Identifier: GPL-2.0-only */
/* A piece of a trace's text.  ASCII only, whatever the locale. */
#ifndef SIM_SPAN_H
#define SIM_SPAN_H

#include <stdbool.h>
#include <string.h>

struct span {
	const char *at;
	const char *end;
};

static inline bool is_blank(char c)
{
	return c == ' ' || c == '\t';
}

static inline bool is_digit(char c)
{
	return c >= '0' && c <= '9';
}

static inline char lower(char c)
{
	return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c;
}

static inline bool is_letter(char c)
{
	return lower(c) >= 'a' && lower(c) <= 'z';
}

/* Of a hexadecimal digit; at least 16 for anything else. */
static inline unsigned int digit_value(char c)
{
	static const unsigned char plus_one[256] = {
		['0'] = 1, 2, 3, 4, 5, 6, 7, 8, 9, 10,
		['A'] = 11, 12, 13, 14, 15, 16,
		['a'] = 11, 12, 13, 14, 15, 16,
	};

	return plus_one[(unsigned char)c] - 1U;
}

static inline size_t span_length(struct span span)
{
	return span.end - span.at;
}

static inline struct span span_trim(struct span span)
{
	while (span.at < span.end && is_blank(*span.at))
		span.at++;
	while (span.at < span.end && is_blank(span.end[-1]))
		span.end--;
	return span;
}

/* In either case; @prefix is in lower case. */
static inline bool span_starts(struct span span, const char *prefix)
{
	for (; *prefix; prefix++, span.at++)
		if (span.at == span.end || lower(*span.at) != *prefix)
			return false;
	return true;
}

static inline bool span_is(struct span span, const char *word)
{
	return span_length(span) == strlen(word) && span_starts(span, word);
}

static inline bool span_among(struct span span, const char *const *words)
{
	for (; *words; words++)
		if (span_is(span, *words))
			return true;
	return false;
}

/* Takes the first line off @text, which is not empty.  It ends in LF, CRLF or CR. */
static inline struct span span_take_line(struct span *text)
{
	struct span line = { text->at, text->at };

	while (line.end < text->end && *line.end != '\n' && *line.end != '\r')
		line.end++;
	text->at = line.end;
	if (text->at < text->end && *text->at == '\r')
		text->at++;
	if (text->at < text->end && *text->at == '\n')
		text->at++;
	return line;
}

#endif /* SIM_SPAN_H */
