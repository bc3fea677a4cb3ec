// SPDX-License-Identifier: GPL-2.0-only
#include "dial.h"

#include <curses.h>
#include <langinfo.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define ASPECT		2.2	/* a character's height over its width */
#define RING_MAX	256
#define NUMBER_WIDTH	9	/* of a heat map's row */
#define NR_SHADES	4

struct point {
	int x;
	int y;
};

struct ring {
	struct point centre;
	struct point cells[RING_MAX];	/* their middles */
	int number_width;
	int label_width;
	int mark_width;			/* 0 if the policy marks none */
	int cell_width;
};

void dial_start_colours(void)
{
	if (start_color() == ERR || use_default_colors() == ERR)
		return;
	init_pair(COLOUR_ACCESSED, COLOR_GREEN, -1);
	init_pair(COLOUR_DIRTY, COLOR_MAGENTA, -1);
	init_pair(COLOUR_HAND, COLOR_YELLOW, -1);
	init_pair(COLOUR_MISS, COLOR_RED, -1);
	init_pair(COLOUR_IDLE, COLOR_BLUE, -1);
}

static const char *glyph(const char *unicode, const char *ascii)
{
	return strcmp(nl_langinfo(CODESET), "UTF-8") ? ascii : unicode;
}

static void put(const char *text, attr_t style)
{
	attrset(style);
	addstr(text);
	attrset(A_NORMAL);
}

static int digits(u32 number)
{
	return snprintf(NULL, 0, "%u", number);
}

static void measure(struct ring *ring, const struct view *view)
{
	*ring = (struct ring){ .number_width = digits(view->count - 1), .label_width = 1 };
	for (u32 i = 0; i < view->count; i++) {
		const struct view_frame *frame = &view->frames[i];

		ring->label_width = max(ring->label_width, (int)strlen(frame->label));
		if (frame->mark)
			ring->mark_width = max(ring->mark_width, 1 + digits(frame->mark));
	}
	ring->cell_width = ring->number_width + ring->label_width + ring->mark_width +
			   strlen(" [ AD]");
}

static bool overlaps(const struct ring *ring, u32 count)
{
	for (u32 i = 0; i < count; i++)
		for (u32 j = 0; j < i; j++)
			if (ring->cells[i].y == ring->cells[j].y &&
			    abs(ring->cells[i].x - ring->cells[j].x) <= ring->cell_width)
				return true;
	return false;
}

/* Clockwise from the top, at equal angles or, to fit more, one to a row on each side. */
static bool place(struct ring *ring, u32 count, int radius, bool by_rows)
{
	double width = fmin(fmax(radius * ASPECT, ring->cell_width * (by_rows ? 2.5 : 1.5)),
			    (COLS - ring->cell_width) / 2 - 1);

	for (u32 i = 0; i < count; i++) {
		double turn = (double)i / count;
		double x = sin(2 * M_PI * turn), y = -cos(2 * M_PI * turn);

		if (by_rows) {
			y = turn <= 0.5 ? 4 * turn - 1 : 3 - 4 * turn;
			x = copysign(sqrt(1 - y * y), x);
		}
		ring->cells[i] = (struct point){ ring->centre.x + lround(x * width),
						 ring->centre.y + lround(y * radius) };
	}
	return width > 0 && !overlaps(ring, count);
}

static bool lay_out(struct ring *ring, const struct view *view, int top, int rows)
{
	int most = (rows - 1) / 2;

	if (!view->count || view->count > RING_MAX || most < 1)
		return false;
	measure(ring, view);
	ring->centre = (struct point){ COLS / 2, top + most };
	for (int radius = min(most, 4 + (int)view->count / 3); radius <= most; radius++)
		if (place(ring, view->count, radius, false))
			return true;
	return place(ring, view->count, most, true);
}

static bool touches_cell(const struct ring *ring, u32 count, struct point point)
{
	for (u32 i = 0; i < count; i++)
		if (point.y == ring->cells[i].y &&
		    abs(point.x - ring->cells[i].x) <= ring->cell_width / 2 + 1)
			return true;
	return false;
}

static void draw_hand(const struct ring *ring, const struct view *view)
{
	static const char *const arrows[][2] = {
		{ "↑", "^" }, { "↗", "/" }, { "→", ">" }, { "↘", "\\" },
		{ "↓", "v" }, { "↙", "/" }, { "←", "<" }, { "↖", "\\" },
	};
	int dx = ring->cells[view->hand].x - ring->centre.x;
	int dy = ring->cells[view->hand].y - ring->centre.y;
	int steps = max(max(abs(dx) / 2, abs(dy)), 1);
	int arrow = lround(atan2(dx, -dy * ASPECT) / (M_PI / 4) + 8) % 8;
	attr_t style = COLOR_PAIR(COLOUR_HAND) | A_BOLD;
	struct point tip = ring->centre;

	for (int step = 0; step < steps; step++) {
		struct point point = { ring->centre.x + lround((double)dx * step / steps),
				       ring->centre.y + lround((double)dy * step / steps) };

		if (touches_cell(ring, view->count, point))
			break;
		tip = point;
		move(tip.y, tip.x);
		put(step ? glyph("•", ".") : glyph("●", "o"), style);
	}
	move(tip.y, tip.x);
	put(glyph(arrows[arrow][0], arrows[arrow][1]), style);
}

