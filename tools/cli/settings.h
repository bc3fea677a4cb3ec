/* SPDX-License-Identifier: GPL-2.0-only */
/* What start, set and the configuration file can say about a pool. */
#ifndef CLI_SETTINGS_H
#define CLI_SETTINGS_H

#include <stdbool.h>
#include <stdint.h>

enum setting_id {
	SETTING_SIZE,
	SETTING_FRAMES,
	SETTING_BACKING,
	SETTING_BACKING_SIZE,
	SETTING_FORCE,
	SETTING_EXACT,
	SETTING_VERIFY,
	SETTING_ENCRYPT,
	SETTING_COMPRESS,
	SETTING_BITS,
	SETTING_HUGE_SIZE,
	SETTING_HUGE_BACKING,
	SETTING_MODULE,
	SETTING_CONFIG,
	SETTING_DRY_RUN,
	/* From here on they can be changed in a running pool. */
	SETTING_POLICY,
	SETTING_CHANCES,
	SETTING_SEED,
	SETTING_SCOPE,
	SETTING_LOAD_CONTROL,
	SETTING_PAUSE_LIMIT,
	SETTING_STARVE_LIMIT,
	SETTING_SPIN_LIMIT,
	SETTING_DISCARD,
	SETTING_CHASE,
	SETTING_COUNT,
};

#define SETTING_FIRST_LIVE	SETTING_POLICY

#define SETTINGS_LIVE_HELP								\
	"  -p, --policy NAME        clock, nth-chance, clean-first, fifo, random, adaptive\n"	\
	"      --chances N          laps that nth-chance spares an unused page\n"	\
	"      --seed N             seed of the random policy\n"			\
	"      --scope NAME         whose frames a fault takes: global, process or job\n" \
	"      --load-control[=off] pause jobs in turn when they do not fit together\n"	\
	"      --pause-limit TIME   the longest that load control pauses a task\n"	\
	"      --starve-limit TIME  how long a fault waits for a frame before SIGBUS\n"	\
	"      --spin-limit TIME    the longest a fault spins for a read\n"		\
	"      --discard[=off]      tell the disk of freed space (on)\n" \
	"      --chase[=off]        read ahead along arrays of pointers (on, unless encrypted)\n"

struct setting {
	bool given;
	uint64_t number;	/* bytes, a count, a time in its file's unit, or 0 and 1 */
	const char *text;	/* a path or a choice */
};

/* Every function exits with a message on a bad value.  @settings has SETTING_COUNT entries. */

/* Reads a command line that may give the settings from @first on. */
void settings_read_options(struct setting *settings, enum setting_id first, int argc, char **argv,
			   const char *help);

/* The setting called @name, in either case and with '_' for '-'; or -1. */
int setting_find(const char *name);

/* Checks and stores @text, which must outlive @settings.  Messages start with @where. */
void setting_parse(struct setting *settings, enum setting_id id, const char *where,
		   const char *text);

/* The string to load the module with, but for the backing; the caller frees it. */
char *settings_parameters(const struct setting *settings);

/* Writes those given to sysfs: all, or only those that are not module parameters. */
void settings_apply(const struct setting *settings, bool parameters_too);

/* These print as the configuration file is written: those given; the running pool's. */
void settings_print(const struct setting *settings);
void settings_print_live(void);

#endif
