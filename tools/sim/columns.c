// SPDX-License-Identifier: GPL-2.0-only
/* Traces that are tables: CSV and its kin. */
#include <stdlib.h>

#include "lines.h"

#define TITLE_LINES_MAX	16
#define NAME_MAX_LENGTH	64

/* Names are compared by their letters and digits alone. */
static const char *const page_names[] = {
	"page", "pages", "pageno", "pagenr", "pagenum", "pagenumber", "pageid", "vpn", "block",
	"blockno", "blocknumber", "blkno", "lbn", "lba", "objid", "objectid", NULL
};

static const char *const address_names[] = {
	"address", "addresses", "addr", "vaddr", "va", "virtualaddress", "offset", NULL
};

/* Taken only when there is none of the above, as they may just number the rows. */
static const char *const vague_names[] = { "id", "key", "ref", "reference", NULL };

static const char *const op_names[] = { "op", "operation", "rw", "readwrite", NULL };

static const char *const flag_names[] = { "write", "iswrite", "dirty", "isdirty", "w", NULL };

static const char *const true_words[] = { "1", "true", "yes", "y", "t", NULL };

static const char *const false_words[] = { "0", "false", "no", "n", "f", "", NULL };

struct fields {
	struct span rest;
	char delimiter;
	unsigned int column;	/* of the last one taken */
	bool ended;
	bool open_quote;
};

static struct fields fields_of(struct span line, char delimiter)
{
	return (struct fields){
		.rest = delimiter == ' ' ? span_trim(line) : line,
		.delimiter = delimiter,
	};
}

static bool take_field(struct fields *fields, struct span *field)
{
	struct span *rest = &fields->rest;
	bool blanks = fields->delimiter == ' ';

	if (fields->ended)
		return false;

	for (field->at = rest->at; rest->at < rest->end; rest->at++) {
		if (*rest->at == '"')
			fields->open_quote = !fields->open_quote;
		else if (!fields->open_quote &&
			 (blanks ? is_blank(*rest->at) : *rest->at == fields->delimiter))
			break;
	}
	field->end = rest->at;
	fields->ended = rest->at == rest->end;
	rest->at += !fields->ended;
	if (blanks)
		*rest = span_trim(*rest);

	*field = span_trim(*field);
	if (span_length(*field) >= 2 && *field->at == '"' && field->end[-1] == '"')
		*field = span_trim((struct span){ field->at + 1, field->end - 1 });
	fields->column++;
	return true;
}

static char find_delimiter(struct span line)
{
	unsigned int most = 1;
	char best = ' ';

	for (const char *delimiter = "\t;,|"; *delimiter; delimiter++) {
		struct fields fields = fields_of(line, *delimiter);
		struct span field;

		while (take_field(&fields, &field))
			;
		if (fields.column > most) {
			most = fields.column;
			best = *delimiter;
		}
	}
	return best;
}

static struct span simplify(struct span name, char simple[NAME_MAX_LENGTH])
{
	size_t length = 0;

	for (; name.at < name.end && length < NAME_MAX_LENGTH - 1; name.at++)
		if (is_letter(*name.at) || is_digit(*name.at))
			simple[length++] = lower(*name.at);
	simple[length] = '\0';
	return (struct span){ simple, simple + length };
}

/* The number that an option gives for a column, or 0 if it gives a name. */
static unsigned int column_number(const char *option)
{
	return option && strlen(option) < 6 && !option[strspn(option, "0123456789")] ?
	       atoi(option) : 0;
}

static bool is_chosen(const char *option, struct span name, unsigned int column)
{
	char simple[NAME_MAX_LENGTH];

	if (column_number(option))
		return column == column_number(option);
	simplify((struct span){ option, option + strlen(option) }, simple);
	return *simple && span_is(name, simple);
}

static bool is_blank_row(struct span line)
{
	return !span_length(lines_take_word(&line)) && line.at == line.end;
}

static bool has_digit(struct span span)
{
	for (; span.at < span.end; span.at++)
		if (is_digit(*span.at))
			return true;
	return false;
}

/* Data, which must not be skipped as a title. */
static bool has_number(struct span line, char delimiter)
{
	struct fields fields = fields_of(line, delimiter);
	struct span field;

	while (take_field(&fields, &field))
		if (lines_is_value(field) && has_digit(field))
			return true;
	return false;
}

static bool starts_with_reference(struct span line)
{
	struct span word = lines_take_word(&line);

	if (lines_op(word))
		word = lines_take_word(&line);
	return has_digit(word) && (is_digit(*word.at) || lines_is_value(word) ||
				   lines_op((struct span){ word.at, word.at + 1 }));
}

/* Returns how many columns could hold the pages. */
static unsigned int read_header(const struct trace_options *options, struct span line,
				char delimiter, struct lines_table *table)
{
	struct fields fields = fields_of(line, delimiter);
	unsigned int found = 0, vague = 0, vague_column = 0;
	struct span field;

	*table = (struct lines_table){ .delimiter = delimiter };
	while (take_field(&fields, &field)) {
		char simple[NAME_MAX_LENGTH];
		struct span name = simplify(field, simple);
		bool pages = span_among(name, page_names);
		bool addresses = span_among(name, address_names);

		if (options->column ? is_chosen(options->column, name, fields.column) :
				      pages || addresses) {
			found++;
			table->page_column = fields.column;
			table->has_pages = pages;
			table->has_addresses = addresses;
		} else if (options->op_column ? is_chosen(options->op_column, name, fields.column) :
			   !table->op_column &&
			   (span_among(name, op_names) || span_among(name, flag_names))) {
			table->op_column = fields.column;
			table->op_is_flag = span_among(name, flag_names);
		} else if (!options->column && span_among(name, vague_names)) {
			vague++;
			vague_column = fields.column;
		}
	}
	table->nr_columns = fields.column;
	if (found || !vague)
		return found;
	table->page_column = vague_column;
	table->has_pages = true;
	return vague;
}

