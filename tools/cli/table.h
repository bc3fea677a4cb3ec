/* SPDX-License-Identifier: GPL-2.0-only */
/* Aligned tables, over libsmartcols. */
#ifndef CLI_TABLE_H
#define CLI_TABLE_H

#include <libsmartcols.h>
#include <stdio.h>

#include "size.h"

/* @headings are split at spaces.  Columns align right, or left if they start with '<'. */
struct libscols_table *table_new(const char *headings);

/* Cells are split at tabs, so others' text must have been through text_clean(). */
void table_row(struct libscols_table *table, const char *format, ...)
	__attribute__((format(printf, 2, 3)));

/* Prints the table unless it is empty, frees it, and returns how many rows it had. */
size_t table_print(struct libscols_table *table, FILE *out);

/* For a budget, of which 0 is none. */
static inline const char *table_format_size(uint64_t bytes, char *text)
{
	return bytes ? size_format(bytes, text) : "-";
}

#define table_size(bytes)	table_format_size(bytes, (char[SIZE_TEXT_MAX]) { 0 })

#endif
