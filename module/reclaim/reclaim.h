/* SPDX-License-Identifier: GPL-2.0-only */
/* When to reclaim, and how much. */
#ifndef CP_RECLAIM_H
#define CP_RECLAIM_H

#include "pool/frame.h"

void cp_reclaim_init(struct cp_pool *pool);
void cp_reclaim_wake(struct cp_pool *pool);
bool cp_reclaim_direct(struct cp_pool *pool, struct cp_account *process);
bool cp_reclaim_under_way(struct cp_pool *pool, struct cp_account *process);
void cp_reclaim_meanwhile(struct cp_pool *pool, struct cp_account *process, struct cp_frame *frame);
void cp_reclaim_ahead(struct cp_pool *pool, struct cp_account *process, unsigned int nr,
		      unsigned long lead);
bool cp_reclaim_room(struct cp_pool *pool, unsigned int nr);
void cp_reclaim_surplus(struct cp_pool *pool, unsigned long nr);
void cp_reclaim_to_budget(struct cp_core *core, struct cp_account *account);

#endif /* CP_RECLAIM_H */
