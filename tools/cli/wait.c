// SPDX-License-Identifier: GPL-2.0-only
/* clockpool wait: sleeps until the pool's verdict is one of those named. */
#include <err.h>
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

#include "commands.h"
#include "options.h"
#include "pool.h"

/* As timeout(1) does. */
#define EXIT_TIMEOUT	124

static const char help[] =
	"Usage: clockpool wait [--timeout TIME] [STATE...]\n\n"
	"Sleep until the pool is in one of the states idle, healthy and thrashing (the\n"
	"default), and print that state.\n\n"
	"  -t, --timeout TIME  give up after this long, with exit status 124\n"
	"  -h, --help          show this help\n";

/* In the order of the CLOCKPOOL_STATE_* bits. */
static const char *const names[] = { "idle", "healthy", "thrashing", NULL };

int cmd_wait(int argc, char **argv)
{
	static const struct option options[] = {
		{ "timeout", required_argument, NULL, 't' },
		OPTION_HELP,
		{}
	};
	int states = 0, timeout_ms = -1, state;

	while (option_next(argc, argv, "ht:", options, help) != -1)
		timeout_ms = ceil(option_seconds("--timeout", optarg, 1) * 1000);
	while (optind < argc)
		states |= 1 << option_choice("state", argv[optind++], names);

	pool_require_running();
	state = clockpool_wait_state(states ?: CLOCKPOOL_STATE_THRASHING, timeout_ms);
	if (state < 0 && errno == ENODEV)
		errx(EXIT_FAILURE, "the pool was stopped");
	if (state < 0)
		err(EXIT_FAILURE, "cannot read the pool's state");
	if (!state)
		return EXIT_TIMEOUT;
	puts(names[ffs(state) - 1]);
	return EXIT_SUCCESS;
}
