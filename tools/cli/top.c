// SPDX-License-Identifier: GPL-2.0-only
/* clockpool top: the pool and its processes, live. */
#include <curses.h>
#include <err.h>
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <wchar.h>

#include "commands.h"
#include "options.h"
#include "summary.h"
#include "timing.h"

#define FIRST_SECONDS	0.2
#define SURVEY_SECONDS	1
#define SCROLL_COLUMNS	8

static const char help[] =
	"Usage: clockpool top [OPTION...]\n\n"
	"Show the pool and each process in it, live.\n\n"
	"  -i, --interval TIME  between updates (1s)\n"
	"  -n, --count N        stop after N updates\n"
	"  -b, --batch          print plain text, as when the output is no terminal\n"
	"  -j, --jobs           list jobs, not processes\n"
	"  -s, --sort NAME      resident (default), swapped, working-set, misses or io\n"
	"  -h, --help           show this help\n\n"
	"Keys: q quits, j switches between jobs and processes, the arrows scroll, and\n"
	"the first letter of an order sorts by it.\n";

struct top {
	double interval;
	uint64_t count;		/* of updates; 0 for no end */
	bool jobs;
	enum order order;
	int first_row, first_column;
	struct reading reading;
};

/* The device is open only meanwhile, so that top does not keep the pool from stopping. */
static void take(struct reading *reading)
{
	int fd = pool_open();

	reading_take(reading, fd, CLOCKPOOL_ACCOUNTS_SURVEY);
	close(fd);
}

static void update(struct top *top)
{
	struct reading earlier = top->reading;

	take(&top->reading);
	reading_compare(&top->reading, &earlier);
	reading_free(&earlier);
}

/* Returns the number of rows in the table, which ends the text. */
static int print_screen(FILE *out, const struct top *top)
{
	summary_print_pool(out, &top->reading);
	summary_print_warnings(out, &top->reading, "Warning:  ");
	return summary_print_accounts(out, &top->reading, top->jobs ? CLOCKPOOL_ACCOUNT_JOB :
				      CLOCKPOOL_ACCOUNT_PROCESS, top->order);
}

/* Seconds to sleep towards @deadline.  A survey lapses unless it is renewed meanwhile. */
static double next_sleep(double deadline)
{
	double left = deadline - timing_now();
	struct reading renewal;

	if (left <= SURVEY_SECONDS)
		return left;
	take(&renewal);
	reading_free(&renewal);
	return SURVEY_SECONDS;
}

static void run_batch(struct top *top)
{
	for (uint64_t done = 0; !top->count || done < top->count; done++) {
		double seconds;

		while ((seconds = next_sleep(top->reading.time + top->interval)) > 0)
			timing_sleep(seconds);
		update(top);
		if (done)
			putchar('\n');
		print_screen(stdout, top);
		if (fflush(stdout))
			return;
	}
}

/* Draws what fits of @line, from its column @skip on. */
static void draw_line(int y, const char *line, int skip, attr_t style)
{
	size_t left = strlen(line);
	int x = -skip, length;
	wchar_t character;

	attrset(style);
	mvhline(y, 0, ' ' | style, COLS);
	for (; (length = mbtowc(&character, line, left)) > 0; line += length, left -= length) {
		if (x >= 0 && x + wcwidth(character) <= COLS)
			mvaddnwstr(y, x, &character, 1);
		x += wcwidth(character);
	}
}

static attr_t style_of(const char *line)
{
	if (!strncmp(line, "Warning:", 8) || !strncmp(line, "State:    thrashing", 19))
		return A_BOLD | COLOR_PAIR(1);
	return A_NORMAL;
}

static void draw(struct top *top)
{
	char *text, *rest, *line, keys[128];
	int y = 0, last = LINES - 1, rows;
	size_t length;
	FILE *out = open_memstream(&text, &length);

	if (!out)
		errx(EXIT_FAILURE, "out of memory");
	rows = print_screen(out, top);
	fclose(out);

	erase();
	for (rest = text; *(line = strsep(&rest, "\n")); y++)
		draw_line(y, line, top->first_column, style_of(line));
	if (rows) {
		draw_line(++y, strsep(&rest, "\n"), top->first_column, A_REVERSE);
		top->first_row = fmax(0, fmin(top->first_row, rows - fmax(1, last - y - 1)));
	}
	for (int row = 0; row < rows && y + 1 < last; row++) {
		line = strsep(&rest, "\n");
		if (row >= top->first_row)
			draw_line(++y, line, top->first_column, A_NORMAL);
	}
	snprintf(keys, sizeof(keys), "q quit   j %s   r s w m i sort (by %s)   arrows scroll",
		 top->jobs ? "processes" : "jobs", summary_orders[top->order]);
	draw_line(last, keys, 0, A_DIM);
	refresh();
	free(text);
}

