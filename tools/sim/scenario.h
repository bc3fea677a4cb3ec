/* SPDX-License-Identifier: GPL-2.0-only */
/* A loaded trace, and the state in which a simulated pool meets it. */
#ifndef SIM_SCENARIO_H
#define SIM_SCENARIO_H

#include "input.h"
#include "simulator.h"

#define SCENARIO_OPTIONS						\
	INPUT_OPTIONS,							\
	{ "resident", required_argument, NULL, OPTION_RESIDENT },	\
	{ "bits", required_argument, NULL, OPTION_BITS },		\
	{ "hand", required_argument, NULL, OPTION_HAND },		\
	{ "chances", required_argument, NULL, OPTION_CHANCES },		\
	{ "seed", required_argument, NULL, OPTION_SEED }

/* As the module's parameters. */
#define SCENARIO_DEFAULTS	{ .input = INPUT_DEFAULTS, .params = { .chances = 2, .seed = 1 } }

#define SCENARIO_HELP \
	"      --chances N        laps that nth-chance spares an unused page (default 2)\n" \
	"      --seed N           the seed of random (default 1)\n" \
	"      --resident PAGES   start with these pages in frames 0, 1, ...; w7 is dirty\n" \
	"      --bits BITS        their accessed bits, such as 1,1,0 (default all 1)\n" \
	"      --hand FRAME       the frame under the hand, from 0 (default 0)\n"

struct scenario {
	struct input input;
	struct cp_policy_params params;
	const char *resident_option;
	const char *bits_option;
	u32 hand;
	struct ref_list resident;	/* by frame; a write makes it dirty */
	bool *accessed;
	u64 *next_uses;			/* of the resident pages, then of the trace */
};

/* Returns whether @option is one of SCENARIO_OPTIONS. */
bool scenario_option(struct scenario *scenario, int option, const char *value);
bool scenario_is_staged(const struct scenario *scenario);

/* After input_open(). */
void scenario_load(struct scenario *scenario);
void scenario_close(struct scenario *scenario);

struct sim_pool *scenario_start(struct scenario *scenario, const struct cp_policy_ops *ops,
				u32 frames, u32 batch);

/* Plays up to @count more references; false if none was left. */
bool scenario_play(const struct scenario *scenario, struct sim_pool *pool, size_t count);

/* Plays the rest, showing progress as the @index-th of @nr_runs. */
void scenario_finish(struct scenario *scenario, struct sim_pool *pool, size_t index,
		     size_t nr_runs);

#define POLICY_NAMES_MAX	1024

const char *policy_names(void);
const struct cp_policy_ops *option_policy(const char *name);

#endif /* SIM_SCENARIO_H */
