/* SPDX-License-Identifier: GPL-2.0-only */
/* Mapping a fault's resident neighbours, to save their faults. */
#ifndef CP_AROUND_H
#define CP_AROUND_H

#include "readahead.h"

void cp_map_around(struct cp_access *access, struct cp_stream *stream);

#endif /* CP_AROUND_H */
