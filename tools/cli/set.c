// SPDX-License-Identifier: GPL-2.0-only
/* clockpool set: changes or shows the settings of a running pool. */
#include <stdlib.h>

#include "commands.h"
#include "pool.h"
#include "settings.h"

static const char help[] =
	"Usage: clockpool set [OPTION...]\n\n"
	"Change the running pool. Without an option, show its settings.\n\n"
	SETTINGS_LIVE_HELP
	"  -h, --help               show this help\n";

int cmd_set(int argc, char **argv)
{
	struct setting settings[SETTING_COUNT] = { 0 };

	settings_read_options(settings, SETTING_FIRST_LIVE, argc, argv, help);
	pool_require_running();
	if (argc == 1) {
		settings_print_live();
	} else {
		pool_require_root();
		settings_apply(settings, true);
	}
	return EXIT_SUCCESS;
}
