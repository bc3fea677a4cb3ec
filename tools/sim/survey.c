// SPDX-License-Identifier: GPL-2.0-only
/* Settles a text trace's format from its start, or says why it cannot. */
#include "lines.h"

#define ADDRESS_DIGITS		8	/* as traces of 32-bit programs print them */
#define ADDRESS_DIGITS_MIN	4
#define TABLE_LINES_MIN		3
#define TABLE_COLUMNS_MAX	9	/* more on a line is a long string, wrapped */

void survey_value(struct lines_reader *reader, struct span value)
{
	struct lines_survey *survey = reader->survey;
	bool prefixed = span_starts(value, "0x"), lettered = false;
	size_t length = span_length(value);

	if (!lines_is_value(value))
		return;
	for (const char *at = value.at; at < value.end; at++) {
		lettered |= !is_digit(*at);
		survey->has_digit |= is_digit(*at);
	}
	if (!survey->values++)
		survey->first_line = reader->line;
	/* printf's %#x gives no prefix to zero. */
	if (!survey->longest && !span_is(value, "0"))
		survey->first_prefixed = prefixed;
	if (length > survey->longest && !span_is(value, "0"))
		survey->longest = length;
	survey->prefixed += prefixed;
	survey->lettered += lettered && !prefixed;
	survey->wide += length >= ADDRESS_DIGITS;
	if (*value.at == '0' && !prefixed && length >= ADDRESS_DIGITS && !survey->padded++)
		survey->padded_line = reader->line;
}

/* Such as 1,234 or "1 234 567". */
static bool is_grouped_number(struct span line)
{
	struct span group = lines_take_word(&line);

	if (span_length(group) > 3 || !is_digit(*group.at) || *group.at == '0')
		return false;
	for (;;) {
		const char *gap = group.end;

		group = lines_take_word(&line);
		if (group.at == group.end)
			return true;
		if (span_length(group) != 3 || group.at != gap + 1 || (*gap != ',' && *gap != ' '))
			return false;
	}
}

void survey_line(struct lines_reader *reader, struct span line, size_t values, size_t ops,
		 bool op_first)
{
	struct lines_survey *survey = reader->survey;

	if (!survey->lines++)
		survey->first_width = values;
	survey->single_lines += values == 1;
	survey->even_lines += !ops && values == survey->first_width;
	survey->before_op += op_first ? 0 : ops;
	survey->has_digit |= ops;
	if (values > 1 && !ops && is_grouped_number(line) && !survey->grouped_lines++)
		survey->grouped_line = reader->line;
}

static struct span first_data_line(struct span start)
{
	while (start.at < start.end) {
		struct span line = span_take_line(&start);

		if (span_length(span_trim(line)) && !lines_is_comment(line))
			return line;
	}
	return start;
}

static bool only_letters(struct span line)
{
	struct span word = lines_take_word(&line);

	if (word.at == word.end)
		return false;
	for (; word.at != word.end; word = lines_take_word(&line))
		if (span_length(word) != 1 || !is_letter(*word.at))
			return false;
	return true;
}

static bool settle_layout(struct lines_reader *reader, const struct lines_survey *survey)
{
	if (survey->lines < 2)
		return true;

	if (survey->grouped_lines &&
	    survey->grouped_lines + survey->single_lines == survey->lines) {
		reader->line = survey->grouped_line;
		return lines_fail(reader, "is this one number with its thousands set apart? %s",
				 "Remove the separators, or give --format pages for several pages");
	}
	if (survey->even_lines == survey->lines && survey->lines >= TABLE_LINES_MIN &&
	    survey->first_width > 1 && survey->first_width <= TABLE_COLUMNS_MAX) {
		reader->line = survey->first_line;
		return lines_fail(reader, "every line has %zu values; %s",
				  (size_t)survey->first_width,
				 "give --column N for a table, or --format if each is a reference");
	}
	reader->one_a_line = survey->single_lines >= TABLE_LINES_MIN &&
			     survey->single_lines > survey->lines / 2;
	return true;
}

/* One slip of the finger among decimal pages must not make addresses of them all. */
static bool looks_hexadecimal(const struct lines_survey *survey)
{
	if (!survey->lettered || !survey->has_digit || survey->longest < ADDRESS_DIGITS_MIN)
		return false;
	return survey->lettered * 4 > survey->values || survey->padded ||
	       (survey->wide == survey->values && survey->before_op);
}

static bool settle_base(struct lines_reader *reader, const struct lines_survey *survey)
{
	const struct lines_table *table = &reader->table;

	if (survey->first_prefixed || looks_hexadecimal(survey)) {
		reader->format = table->has_pages ? TRACE_HEX_PAGES : TRACE_ADDRESSES;
		reader->needs_prefix = survey->first_prefixed;
		reader->bars_prefix = !survey->first_prefixed && !survey->padded &&
				      survey->wide != survey->values;
		return true;
	}

	reader->format = table->has_addresses ? TRACE_DECIMAL_ADDRESSES : TRACE_PAGES;
	if (table->has_pages || !survey->values)
		return true;
	if (survey->padded || (survey->wide == survey->values && survey->before_op)) {
		reader->line = survey->padded ? survey->padded_line : survey->first_line;
		return lines_fail(reader, "is this decimal, or hexadecimal? Give --format %s",
				 table->has_addresses ? "decimal-addresses or --format addresses" :
							"pages or --format addresses");
	}
	return true;
}

bool lines_settle_format(struct lines_reader *reader, struct span start)
{
	struct span first = first_data_line(start);
	struct lines_survey survey = {};

	reader->is_record = span_starts(start, "# clockpool record");
	reader->format = reader->options.format;
	if (!reader->format && !reader->options.column && lines_is_lackey(first))
		reader->format = TRACE_LACKEY;
	if (reader->format == TRACE_LACKEY)
		return true;

	if (!columns_find(reader, start))
		return false;
	if (reader->format)
		return true;
	if (!reader->table.page_column && only_letters(first)) {
		reader->format = TRACE_NAMES;
		return true;
	}

	reader->survey = &survey;
	lines_parse(reader, start);
	reader->survey = NULL;
	reader->line = 0;
	return settle_layout(reader, &survey) && settle_base(reader, &survey);
}
