// SPDX-License-Identifier: GPL-2.0-only
#include "report.h"

#include <inttypes.h>
#include <libsmartcols.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "alloc.h"
#include "commands.h"

#define DEFAULT_WIDTH	80
#define CELL_MAX	32

enum field {
	POLICY, FRAMES, REFERENCES, PAGES, HITS, MISSES, MISS_RATIO, EVICTIONS, PAGE_INS, PAGE_OUTS,
	SCANNED, ACCESS_NS, NR_FIELDS
};

static const char *const field_names[NR_FIELDS] = {
	"policy", "frames", "references", "pages", "hits", "misses", "miss_ratio", "evictions",
	"page_ins", "page_outs", "scanned", "access_ns",
};

unsigned int terminal_width(void)
{
	struct winsize size;

	if (ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) || !size.ws_col)
		return DEFAULT_WIDTH;
	return size.ws_col;
}

/* As in textbooks, every miss costs a read, though a real first touch needs none. */
static double access_ns(const struct costs *costs, const struct sim_counts *counts)
{
	double disk = counts->misses * costs->read + counts->page_outs * costs->write;

	return costs->memory + disk / counts->references;
}

static void print_field(const struct report *report, const struct result *result,
			enum field field, const char *quote)
{
	const struct sim_counts *counts = &result->counts;
	const u64 numbers[NR_FIELDS] = {
		[FRAMES] = result->frames,
		[REFERENCES] = counts->references,
		[PAGES] = report->input->index.count,
		[HITS] = counts->references - counts->misses,
		[MISSES] = counts->misses,
		[EVICTIONS] = counts->evictions,
		[PAGE_INS] = counts->page_ins,
		[PAGE_OUTS] = counts->page_outs,
		[SCANNED] = counts->scanned,
	};

	if (field == POLICY)
		printf("%s%s%s", quote, result->policy, quote);
	else if (field == MISS_RATIO)
		printf("%.9g", miss_ratio(counts));
	else if (field == ACCESS_NS)
		printf("%.9g", access_ns(&report->costs, counts));
	else
		printf("%" PRIu64, numbers[field]);
}

void report_csv(const struct report *report)
{
	for (int field = 0; field < NR_FIELDS; field++)
		printf("%s%c", field_names[field], field + 1 < NR_FIELDS ? ',' : '\n');
	for (size_t i = 0; i < report->nr_results; i++) {
		for (int field = 0; field < NR_FIELDS; field++) {
			print_field(report, &report->results[i], field, "");
			putchar(field + 1 < NR_FIELDS ? ',' : '\n');
		}
	}
}

/* One run is an object; several are an array of them. */
void report_json(const struct report *report)
{
	bool several = report->nr_results > 1;

	if (several)
		puts("[");
	for (size_t i = 0; i < report->nr_results; i++) {
		fputs(several ? "  {" : "{", stdout);
		for (int field = 0; field < NR_FIELDS; field++) {
			printf("%s\"%s\": ", field ? ", " : "", field_names[field]);
			print_field(report, &report->results[i], field, "\"");
		}
		puts(i + 1 < report->nr_results ? "}," : "}");
	}
	if (several)
		puts("]");
}

static char *format_time(double ns, char text[CELL_MAX])
{
	static const char *const units[] = { "ns", "us", "ms", "s" };
	size_t unit = 0;

	for (; ns >= 1000 && unit + 1 < ARRAY_SIZE(units); unit++)
		ns /= 1000;
	snprintf(text, CELL_MAX, "%.4g %s", ns, units[unit]);
	return text;
}

static void add_row(struct libscols_table *table, const struct report *report,
		    const struct result *result)
{
	struct libscols_line *line = sim_checked(scols_table_new_line(table, NULL));
	const struct sim_counts *counts = &result->counts;
	char cells[7][CELL_MAX];

	snprintf(cells[0], CELL_MAX, "%s", result->policy);
	snprintf(cells[1], CELL_MAX, "%u", result->frames);
	snprintf(cells[2], CELL_MAX, "%" PRIu64, counts->misses);
	snprintf(cells[3], CELL_MAX, "%.2f%%", 100 * miss_ratio(counts));
	snprintf(cells[4], CELL_MAX, "%" PRIu64, counts->page_outs);
	snprintf(cells[5], CELL_MAX, "%.2f",
		 counts->misses ? (double)counts->scanned / counts->misses : 0);
	format_time(access_ns(&report->costs, counts), cells[6]);
	for (size_t i = 0; i < ARRAY_SIZE(cells); i++)
		if (scols_line_set_data(line, i, cells[i]))
			sim_checked(NULL);
}

void report_table(const struct report *report)
{
	static const char *const headings[] = {
		"POLICY", "FRAMES", "MISSES", "MISS RATIO", "PAGE OUTS", "SAMPLES/MISS",
		"ACCESS TIME",
	};
	struct libscols_table *table = sim_checked(scols_new_table());
	const struct input *input = report->input;
	char memory[CELL_MAX], read[CELL_MAX], write[CELL_MAX];

	printf("%" PRIu64 " reference%s to %u page%s, read as %s\n", input->total,
	       input->total == 1 ? "" : "s", input->index.count, input->index.count == 1 ? "" : "s",
	       input_format_name(input));
	printf("An access takes %s, a miss %s more, a page out %s\n\n",
	       format_time(report->costs.memory, memory), format_time(report->costs.read, read),
	       format_time(report->costs.write, write));

	scols_table_set_termforce(table, SCOLS_TERMFORCE_NEVER);
	scols_table_set_column_separator(table, "  ");
	for (size_t i = 0; i < ARRAY_SIZE(headings); i++)
		sim_checked(scols_table_new_column(table, headings[i], 0, i ? SCOLS_FL_RIGHT : 0));
	for (size_t i = 0; i < report->nr_results; i++)
		add_row(table, report, &report->results[i]);
	scols_print_table(table);
	scols_unref_table(table);
}