static void handle_key(struct top *top, int key)
{
	for (int order = 0; summary_orders[order]; order++) {
		if (key == *summary_orders[order])
			top->order = order;
	}
	if (key == 'j')
		top->jobs = !top->jobs;
	else if (key == KEY_UP || key == KEY_PPAGE)
		top->first_row -= key == KEY_UP ? 1 : LINES / 2;
	else if (key == KEY_DOWN || key == KEY_NPAGE)
		top->first_row += key == KEY_DOWN ? 1 : LINES / 2;
	else if (key == KEY_LEFT && top->first_column)
		top->first_column -= SCROLL_COLUMNS;
	else if (key == KEY_RIGHT && top->first_column < PATH_MAX)
		top->first_column += SCROLL_COLUMNS;
}

/* Answers keys until @deadline; false if the user quits. */
static bool handle_keys(struct top *top, double deadline)
{
	double seconds;

	while ((seconds = next_sleep(deadline)) > 0) {
		int key;

		timeout(ceil(seconds * 1000));
		key = getch();
		/* After a hang-up, getch() fails at once for ever. */
		if (key == 'q' || key == 'Q' || !isatty(STDIN_FILENO))
			return false;
		if (key != ERR) {
			handle_key(top, key);
			draw(top);
		}
	}
	return true;
}

/* A message printed on the way out would vanish with the screen, so it is kept for after. */
static FILE *terminal_stderr;
static char last_words[1024];

static void leave_screen(void)
{
	endwin();
	fflush(stderr);
	stderr = terminal_stderr;
	fputs(last_words, stderr);
}

static void run_screen(struct top *top)
{
	terminal_stderr = stderr;
	stderr = fmemopen(last_words, sizeof(last_words) - 1, "w") ?: stderr;
	atexit(leave_screen);
	cbreak();
	noecho();
	curs_set(0);
	keypad(stdscr, true);
	if (has_colors() && start_color() == OK && use_default_colors() == OK)
		init_pair(1, COLOR_RED, -1);

	timing_sleep(fmin(FIRST_SECONDS, top->interval));
	for (uint64_t done = 0; !top->count || done < top->count; done++) {
		update(top);
		draw(top);
		if (!handle_keys(top, top->reading.time + top->interval))
			break;
	}
}

static bool open_screen(void)
{
	const char *terminal = getenv("TERM");

	return isatty(STDIN_FILENO) && isatty(STDOUT_FILENO) && terminal &&
	       strcmp(terminal, "dumb") && newterm(NULL, stdout, stdin);
}

int cmd_top(int argc, char **argv)
{
	static const struct option options[] = {
		{ "interval", required_argument, NULL, 'i' },
		{ "count", required_argument, NULL, 'n' },
		{ "batch", no_argument, NULL, 'b' },
		{ "jobs", no_argument, NULL, 'j' },
		{ "sort", required_argument, NULL, 's' },
		OPTION_HELP,
		{}
	};
	struct top top = { .interval = 1 };
	bool batch = false;
	int option;

	while ((option = option_next(argc, argv, "hi:n:bjs:", options, help)) != -1) {
		if (option == 'i')
			top.interval = option_seconds("--interval", optarg, 1);
		else if (option == 'n')
			top.count = option_number("--count", optarg, 1, UINT32_MAX);
		else if (option == 'b')
			batch = true;
		else if (option == 'j')
			top.jobs = true;
		else
			top.order = option_choice("--sort", optarg, summary_orders);
	}
	option_end(argc, argv);
	if (top.interval < 0.1)
		errx(EXIT_USAGE, "--interval: the least is 0.1s");

	take(&top.reading);
	if (!batch && open_screen())
		run_screen(&top);
	else
		run_batch(&top);
	reading_free(&top.reading);
	return EXIT_SUCCESS;
}
