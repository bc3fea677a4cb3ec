/* SPDX-License-Identifier: GPL-2.0-only */
/* The trace that a command line names.  A bad option or trace ends the program. */
#ifndef SIM_INPUT_H
#define SIM_INPUT_H

#include "options.h"
#include "pages.h"

/* Above any character.  A command's own long options start at OPTION_OWN. */
enum {
	OPTION_FORMAT = 256,
	OPTION_PAGE_SIZE,
	OPTION_COLUMN,
	OPTION_OP_COLUMN,
	OPTION_RESIDENT,
	OPTION_BITS,
	OPTION_HAND,
	OPTION_CHANCES,
	OPTION_SEED,
	OPTION_OWN,
};

#define INPUT_OPTIONS							\
	{ "format", required_argument, NULL, OPTION_FORMAT },		\
	{ "page-size", required_argument, NULL, OPTION_PAGE_SIZE },	\
	{ "column", required_argument, NULL, OPTION_COLUMN },		\
	{ "op-column", required_argument, NULL, OPTION_OP_COLUMN }

#define INPUT_DEFAULTS	{ .options.page_shift = 12 }

#define INPUT_HELP \
	"TRACE is a file, - for standard input, or the references themselves: 1 2 w3 1\n" \
	"      --format FORMAT    pages, hex-pages, names, addresses, decimal-addresses,\n" \
	"                         lackey or oracle (default: told from the content)\n" \
	"      --page-size SIZE   for turning addresses into pages (default 4K)\n" \
	"      --column NAME|N    the column of a table that holds pages or addresses\n" \
	"      --op-column NAME|N the column that holds R or W\n"

struct input {
	struct trace_options options;
	struct trace *trace;
	char *string;		/* if the references are on the command line */
	struct page_index index;
	struct ref_list list;	/* the last chunk, or all after input_load() */
	uint64_t total;
	double next_progress;
	bool shows_progress;
};

/* Returns whether @option is one of INPUT_OPTIONS. */
bool input_option(struct input *input, int option, const char *value);
void input_open(struct input *input, int argc, char **argv);
void input_close(struct input *input);

/* Replaces the list with the next chunk; false at the end. */
bool input_next(struct input *input);
void input_load(struct input *input);

/* On a terminal, after a second: a line that is rewritten, then wiped.  @done may be negative. */
void input_progress(struct input *input, const char *doing, double done);
void input_progress_end(struct input *input);

const char *input_format_name(const struct input *input);
char *input_label_into(const struct input *input, uint32_t id, char *label);
#define input_label(input, id)	input_label_into(input, id, (char[TRACE_LABEL_MAX]) { 0 })

/* Takes the next item off a list such as "1,2 3", which it cuts up; NULL at the end. */
char *option_item(char **list);

#endif /* SIM_INPUT_H */
