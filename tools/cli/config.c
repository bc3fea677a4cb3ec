// SPDX-License-Identifier: GPL-2.0-only
/* clockpool.conf(5): lines of "name = value", named as the options of start are. */
#include "config.h"

#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "commands.h"
#include "text.h"

#define BLANKS		" \t\r\n"
#define BYTE_ORDER_MARK	"\xef\xbb\xbf"
#define NO_BREAK_SPACE	"\xc2\xa0"
#define COMMENT_MARKS	"#;"

/* Text pasted from a web page may have no-break spaces; none is meant before a quote. */
static void plain_spaces(char *line)
{
	char *space;

	while ((space = strstr(line, NO_BREAK_SPACE)) && space < line + strcspn(line, "\"'")) {
		*space = ' ';
		memmove(space + 1, space + 2, strlen(space + 2) + 1);
	}
}

static char *trim(char *text)
{
	char *end = text + strlen(text);

	while (end > text && strchr(BLANKS, end[-1]))
		*--end = '\0';
	return text + strspn(text, BLANKS);
}

static bool is_empty(const char *text)
{
	text += strspn(text, BLANKS);
	return !*text || strchr(COMMENT_MARKS, *text);
}

/* Strips the quotes around a value, or else the comment after it. */
static char *bare_value(char *text, const char *where)
{
	char *value = trim(text), *end;

	if (*value == '"' || *value == '\'') {
		end = strchr(value + 1, *value);
		if (!end || !is_empty(end + 1))
			errx(EXIT_USAGE, "%s: the quotes must enclose the whole value", where);
		*end = '\0';
		return value + 1;
	}
	for (end = text; *end; end++) {
		if (strchr(BLANKS, *end) && is_empty(end)) {
			*end = '\0';
			break;
		}
	}
	return trim(text);
}

static void read_line(struct setting *settings, char *line, const char *where)
{
	char *equals = strchr(line, '='), *name, *value;
	int id;

	if (!equals)
		errx(EXIT_USAGE, "%s: '%s' is not of the form 'name = value'", where,
		     text_shown(trim(line)));
	*equals = '\0';
	name = trim(line);
	id = setting_find(name);
	if (id < 0 || id == SETTING_CONFIG || id == SETTING_DRY_RUN)
		errx(EXIT_USAGE, "%s: no setting is called '%s'; see clockpool.conf(5)", where,
		     text_shown(name));
	if (settings[id].given)
		errx(EXIT_USAGE, "%s: %s is set twice; remove one of the lines", where, name);

	value = strdup(bare_value(equals + 1, where));
	if (!value)
		errx(EXIT_FAILURE, "out of memory");
	if ((id == SETTING_BACKING || id == SETTING_MODULE) && *value != '/')
		errx(EXIT_USAGE, "%s: '%s' must be a full path, starting with /", where,
		     text_shown(value));
	setting_parse(settings, id, where, value);
}

static void read_file(struct setting *settings, const char *path)
{
	FILE *file = fopen(path, "re");
	char *line = NULL, where[PATH_MAX + 16];
	bool sets_any = false;
	size_t capacity = 0;
	ssize_t length;

	if (!file)
		err(EXIT_FAILURE, "cannot open %s", text_shown(path));
	for (int number = 1; (length = getline(&line, &capacity, file)) > 0; number++) {
		char *text = line;

		snprintf(where, sizeof(where), "%s:%d", text_shown(path), number);
		/* UTF-16, or lines that end in a bare CR, which one comment would swallow. */
		if (memchr(line, '\0', length) || strchr(trim(line), '\r'))
			errx(EXIT_USAGE, "%s: not plain text; save it as UTF-8 with LF line ends",
			     where);
		if (!strncmp(text, BYTE_ORDER_MARK, strlen(BYTE_ORDER_MARK)))
			text += strlen(BYTE_ORDER_MARK);
		plain_spaces(text);
		if (!is_empty(text)) {
			read_line(settings, text, where);
			sets_any = true;
		}
	}
	if (ferror(file))
		err(EXIT_FAILURE, "cannot read %s", text_shown(path));
	if (!sets_any)
		errx(EXIT_USAGE, "%s sets nothing; see clockpool.conf(5)", text_shown(path));
	free(line);
	fclose(file);
}

void config_read(struct setting *settings, const char *path)
{
	struct setting from_file[SETTING_COUNT] = { 0 };

	read_file(from_file, path);

	/* Options also override what in the file would contradict them. */
	if (settings[SETTING_SIZE].given || settings[SETTING_FRAMES].given) {
		from_file[SETTING_SIZE].given = false;
		from_file[SETTING_FRAMES].given = false;
	}
	for (int id = 0; id < SETTING_COUNT; id++) {
		if (!settings[id].given && from_file[id].given)
			settings[id] = from_file[id];
	}
}
