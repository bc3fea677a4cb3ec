// SPDX-License-Identifier: GPL-2.0-only
#include "settings.h"

#include <err.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "commands.h"
#include "options.h"
#include "policy.h"
#include "pool.h"
#include "size.h"
#include "text.h"

/* getopt_long() returns this plus the setting's id for one that has no letter. */
#define LONG_ONLY	256

#define POLICIES_MAX	32

enum kind { SIZE, NUMBER, MILLISECONDS, MICROSECONDS, SWITCH, CHOICE, PATH };

struct rule {
	const char *name;
	enum kind kind;
	char letter;
	const char *parameter;		/* of the module */
	const char *file;		/* in sysfs */
	uint64_t min, max;
	const char *const *choices;
};

static const char *const bits[] = { "hardware", "software", NULL };
static const char *const compressors[] = { "off", "lz4", "zstd", NULL };
static const char *const scopes[] = { "global", "process", "job", NULL };

static const struct rule rules[SETTING_COUNT] = {
	[SETTING_SIZE] = { "size", SIZE, 's', "size",
			   .min = POOL_MIN_FRAMES * CLOCKPOOL_PAGE_BYTES },
	[SETTING_FRAMES] = { "frames", NUMBER, 0, "frames",
			     .min = POOL_MIN_FRAMES, .max = UINT32_MAX },
	[SETTING_BACKING] = { "backing", PATH, .letter = 'b' },
	[SETTING_BACKING_SIZE] = { "backing-size", SIZE, 'B', .min = 256 * 1024 },
	[SETTING_FORCE] = { "force", SWITCH, 'f', .parameter = "force" },
	[SETTING_EXACT] = { "exact", SWITCH, .parameter = "exact" },
	[SETTING_VERIFY] = { "verify", SWITCH, .parameter = "verify" },
	[SETTING_ENCRYPT] = { "encrypt", SWITCH, .parameter = "encrypt" },
	[SETTING_COMPRESS] = { "compress", CHOICE, 0, "compress", .choices = compressors },
	[SETTING_BITS] = { "bits", CHOICE, 0, "bits", .choices = bits },
	[SETTING_HUGE_SIZE] = { "huge-size", SIZE, 0, "huge_size",
				.min = POOL_MIN_FRAMES * CLOCKPOOL_HUGE_BYTES },
	[SETTING_HUGE_BACKING] = { "huge-backing", SIZE, .parameter = "huge_backing" },
	[SETTING_MODULE] = { "module", .kind = PATH },
	[SETTING_CONFIG] = { "config", PATH, .letter = 'c' },
	[SETTING_DRY_RUN] = { "dry-run", SWITCH, .letter = 'n' },
	[SETTING_POLICY] = { "policy", CHOICE, 'p', "policy", .file = "policy" },
	[SETTING_CHANCES] = { "chances", NUMBER, 0, "chances", "chances", .max = 255 },
	[SETTING_SEED] = { "seed", NUMBER, 0, "seed", "seed", .max = UINT32_MAX },
	[SETTING_SCOPE] = { "scope", CHOICE, .file = "scope", .choices = scopes },
	[SETTING_LOAD_CONTROL] = { "load-control", SWITCH, .file = "load_control" },
	[SETTING_PAUSE_LIMIT] = { "pause-limit", MILLISECONDS, .file = "pause_limit_ms",
				  .min = 500, .max = 600000 },
	[SETTING_STARVE_LIMIT] = { "starve-limit", MILLISECONDS, .file = "starve_limit_ms",
				   .min = 100, .max = 600000 },
	[SETTING_SPIN_LIMIT] = { "spin-limit", MICROSECONDS, .file = "spin_limit_us", .max = 1000 },
	[SETTING_DISCARD] = { "discard", SWITCH, .file = "discard" },
	[SETTING_CHASE] = { "chase", SWITCH, .file = "chase" },
};

static const char *unit_of(const struct rule *rule)
{
	return rule->kind == MILLISECONDS ? "ms" : rule->kind == MICROSECONDS ? "us" : "";
}

int setting_find(const char *name)
{
	for (int id = 0; id < SETTING_COUNT; id++) {
		if (option_is_named(rules[id].name, name))
			return id;
	}
	return -1;
}

static const char *parse_policy(const char *where, const char *text)
{
	const char *names[POLICIES_MAX + 1] = { NULL };

	for (int i = 0; i < POLICIES_MAX && cp_policies[i]; i++)
		names[i] = cp_policies[i]->name;
	return names[option_choice(where, text, names)];
}

static uint64_t parse_size(const struct rule *rule, const char *where, const char *text)
{
	uint64_t bytes = size_parse_option(where, text);

	if (bytes < rule->min)
		errx(EXIT_USAGE, "%s: %s is too small; the least is %s%s", where, size_text(bytes),
		     size_text(rule->min),
		     strpbrk(text, "KMkm") ? "" : ", and a number without K, M or G is bytes");
	return bytes - bytes % CLOCKPOOL_PAGE_BYTES;
}

