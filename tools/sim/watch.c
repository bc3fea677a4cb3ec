// SPDX-License-Identifier: GPL-2.0-only
/* clockpool watch: the clock on a terminal, live or one reference at a time. */
#include <curses.h>
#include <inttypes.h>
#include <unistd.h>

#include "alloc.h"
#include "commands.h"
#include "dial.h"
#include "pool.h"
#include "sizes.h"

#define DEFAULT_FRAMES	"4"
#define LIVE_PERIOD_S	0.25
#define PLAY_PERIOD_S	0.7
#define PERIOD_MIN_S	0.05	/* faster play takes longer strides instead */
#define SPEED_MAX	20	/* doublings */
#define PAGE_STEPS	100
#define LOG_LINES	3
#define LOG_LINE_MAX	200
#define PAST_SHOWN	12	/* references before the current one */
#define HEAD_ROWS	3
#define FOOT_ROWS	(LOG_LINES + 1)
#define MIN_ROWS	(HEAD_ROWS + FOOT_ROWS + 4)
#define MIN_COLUMNS	40

enum { OPTION_SIM = OPTION_OWN };

static const char help[] =
	"Usage: clockpool watch [OPTION...] [TRACE]\n\n"
	"Draw the pool's frames, their bits and the hand. Without a trace it shows the\n"
	"running pool. With one it steps through it: on the running pool, or on the\n"
	"simulator if there is none or an option of the second group is given.\n\n"
	"  -i, --interval TIME    between pictures (default 250ms; 700ms with a trace)\n\n"
	"      --sim              use the simulator\n"
	"  -p, --policy NAME      its policy (default clock)\n"
	"  -f, --frames N         its size (default " DEFAULT_FRAMES ")\n"
	SCENARIO_HELP "\n" INPUT_HELP;

struct watch {
	struct scenario scenario;
	bool has_trace;
	bool simulated;
	bool exact;
	const struct cp_policy_ops *ops;
	const char *frames_option;
	u32 frames;
	struct sim_pool *pool;
	struct player player;
	struct view view;
	bool missed;		/* at the last step */
	bool playing;
	double period;
	int speed;
	char log[LOG_LINES][LOG_LINE_MAX];
};

static void parse_options(struct watch *watch, int argc, char **argv)
{
	static const struct option options[] = {
		SCENARIO_OPTIONS,
		{ "interval", required_argument, NULL, 'i' },
		{ "sim", no_argument, NULL, OPTION_SIM },
		{ "policy", required_argument, NULL, 'p' },
		{ "frames", required_argument, NULL, 'f' },
		OPTION_HELP,
		{}
	};
	int option;

	while ((option = option_next(argc, argv, "i:p:f:h", options, help)) != -1) {
		if (option == 'i') {
			watch->period = max(option_seconds("--interval", optarg, 1), PERIOD_MIN_S);
		} else if (!input_option(&watch->scenario.input, option, optarg)) {
			watch->simulated = true;
			if (option == 'p')
				watch->ops = option_policy(optarg);
			else if (option == 'f')
				watch->frames_option = optarg;
			else
				scenario_option(&watch->scenario, option, optarg);
		}
	}
}

static size_t position(const struct watch *watch)
{
	return watch->view.counts.references;
}

static void log_victim(struct watch *watch, const struct sim_counts *before)
{
	const struct view *view = &watch->view;
	u64 scanned = view->counts.scanned - before->scanned;
	char cost[48] = "";

	if (view->counts.evictions == before->evictions + 1 && scanned)
		snprintf(cost, sizeof(cost), " (%" PRIu64 " sample%s)", scanned,
			 scanned == 1 ? "" : "s");
	memmove(watch->log[1], watch->log[0], sizeof(watch->log) - sizeof(*watch->log));
	snprintf(watch->log[0], LOG_LINE_MAX, "%s %s left frame %u: %s%s",
		 view->victim.flags & CLOCKPOOL_PAGE_DIRTY ? "dirty page" : "page",
		 view->victim.label, view->victim_frame, view->why, cost);
}

static void look(struct watch *watch)
{
	if (watch->simulated)
		view_simulated(&watch->view, watch->pool, &watch->scenario.input);
	else
		view_real(&watch->view, &watch->player);
}

static void update(struct watch *watch)
{
	struct sim_counts before = watch->view.counts;
	u64 victims = watch->view.victims;

	look(watch);
	if (position(watch) != before.references)
		watch->missed = watch->view.counts.misses != before.misses;
	if (watch->view.victims != victims)
		log_victim(watch, &before);
}

