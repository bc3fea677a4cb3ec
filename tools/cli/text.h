/* SPDX-License-Identifier: GPL-2.0-only */
/* Text that others chose, such as process names and paths, made safe to show. */
#ifndef CLI_TEXT_H
#define CLI_TEXT_H

#include <jansson.h>
#include <limits.h>
#include <stddef.h>

/* Copies @text with a '?' for all that a terminal might obey or hide.  Returns @buffer. */
char *text_clean(const char *text, char *buffer, size_t size);

/* For printf(): the copy lasts until the end of the enclosing block. */
#define text_shown(text)	text_clean(text, (char[PATH_MAX]) { 0 }, PATH_MAX)

/* A JSON string of @text, with U+FFFD for each byte that is not UTF-8. */
json_t *text_json(const char *text);

/* Prints @value as plain ASCII, and frees it. */
void text_print_json(json_t *value);

#endif