static uint64_t parse_time(const struct rule *rule, const char *where, const char *text)
{
	double unit = rule->kind == MILLISECONDS ? 0.001 : 0.000001;
	uint64_t time = llround(option_seconds(where, text, unit) / unit);

	if (time < rule->min || time > rule->max)
		errx(EXIT_USAGE, "%s: %" PRIu64 "%s is not from %" PRIu64 "%s to %" PRIu64 "%s",
		     where, time, unit_of(rule), rule->min, unit_of(rule), rule->max,
		     unit_of(rule));
	return time;
}

void setting_parse(struct setting *settings, enum setting_id id, const char *where,
		   const char *text)
{
	const struct rule *rule = &rules[id];
	struct setting *setting = &settings[id];

	setting->given = true;
	switch (rule->kind) {
	case SIZE:
		setting->number = parse_size(rule, where, text);
		break;
	case NUMBER:
		setting->number = option_number(where, text, rule->min, rule->max);
		break;
	case MILLISECONDS:
	case MICROSECONDS:
		setting->number = parse_time(rule, where, text);
		break;
	case SWITCH:
		setting->number = option_switch(where, text);
		break;
	case CHOICE:
		if (id == SETTING_POLICY)
			setting->text = parse_policy(where, text);
		else
			setting->text = rule->choices[option_choice(where, text, rule->choices)];
		break;
	case PATH:
		if (!*text)
			errx(EXIT_USAGE, "%s: the path is empty", where);
		setting->text = text;
		break;
	}
}

/* A switch alone means on; "--switch off" is taken as well as "--switch=off". */
static const char *value_of_switch(int argc, char **argv)
{
	return optind < argc && option_is_switch(argv[optind]) ? argv[optind++] : "on";
}

void settings_read_options(struct setting *settings, enum setting_id first, int argc, char **argv,
			   const char *help)
{
	struct option options[SETTING_COUNT + 2] = { OPTION_HELP };
	char letters[2 * SETTING_COUNT] = "+h", *letter = letters + strlen(letters);
	int option;

	for (int id = first; id < SETTING_COUNT; id++) {
		bool takes_value = rules[id].kind != SWITCH;

		options[id - first + 1] = (struct option){
			rules[id].name, takes_value ? required_argument : optional_argument, NULL,
			rules[id].letter ?: LONG_ONLY + id,
		};
		if (rules[id].letter)
			letter += sprintf(letter, takes_value ? "%c:" : "%c", rules[id].letter);
	}

	while ((option = option_next(argc, argv, letters, options, help)) != -1) {
		char where[POOL_WORD_MAX];
		int id = first;

		while (options[id - first + 1].val != option)
			id++;
		snprintf(where, sizeof(where), "--%s", rules[id].name);
		setting_parse(settings, id, where, optarg ?: value_of_switch(argc, argv));
	}
	option_end(argc, argv);
}

/* As the kernel takes it, into POOL_WORD_MAX bytes. */
static char *format_value(const struct setting *settings, int id, char *value)
{
	if (rules[id].kind == CHOICE)
		snprintf(value, POOL_WORD_MAX, "%s", settings[id].text);
	else if (rules[id].kind == SIZE)
		size_format_exact(settings[id].number, value);
	else
		snprintf(value, POOL_WORD_MAX, "%" PRIu64, settings[id].number);
	return value;
}

char *settings_parameters(const struct setting *settings)
{
	char *parameters = calloc(SETTING_COUNT, 2 * POOL_WORD_MAX), *end = parameters;
	char value[POOL_WORD_MAX];

	if (!parameters)
		errx(EXIT_FAILURE, "out of memory");
	for (int id = 0; id < SETTING_COUNT; id++) {
		if (settings[id].given && rules[id].parameter)
			end += sprintf(end, "%s=%s ", rules[id].parameter,
				       format_value(settings, id, value));
	}
	return parameters;
}

void settings_apply(const struct setting *settings, bool parameters_too)
{
	char value[POOL_WORD_MAX];

	for (int id = SETTING_FIRST_LIVE; id < SETTING_COUNT; id++) {
		int error;

		if (!settings[id].given || (rules[id].parameter && !parameters_too))
			continue;
		error = pool_write(rules[id].file, "%s", format_value(settings, id, value));
		if (error)
			errx(EXIT_FAILURE, "the module refuses --%s %s: %s", rules[id].name, value,
			     strerror(-error));
	}
}

void settings_print(const struct setting *settings)
{
	char value[POOL_WORD_MAX];

	for (int id = 0; id < SETTING_COUNT; id++) {
		const struct rule *rule = &rules[id];

		if (!settings[id].given || id == SETTING_CONFIG || id == SETTING_DRY_RUN)
			continue;
		printf("%s = ", rule->name);
		if (rule->kind == PATH)
			printf("\"%s\"\n", text_shown(settings[id].text));
		else if (rule->kind == SWITCH)
			puts(settings[id].number ? "on" : "off");
		else
			printf("%s%s\n", format_value(settings, id, value), unit_of(rule));
	}
}

void settings_print_live(void)
{
	char word[POOL_WORD_MAX];

	for (int id = SETTING_FIRST_LIVE; id < SETTING_COUNT; id++) {
		const struct rule *rule = &rules[id];
		const char *value;

		if (!pool_has(rule->file))
			continue;
		value = pool_choice(rule->file, word);
		if (rule->kind == SWITCH)
			value = *word == '1' ? "on" : "off";
		printf("%s = %s%s\n", rule->name, value, unit_of(rule));
	}
}
