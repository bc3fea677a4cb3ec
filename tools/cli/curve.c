// SPDX-License-Identifier: GPL-2.0-only
/* clockpool curve: what more memory would do for the live workload. */
#include "curve.h"

#include <err.h>
#include <math.h>
#include <signal.h>
#include <stdlib.h>

#include "commands.h"
#include "options.h"
#include "pool.h"
#include "table.h"
#include "text.h"
#include "timing.h"

#define FEW_REFAULTS	1000
#define BAR		"########################################"

static const char help[] =
	"Usage: clockpool curve [OPTION...]\n\n"
	"Watch the pool, forecast its misses at larger sizes, and say how much memory\n"
	"would end the paging.\n\n"
	"  -i, --interval TIME  how long to watch (5s); Ctrl-C ends it early\n"
	"  -J, --json           print JSON; clockpool-curve(1) lists the fields\n"
	"  -p, --plot FILE      also draw it: .svg, .png, .pdf, .txt, or the script as .gp\n"
	"  -h, --help           show this help\n";

static const double ratios[] = { 1, 1.1, 1.25, 1.5, 1.75, 2, 2.5, 3, 4, 6, 8, 12, 16, 32, 64 };

/* How many of the ratios to show: up to 2 at least, and on to where the paging ends. */
static size_t point_count(const struct curve *curve)
{
	size_t last = 0;

	while (last + 1 < ARRAY_SIZE(ratios) &&
	       (ratios[last] < 2 || ratios[last] * curve->pool_bytes < curve->enough_bytes))
		last++;
	return last + 1;
}

static void end_sleep(int number)
{
	signal(number, SIG_DFL);
}

static void read_refaults(int fd, struct clockpool_refaults *refaults)
{
	if (clockpool_refaults(fd, refaults))
		err(EXIT_FAILURE, "cannot read the refault distances");
}

static void measure(struct curve *curve, double seconds)
{
	struct clockpool_refaults before, after;
	char policy[POOL_WORD_MAX];
	int fd = pool_open();
	uint64_t misses = pool_number("stats/misses");
	double start = timing_now();

	curve->pool_bytes = pool_bytes("frames");
	read_refaults(fd, &before);
	signal(SIGINT, end_sleep);
	timing_sleep(seconds);
	signal(SIGINT, SIG_DFL);
	curve->misses_per_s = pool_number("stats/misses") - misses;
	curve->seconds = timing_now() - start;
	curve->misses_per_s /= curve->seconds;
	read_refaults(fd, &after);
	if (pool_bytes("frames") != curve->pool_bytes)
		errx(EXIT_FAILURE, "the pool was resized meanwhile; try again");

	forecast_make(&curve->forecast, &before, &after, pool_choice("policy", policy));
	curve->enough_bytes = curve->pool_bytes +
			      ceil(curve->forecast.enough_frames) * CLOCKPOOL_PAGE_BYTES;
	curve->has_free_frames = pool_bytes("free_frames") > curve->pool_bytes / 4;
}

static void print_advice(const struct curve *curve)
{
	const struct forecast *forecast = &curve->forecast;
	double first_touches = forecast->first_touches /
			       (forecast->first_touches + forecast->refaults);

	printf("\nA pool of %s, %s more than now, would end the paging.\n",
	       size_text(curve->enough_bytes), size_text(curve->enough_bytes - curve->pool_bytes));
	if (first_touches >= 0.1)
		printf("%.0f%% of the pages brought in were new: the need may still grow.\n",
		       100 * first_touches);
	if (forecast->refaults < FEW_REFAULTS)
		printf("This rests on only %.0f refaults; a longer --interval is surer.\n",
		       forecast->refaults);
	if (curve->has_free_frames)
		puts("Much of the pool is free: give the extra memory to the job at its --max.");
}

static void print_text(const struct curve *curve)
{
	struct libscols_table *table;

	printf("In %.1f s the pool of %s had %.0f misses a second.\n", curve->seconds,
	       size_text(curve->pool_bytes), curve->misses_per_s);
	if (!curve->forecast.refaults) {
		puts(curve->forecast.evictions ?
		     "No evicted page came back, so more memory would have saved no miss." :
		     "Nothing is being paged: the pool is large enough.");
		return;
	}

	putchar('\n');
	table = table_new("POOL TIMES MISSES/s OF-NOW <");
	for (size_t i = 0; i < point_count(curve); i++) {
		double part = curve_misses(curve, ratios[i]);

		table_row(table, "%s\t%.2f\t%.0f\t%.0f%%\t%.*s",
			  size_text(ratios[i] * curve->pool_bytes), ratios[i],
			  part * curve->misses_per_s, 100 * part,
			  (int)lround(part * (sizeof(BAR) - 1)), BAR);
	}
	table_print(table, stdout);
	print_advice(curve);
}

static void print_json(const struct curve *curve)
{
	const struct forecast *forecast = &curve->forecast;
	json_t *points = json_array();

	for (size_t i = 0; i < point_count(curve); i++) {
		double part = curve_misses(curve, ratios[i]);
		json_t *point = json_pack("{sI,sf,sf,sf}",
					  "size_bytes", (json_int_t)(ratios[i] * curve->pool_bytes),
					  "ratio", ratios[i], "misses_ratio", part,
					  "misses_per_s", part * curve->misses_per_s);

		json_array_append_new(points, point);
	}
	text_print_json(json_pack("{sf,sI,sI,sf,sI,sI,sI,so}", "interval_s", curve->seconds,
				  "pool_bytes", (json_int_t)curve->pool_bytes,
				  "enough_bytes", (json_int_t)curve->enough_bytes,
				  "misses_per_s", curve->misses_per_s,
				  "evictions", (json_int_t)forecast->evictions,
				  "refaults", (json_int_t)forecast->refaults,
				  "first_touches", (json_int_t)forecast->first_touches,
				  "points", points));
}

int cmd_curve(int argc, char **argv)
{
	static const struct option options[] = {
		{ "interval", required_argument, NULL, 'i' },
		{ "json", no_argument, NULL, 'J' },
		{ "plot", required_argument, NULL, 'p' },
		OPTION_HELP,
		{}
	};
	const char *plot = NULL;
	struct curve curve;
	double seconds = 5;
	bool json = false;
	int option;

	while ((option = option_next(argc, argv, "hi:Jp:", options, help)) != -1) {
		if (option == 'i')
			seconds = option_seconds("--interval", optarg, 1);
		else if (option == 'J')
			json = true;
		else
			plot = optarg;
	}
	option_end(argc, argv);
	if (seconds < 0.1)
		errx(EXIT_USAGE, "--interval: the least is 0.1s");
	if (plot)
		curve_check_plot(plot);

	measure(&curve, seconds);
	if (json)
		print_json(&curve);
	else
		print_text(&curve);
	if (plot)
		curve_plot(&curve, plot);
	return EXIT_SUCCESS;
}
