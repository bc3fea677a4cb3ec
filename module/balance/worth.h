/* SPDX-License-Identifier: GPL-2.0-only */
/* Which pages the compressed tier should take, and for how long. */
#ifndef CP_WORTH_H
#define CP_WORTH_H

#include "store/tier.h"

void cp_worth_refault(struct cp_tier *tier, struct cp_frame *frame, u32 distance, bool streamed);
bool cp_worth_keeping(struct cp_tier *tier, struct cp_frame *frame);
bool cp_worth_packing(struct cp_tier *tier, struct cp_frame *frame);
bool cp_worth_busy(struct cp_tier *tier);
void cp_worth_packed(struct cp_tier *tier, u64 began, bool shrank);
void cp_worth_evicted(struct cp_tier *tier, struct cp_frame **frames, unsigned int nr);

#endif /* CP_WORTH_H */
