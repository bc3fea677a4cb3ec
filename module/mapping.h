/* SPDX-License-Identifier: GPL-2.0-only */
/* Mappings of regions. */
#ifndef CP_MAPPING_H
#define CP_MAPPING_H

#include "region.h"

int cp_mapping_create(struct cp_region *region, struct vm_area_struct *vma);
struct cp_view *cp_mapping_view(struct vm_area_struct *vma);

#endif /* CP_MAPPING_H */