static void play(struct watch *watch, size_t count)
{
	if (watch->simulated)
		scenario_play(&watch->scenario, watch->pool, count);
	else
		player_play(&watch->player, count);
	update(watch);
}

/* The last few go singly, to tell a hit from a miss and to fill the log. */
static void advance(struct watch *watch, size_t count)
{
	count = min(count, watch->scenario.input.list.count - position(watch));
	if (count > PAST_SHOWN) {
		play(watch, count - PAST_SHOWN);
		count = PAST_SHOWN;
	}
	while (count--)
		play(watch, 1);
}

static void begin(struct watch *watch)
{
	if (watch->simulated)
		watch->pool = scenario_start(&watch->scenario, watch->ops, watch->frames, 1);
	else if (watch->has_trace)
		player_open(&watch->player, &watch->scenario.input);
	else
		watch->player.fd = pool_open();
	memset(watch->log, 0, sizeof(watch->log));
	look(watch);
}

static void end(struct watch *watch)
{
	if (watch->simulated)
		sim_pool_free(watch->pool);
	else if (watch->has_trace)
		player_close(&watch->player);
	else
		close(watch->player.fd);
}

/* Nothing can be undone, so going back starts again. */
static void rewind_to(struct watch *watch, size_t steps_back)
{
	size_t target = position(watch) - min(steps_back, position(watch));

	end(watch);
	begin(watch);
	advance(watch, target);
}

/* Unlike printw(), it does not run over into the next row. */
static bool add(const char *text, attr_t style)
{
	int room = COLS - 1 - getcurx(stdscr);

	attrset(style);
	if (room > 0)
		addnstr(text, room);
	attrset(A_NORMAL);
	return (int)strlen(text) < room;
}

static void draw_references(const struct watch *watch)
{
	const struct input *input = &watch->scenario.input;
	size_t at = position(watch), first = at, width = 0;
	char text[64];

	snprintf(text, sizeof(text), "step %zu of %zu ", at, input->list.count);
	add(text, A_NORMAL);
	add(!at ? "    " : watch->missed ? "miss" : "hit ",
	    COLOR_PAIR(watch->missed ? COLOUR_MISS : COLOUR_ACCESSED) | A_BOLD);
	add(" ", A_NORMAL);

	while (first && (first == at || (int)width < (COLS - getcurx(stdscr)) / 2))
		width += 2 + strlen(input_label(input, input->list.refs[--first].id));
	for (size_t i = first; i < input->list.count && add(" ", A_NORMAL); i++) {
		struct sim_ref ref = input->list.refs[i];

		snprintf(text, sizeof(text), "%s%s", input_label(input, ref.id),
			 ref.write ? "w" : "");
		if ((int)strlen(text) >= COLS - getcurx(stdscr))
			break;
		add(text, i + 1 == at ? A_REVERSE | A_BOLD : i < at ? A_DIM : A_NORMAL);
	}
}

static void draw_head(const struct watch *watch)
{
	const struct view *view = &watch->view;
	char text[LOG_LINE_MAX];

	snprintf(text, sizeof(text), "%s, %u frames", view->policy, view->pool_frames);
	move(0, 0);
	add(text, A_BOLD);
	add(watch->simulated ? ", simulated" : watch->exact || !watch->has_trace ?
	    ", in the kernel" : ", in the kernel without exact=1", A_NORMAL);
	snprintf(text, sizeof(text),
		 "   misses %" PRIu64 "  evictions %" PRIu64 "  page outs %" PRIu64,
		 view->counts.misses, view->counts.evictions, view->counts.page_outs);
	add(text, A_NORMAL);
	move(1, 0);
	if (watch->has_trace)
		draw_references(watch);
}

static void draw(const struct watch *watch)
{
	const struct input *input = &watch->scenario.input;
	char current[TRACE_LABEL_MAX];

	erase();
	if (LINES < MIN_ROWS || COLS < MIN_COLUMNS) {
		mvaddstr(0, 0, "The window is too small.");
		return;
	}
	draw_head(watch);
	if (position(watch))
		input_label_into(input, input->list.refs[position(watch) - 1].id, current);
	dial_draw(&watch->view, HEAD_ROWS, LINES - HEAD_ROWS - FOOT_ROWS,
		  position(watch) ? current : NULL);

	for (int i = 0; i < LOG_LINES; i++) {
		move(LINES - FOOT_ROWS + i, 0);
		add(watch->log[i], i ? A_DIM : A_NORMAL);
	}
	move(LINES - 1, 0);
	if (watch->has_trace)
		add(" space step  b back ", A_REVERSE);
	add(watch->playing ? " p pause " : " p play ", A_REVERSE);
	add(watch->has_trace ? " +/- speed  r restart  e end  q quit " : " q quit ", A_REVERSE);
}

