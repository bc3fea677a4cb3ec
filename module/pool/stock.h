/* SPDX-License-Identifier: GPL-2.0-only */
/* Each CPU's stock of frames, which keeps most misses off core->lock. */
#ifndef CP_STOCK_H
#define CP_STOCK_H

#include "pool/frame.h"

struct cp_stock {
	spinlock_t lock;		/* lock 12a */
	struct list_head spare;		/* loose, and nobody's */
	struct list_head arrived;	/* oldest first; each has a reference to its owner */
};

int cp_stocks_create(struct cp_pool *pool);
void cp_stocks_destroy(struct cp_pool *pool);
size_t cp_stocks_metadata(struct cp_pool *pool);
void cp_stocks_drain(struct cp_pool *pool);

struct cp_frame *cp_stock_take(struct cp_pool *pool, struct cp_account *process);
void cp_stock_arrive(struct cp_pool *pool, struct cp_frame *frame);
void cp_stock_hand_over(struct cp_pool *pool, unsigned int cpu);

#endif /* CP_STOCK_H */
