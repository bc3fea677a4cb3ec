// SPDX-License-Identifier: GPL-2.0-only
#include "sizes.h"

#include "alloc.h"
#include "commands.h"
#include "input.h"
#include "simulator.h"
#include "size.h"
#include "span.h"

#define SIZES_MAX	4096
#define RANGE_POINTS	32	/* at most, without a step */
#define ROUNDING	0.000001

bool sizes_are_relative(const char *text)
{
	return strchr(text, '%');
}

/* In frames, with the fraction that a percentage may leave. */
static double parse_amount(const char *text, uint32_t nr_pages, unsigned int page_shift)
{
	size_t digits = strspn(text, "0123456789.");
	double amount = 0;
	uint64_t bytes;
	char *end;

	if (!text[digits])
		return option_number("--frames", text, 1, SIM_FRAMES_MAX);

	if (!strcmp(text + digits, "%")) {
		amount = strtod(text, &end) * nr_pages / 100;
		if (*end != '%')
			amount = 0;
	} else if (!size_parse(text, &bytes)) {
		amount = bytes >> page_shift;
	}
	if (amount <= 0 || amount > SIM_FRAMES_MAX)
		errx(EXIT_USAGE, "--frames: '%s' is not 1 to %u frames, given as in 4, 64M or 25%%",
		     text, SIM_FRAMES_MAX);
	return amount;
}

static void add(struct sizes *sizes, double amount)
{
	uint32_t frames = max((uint32_t)(amount + ROUNDING), 1U);

	for (size_t i = 0; i < sizes->count; i++)
		if (sizes->frames[i] == frames)
			return;
	if (sizes->count == SIZES_MAX)
		errx(EXIT_USAGE, "--frames: more than %d sizes", SIZES_MAX);
	sizes->frames = sim_grow(sizes->frames, &sizes->capacity, sizes->count + 1, sizeof(frames));
	sizes->frames[sizes->count++] = frames;
}

/* Cuts @text at @mark and returns what follows, or NULL. */
static char *cut(char *text, const char *mark)
{
	char *at = strstr(text, mark);

	if (!at || at == text)
		return NULL;
	*at = '\0';
	return at + strlen(mark);
}

static void parse_item(struct sizes *sizes, char *item, uint32_t nr_pages, unsigned int page_shift)
{
	char *last = cut(item, "..") ?: cut(item, "-");
	char *stride = last ? cut(last, ":") : NULL;
	double from = parse_amount(item, nr_pages, page_shift);
	double to = last ? parse_amount(last, nr_pages, page_shift) : from;
	double step = stride ? parse_amount(stride, nr_pages, page_shift) :
			       (to - from) / (RANGE_POINTS - 1);

	if (to < from)
		errx(EXIT_USAGE, "--frames: the range from %s to %s runs backwards", item, last);
	step = max(step, 1.0);
	for (size_t i = 0; from + i * step <= to + ROUNDING; i++)
		add(sizes, from + i * step);
}

void sizes_parse(struct sizes *sizes, const char *text, uint32_t nr_pages, unsigned int page_shift)
{
	char *copy = sim_checked(strdup(text)), *list = copy, *item = option_item(&list);

	if (!item)
		errx(EXIT_USAGE, "--frames: no size is given");
	for (; item; item = option_item(&list))
		parse_item(sizes, item, nr_pages, page_shift);
	free(copy);
}