static void draw_cell(const struct ring *ring, const struct view *view, u32 index,
		      const char *current)
{
	const struct view_frame *frame = &view->frames[index];
	attr_t edge = index == view->hand ? COLOR_PAIR(COLOUR_HAND) | A_BOLD : A_DIM;
	bool stays = frame->flags & (CLOCKPOOL_PAGE_PINNED | CLOCKPOOL_PAGE_HELD);

	move(ring->cells[index].y, ring->cells[index].x - ring->cell_width / 2);
	attrset(edge);
	printw("%*u %c", ring->number_width, index, stays ? '{' : '[');
	attrset(current && !strcmp(current, frame->label) ? A_REVERSE | A_BOLD : A_BOLD);
	printw("%*s", ring->label_width, frame->label);
	put(" ", A_NORMAL);

	if (frame->flags & CLOCKPOOL_PAGE_ACCESSED)
		put("A", COLOR_PAIR(COLOUR_ACCESSED) | A_BOLD);
	else
		put(frame->flags ? "-" : " ", A_DIM);
	if (frame->flags & CLOCKPOOL_PAGE_DIRTY)
		put("D", COLOR_PAIR(COLOUR_DIRTY) | A_BOLD);
	else
		put(frame->flags ? "-" : " ", A_DIM);
	if (ring->mark_width)
		printw("%*u", ring->mark_width, frame->mark);
	put(stays ? "}" : "]", edge);
}

static void draw_ring(const struct ring *ring, const struct view *view, int legend_row,
		      const char *current)
{
	if (view->hand != SIM_NO_FRAME)
		draw_hand(ring, view);
	for (u32 i = 0; i < view->count; i++)
		draw_cell(ring, view, i, current);

	move(legend_row, 0);
	put("frame [page ", A_DIM);
	put("A", COLOR_PAIR(COLOUR_ACCESSED) | A_BOLD);
	put("ccessed ", A_DIM);
	put("D", COLOR_PAIR(COLOUR_DIRTY) | A_BOLD);
	put(ring->mark_width ? "irty, the policy's mark]  {pinned}" : "irty]  {pinned}", A_DIM);
}

static const char *shade(int level)
{
	static const char *const shades[NR_SHADES][2] = {
		{ "░", ":" }, { "▒", "o" }, { "▓", "O" }, { "█", "#" },
	};

	return glyph(shades[level][0], shades[level][1]);
}

static void draw_patch(const struct view *view, u32 first, u32 end)
{
	u32 used = 0, accessed = 0, dirty = 0;

	for (u32 i = first; i < end; i++) {
		used += !!view->frames[i].flags;
		accessed += !!(view->frames[i].flags & CLOCKPOOL_PAGE_ACCESSED);
		dirty += !!(view->frames[i].flags & CLOCKPOOL_PAGE_DIRTY);
	}
	if (view->hand >= first && view->hand < end)
		put(">", COLOR_PAIR(COLOUR_HAND) | A_REVERSE | A_BOLD);
	else if (!used)
		put(glyph("·", "."), A_DIM);
	else
		put(shade(lround((NR_SHADES - 1.0) * accessed / used)),
		    COLOR_PAIR(dirty * 2 > used ? COLOUR_DIRTY :
			       accessed * 2 > used ? COLOUR_ACCESSED : COLOUR_IDLE));
}

static void draw_heat_map(const struct view *view, int top, int rows)
{
	u32 columns = max(COLS - NUMBER_WIDTH - 2, 1);
	u32 each = (view->count - 1) / (columns * max(rows, 1)) + 1;

	for (u32 first = 0, patch = 0; first < view->count; first += each, patch++) {
		if (patch % columns == 0) {
			attrset(A_DIM);
			mvprintw(top + patch / columns, 0, "%*u ", NUMBER_WIDTH,
				 (u32)((u64)first * view->limit / view->count));
		}
		draw_patch(view, first, min(first + each, view->count));
	}

	attrset(A_DIM);
	mvprintw(top + rows, 0, "%.0f frames a cell: %s%s%s%s none to all accessed  ",
		 (double)each * view->limit / view->count, shade(0), shade(1), shade(2), shade(3));
	put("mostly dirty", COLOR_PAIR(COLOUR_DIRTY));
	attrset(A_DIM);
	printw("  %s free  ", glyph("·", "."));
	put(">", COLOR_PAIR(COLOUR_HAND) | A_REVERSE | A_BOLD);
	put(" hand", A_DIM);
}

void dial_draw(const struct view *view, int top, int rows, const char *current)
{
	struct ring ring;

	if (lay_out(&ring, view, top, rows - 1))
		draw_ring(&ring, view, top + rows - 1, current);
	else if (view->count)
		draw_heat_map(view, top, rows - 1);
}