/* Whatever it is called, a column that starts with R or W holds the operations. */
static void find_ops_in_row(struct lines_table *table, struct span rows)
{
	struct span line = {}, field;
	struct fields fields;

	do {
		if (rows.at == rows.end)
			return;
		line = span_take_line(&rows);
	} while (lines_is_comment(line) || is_blank_row(line));

	fields = fields_of(line, table->delimiter);
	while (!table->op_column && take_field(&fields, &field))
		if (fields.column != table->page_column && lines_op(field))
			table->op_column = fields.column;
}

static unsigned int try_header(const struct trace_options *options, struct span line,
			       struct lines_table *table)
{
	char delimiter = find_delimiter(line);
	unsigned int found = 0;

	/* One column may have a name of several words. */
	if (delimiter == ' ' && !column_number(options->column))
		found = read_header(options, line, ',', table);
	if (!found)
		found = read_header(options, line, delimiter, table);
	return found;
}

/* Leaves table.page_column 0 if the trace is no table. */
bool columns_find(struct lines_reader *reader, struct span start)
{
	const struct trace_options *options = &reader->options;
	bool numbered = column_number(options->column);
	struct lines_table table = {};
	struct span rows = start;
	unsigned int titles = 0;
	uint64_t number = 0, first_title = 0;

	while (start.at < start.end && titles < TITLE_LINES_MAX) {
		struct span from_here = start, line = span_take_line(&start);
		struct lines_table candidate;
		unsigned int found;

		number++;
		if (lines_is_comment(line) || is_blank_row(line))
			continue;
		found = try_header(options, line, &candidate);
		if (numbered && !table.page_column && has_number(line, candidate.delimiter)) {
			table = (struct lines_table){
				.delimiter = candidate.delimiter,
				.page_column = column_number(options->column),
				.op_column = column_number(options->op_column),
			};
			rows = from_here;
			break;
		}
		if (starts_with_reference(line) ||
		    (table.page_column && has_number(line, table.delimiter)))
			break;
		if (!titles++)
			first_title = number;

		/* A title may mention pages too, so the last such line is the header. */
		if (!found || has_number(line, candidate.delimiter))
			continue;
		if (found > 1) {
			reader->line = number;
			return lines_fail(reader, "%u columns could hold the pages; %s", found,
					 "choose one with --column");
		}
		if (table.page_column && candidate.delimiter == ' ' && table.delimiter != ' ')
			break;
		table = candidate;
		table.header_line = number;
		rows = start;
	}

	if (!table.page_column && options->column)
		return lines_fail(reader, "no column is the one that --column names");
	if (!table.page_column && titles && options->format != TRACE_NAMES) {
		reader->table.title_line = first_title;
		return true;
	}
	if (options->op_column && !table.op_column)
		return lines_fail(reader, "no column is the one that --op-column names");
	if (table.page_column)
		find_ops_in_row(&table, rows);
	reader->table = table;
	return true;
}

static bool parse_op(struct lines_reader *reader, struct span field, bool *write)
{
	enum lines_op op = lines_op(field);

	/* Under "op", a 1 is a read in some traces and a write in others. */
	if (!op && reader->table.op_is_flag)
		op = span_among(field, true_words) ? LINES_WRITE :
		     span_among(field, false_words) ? LINES_READ : LINES_NO_OP;
	*write = op == LINES_WRITE;
	return op || lines_fail(reader, "'%s' is neither R nor W; %s", lines_quote(field),
			       "a column of 1 for write and 0 for read must be headed 'write'");
}

bool columns_parse(struct lines_reader *reader, struct span line)
{
	const struct lines_table *table = &reader->table;
	struct fields fields = fields_of(line, table->delimiter);
	struct span field, page = {}, op = {};
	bool write = false;

	/* In a table of one column, "" is a value that is missing. */
	if (is_blank_row(line) && !(table->nr_columns == 1 && span_is(line, "\"\"")))
		return true;
	while (take_field(&fields, &field)) {
		if (fields.column == table->page_column)
			page = field;
		else if (fields.column == table->op_column)
			op = field;
		else if (table->nr_columns && fields.column > table->nr_columns &&
			 span_length(field))
			return lines_fail(reader, "'%s' has more columns than the header's %u",
					 lines_quote(line), table->nr_columns);
	}

	if (fields.open_quote)
		return lines_fail(reader, "'%s' opens a quote and does not close it",
				 lines_quote(line));
	if (page.at == page.end)
		return lines_fail(reader, "'%s' has no page in column %u", lines_quote(line),
				 table->page_column);
	if (table->op_column && !parse_op(reader, op, &write))
		return false;
	return lines_add_value(reader, page, write);
}