static void step_by_key(struct watch *watch, int key)
{
	switch (key) {
	case ' ':
	case '\n':
	case 'n':
	case KEY_RIGHT:
		advance(watch, 1);
		break;
	case KEY_NPAGE:
		advance(watch, PAGE_STEPS);
		break;
	case 'e':
	case KEY_END:
		advance(watch, SIZE_MAX);
		break;
	case 'b':
	case KEY_LEFT:
	case KEY_BACKSPACE:
		rewind_to(watch, 1);
		break;
	case KEY_PPAGE:
		rewind_to(watch, PAGE_STEPS);
		break;
	case 'r':
	case KEY_HOME:
		rewind_to(watch, SIZE_MAX);
		break;
	default:
		return;
	}
	watch->playing = false;
}

static void interact(struct watch *watch)
{
	for (;;) {
		double step_s = watch->period / (1 << watch->speed);
		double wait_s = watch->playing ? max(step_s, PERIOD_MIN_S) : watch->period;
		int key;

		draw(watch);
		timeout(wait_s * 1000);
		key = getch();
		/* After a hang-up getch() fails at once, for ever. */
		if (key == 'q' || key == 'Q' || !isatty(STDIN_FILENO))
			return;

		if (key == 'p') {
			watch->playing = !watch->playing;
		} else if (!watch->has_trace) {
			if (watch->playing)
				update(watch);
		} else if (key == '+' || key == '=' || key == '-') {
			watch->speed = clamp(watch->speed + (key == '-' ? -1 : 1), 0, SPEED_MAX);
		} else if (key != ERR) {
			step_by_key(watch, key);
		} else if (watch->playing) {
			advance(watch, wait_s / step_s + 0.5);
			watch->playing = position(watch) < watch->scenario.input.list.count;
		}
	}
}

static bool pool_is_open_to_us(void)
{
	return pool_is_running() && !access(CLOCKPOOL_DEVICE, R_OK | W_OK);
}

static void choose_frames(struct watch *watch)
{
	const struct scenario *scenario = &watch->scenario;
	struct sizes sizes = {};

	watch->frames = scenario->resident.count;
	if (watch->frames && !watch->frames_option)
		return;
	sizes_parse(&sizes, watch->frames_option ?: DEFAULT_FRAMES, scenario->input.index.count,
		    scenario->input.options.page_shift);
	if (sizes.count > 1)
		errx(EXIT_USAGE, "--frames: give one size");
	watch->frames = *sizes.frames;
	free(sizes.frames);
}

static void close_screen(void)
{
	if (!isendwin())
		endwin();
}

static void open_screen(void)
{
	/* The trace may have come through standard input. */
	if (!isatty(STDOUT_FILENO) || (!isatty(STDIN_FILENO) && !freopen("/dev/tty", "r", stdin)))
		errx(EXIT_FAILURE, "needs a terminal; 'clockpool sim --steps' prints a table");
	if (!newterm(NULL, stdout, stdin))
		errx(EXIT_FAILURE, "cannot drive this terminal; check TERM");
	atexit(close_screen);
	cbreak();
	noecho();
	keypad(stdscr, true);
	curs_set(0);
	dial_start_colours();
}

int cmd_watch(int argc, char **argv)
{
	struct watch watch = { .scenario = SCENARIO_DEFAULTS, .ops = cp_policies[0] };

	parse_options(&watch, argc, argv);
	watch.has_trace = optind < argc;
	if (!watch.has_trace && (watch.simulated || !pool_is_running()))
		errx(watch.simulated ? EXIT_USAGE : EXIT_FAILURE,
		     "%sgive references to simulate: clockpool watch 1 2 3 4 5 2 3 1 2 3",
		     watch.simulated ? "" : "no pool is running; start one, or ");
	watch.playing = !watch.has_trace;
	if (!watch.period)
		watch.period = watch.has_trace ? PLAY_PERIOD_S : LIVE_PERIOD_S;

	if (watch.has_trace) {
		watch.simulated |= !pool_is_open_to_us();
		input_open(&watch.scenario.input, argc - optind, argv + optind);
		scenario_load(&watch.scenario);
	}
	if (watch.simulated)
		choose_frames(&watch);
	else
		watch.exact = pool_switch("exact");

	begin(&watch);
	open_screen();
	interact(&watch);
	close_screen();
	end(&watch);
	free(watch.view.frames);
	scenario_close(&watch.scenario);
	return EXIT_SUCCESS;
}
