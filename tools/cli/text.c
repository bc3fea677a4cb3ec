// SPDX-License-Identifier: GPL-2.0-only
#include "text.h"

#include <err.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <wchar.h>
#include <wctype.h>

#define UTF8_MAX	4
#define REPLACEMENT	"\xef\xbf\xbd"

/* Characters of no width include those that turn the rest of a line around. */
static bool is_visible(wchar_t character)
{
	return iswprint(character) && wcwidth(character) > 0;
}

char *text_clean(const char *text, char *buffer, size_t size)
{
	size_t used = 0;

	while (*text) {
		mbstate_t state = { 0 };
		wchar_t character;
		ssize_t length = mbrtowc(&character, text, strnlen(text, MB_LEN_MAX), &state);
		bool keep = length > 0 && is_visible(character);
		size_t needed = keep ? length : 1;

		if (used + needed >= size)
			break;
		memcpy(buffer + used, keep ? text : "?", needed);
		used += needed;
		text += length > 0 ? length : 1;
	}
	buffer[used] = '\0';
	return buffer;
}

/* The length of the character that starts @text, or 0 if it is not UTF-8. */
static size_t utf8_length(const char *text)
{
	for (size_t length = 1; length <= strnlen(text, UTF8_MAX); length++) {
		json_t *character = json_stringn(text, length);

		if (character) {
			json_decref(character);
			return length;
		}
	}
	return 0;
}

json_t *text_json(const char *text)
{
	json_t *string = json_string(text);
	char *copy, *end;

	if (string)
		return string;
	copy = malloc(strlen(text) * strlen(REPLACEMENT));
	if (!copy)
		return NULL;
	for (end = copy; *text;) {
		size_t length = utf8_length(text);

		end = mempcpy(end, length ? text : REPLACEMENT, length ?: strlen(REPLACEMENT));
		text += length ?: 1;
	}
	string = json_stringn(copy, end - copy);
	free(copy);
	return string;
}

void text_print_json(json_t *value)
{
	if (!value)
		errx(EXIT_FAILURE, "out of memory");
	json_dumpf(value, stdout, JSON_INDENT(2) | JSON_ENSURE_ASCII | JSON_REAL_PRECISION(6));
	putchar('\n');
	json_decref(value);
}
