// SPDX-License-Identifier: GPL-2.0-only
#include "view.h"

#include <stdio.h>

#include "alloc.h"
#include "pool.h"

#define RUN		256	/* frames fetched at once */
#define LABELS_MAX	1024	/* no screen names more frames */

static void resize(struct view *view, u32 limit)
{
	if (!view->frames)
		view->frames = sim_alloc(VIEW_FRAMES_MAX, sizeof(*view->frames));
	view->limit = limit;
	view->count = min(limit, (u32)VIEW_FRAMES_MAX);
}

static u32 frame_at(const struct view *view, u32 index)
{
	return (u64)(index - index % RUN) * view->limit / view->count + index % RUN;
}

static u32 index_of(const struct view *view, u32 frame)
{
	return frame < view->limit ? (u64)frame * view->count / view->limit : SIM_NO_FRAME;
}

void view_simulated(struct view *view, struct sim_pool *pool, const struct input *input)
{
	resize(view, pool->config.frames);
	for (u32 i = 0; i < view->count; i++) {
		const struct sim_frame *frame = &pool->frames[frame_at(view, i)];
		struct view_frame *shown = &view->frames[i];

		*shown = (struct view_frame){};
		if (!frame->used)
			continue;
		shown->flags = CLOCKPOOL_PAGE_RESIDENT |
			       (pool->pages[frame->id].accessed ? CLOCKPOOL_PAGE_ACCESSED : 0) |
			       (pool->pages[frame->id].dirty ? CLOCKPOOL_PAGE_DIRTY : 0);
		shown->mark = sim_pool_mark(pool, frame_at(view, i));
		if (view->count <= LABELS_MAX)
			input_label_into(input, frame->id, shown->label);
	}

	snprintf(view->policy, sizeof(view->policy), "%s", pool->config.ops->name);
	view->pool_frames = pool->config.frames;
	view->hand = index_of(view, sim_pool_hand(pool));
	view->counts = pool->counts;
	view->victims = pool->counts.evictions;
	if (!view->victims)
		return;
	view->victim_frame = pool->victim.frame;
	view->victim.flags = pool->victim.dirty ? CLOCKPOOL_PAGE_DIRTY : 0;
	input_label_into(input, pool->victim.id, view->victim.label);
	snprintf(view->why, sizeof(view->why), "%s", pool->victim.why ?: "");
}

/* Regions count from 1; the module hides another user's as 0. */
static void name_page(struct view_frame *shown, const struct clockpool_frame *frame,
		      const struct player *player, u64 own_region)
{
	if (!frame->region)
		snprintf(shown->label, sizeof(shown->label), "?");
	else if (player->input && frame->region == own_region &&
		 frame->page < player->input->index.count)
		input_label_into(player->input, player->id_at[frame->page], shown->label);
	else
		snprintf(shown->label, sizeof(shown->label), "%llu/%llu", frame->region,
			 frame->page);
}

static u32 fetch(int fd, u32 first, u32 count, struct clockpool_frame *frames,
		 struct clockpool_frames *clock)
{
	int filled = clockpool_frames(fd, 0, first, count, frames, clock);

	if (filled < 0)
		err(EXIT_FAILURE, "cannot list the pool's frames");
	return filled;
}

void view_real(struct view *view, const struct player *player)
{
	struct clockpool_frame run[RUN];
	struct clockpool_frames clock;
	struct clockpool_info info;

	if (clockpool_info(player->fd, &info))
		err(EXIT_FAILURE, "cannot ask about a region");
	fetch(player->fd, 0, 1, run, &clock);
	resize(view, clock.limit);
	for (u32 first = 0; first < view->count; first += RUN) {
		u32 wanted = min(view->count - first, (u32)RUN);
		u32 filled = fetch(player->fd, frame_at(view, first), wanted, run, &clock);

		memset(&view->frames[first], 0, wanted * sizeof(*view->frames));
		for (u32 i = 0; i < filled; i++) {
			struct view_frame *shown = &view->frames[first + i];

			shown->flags = run[i].flags;
			shown->mark = run[i].mark;
			if (shown->flags && view->count <= LABELS_MAX)
				name_page(shown, &run[i], player, info.region);
		}
	}

	pool_choice("policy", view->policy);
	view->pool_frames = pool_number("frames");
	view->hand = index_of(view, clock.hand);
	view->counts = player_counts(player);
	view->victims = clock.victims;
	view->victim_frame = clock.victim_frame;
	view->victim.flags = clock.victim.flags;
	name_page(&view->victim, &clock.victim, player, info.region);
	snprintf(view->why, sizeof(view->why), "%.*s", CLOCKPOOL_WHY_MAX - 1, clock.why);
}
