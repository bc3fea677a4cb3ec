/* SPDX-License-Identifier: GPL-2.0-only */
/* Gaps between the VMAs of a view.  All of these need region->lock. */
#ifndef CP_GAP_H
#define CP_GAP_H

#include "region.h"

int cp_gap_expect(struct cp_region *region, struct vm_area_struct *vma);
void cp_gap_forget_linked(struct cp_region *region, struct vm_area_struct *closing);
void cp_gap_find(struct cp_view *view, struct vm_area_struct *closing, pgoff_t *first,
		 pgoff_t *last);

#endif /* CP_GAP_H */
