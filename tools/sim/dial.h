/* SPDX-License-Identifier: GPL-2.0-only */
/* Draws a pool with ncurses: a ring if its frames fit, else a heat map. */
#ifndef SIM_DIAL_H
#define SIM_DIAL_H

#include "view.h"

enum colour { COLOUR_ACCESSED = 1, COLOUR_DIRTY, COLOUR_HAND, COLOUR_MISS, COLOUR_IDLE };

void dial_start_colours(void);

/* Fills @rows from @top, legend included.  The frame that holds @current, if any, stands out. */
void dial_draw(const struct view *view, int top, int rows, const char *current);

#endif /* SIM_DIAL_H */
