/* SPDX-License-Identifier: GPL-2.0-only */
/* Plays a loaded trace on the real pool, in a region of its own.  Failures end the program. */
#ifndef SIM_PLAYER_H
#define SIM_PLAYER_H

#include "scenario.h"

struct player {
	const struct input *input;
	int fd;
	char *map;
	u32 *place;		/* in the region, by id: the pages keep their order */
	u32 *id_at;
	u64 *contents;		/* by id: what the page must hold */
	size_t done;
	struct sim_counts start;
};

void player_open(struct player *player, const struct input *input);
void player_close(struct player *player);

/* Writes every page and evicts it, so that each miss must read the backing. */
void player_prefill(struct player *player);

/* Plays up to @count more references, checking what it reads; false if none was left. */
bool player_play(struct player *player, size_t count);

/* The whole pool's counts since the first reference. */
struct sim_counts player_counts(const struct player *player);

/* The running pool's settings.  The policy is NULL if this program lacks it. */
struct sim_config player_pool_config(void);

#endif /* SIM_PLAYER_H */
