/* SPDX-License-Identifier: GPL-2.0-only */
/* Throwing pages away. */
#ifndef CP_DROP_H
#define CP_DROP_H

#include "table.h"

enum cp_drop {
	CP_DROP_DISCARD,	/* the range stays mapped and reserved */
	CP_DROP_UNMAPPED,	/* no VMA of this view covers the range any more */
};

void cp_drop_entries(struct cp_view *view, pgoff_t index, unsigned long mask, enum cp_drop how);
void cp_drop_range(struct cp_view *view, pgoff_t first, pgoff_t last, enum cp_drop how);
int cp_discard_range(struct cp_view *view, pgoff_t first, pgoff_t last);

#endif /* CP_DROP_H */
