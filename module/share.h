/* SPDX-License-Identifier: GPL-2.0-only */
/* How the frames are divided among hands. */
#ifndef CP_SHARE_H
#define CP_SHARE_H

#include "frame.h"

struct cp_hand *cp_share_pick(struct cp_pool **pool, struct cp_account *limit);
void cp_share_put(struct cp_hand *hand, bool fruitful);
void cp_share_update(struct cp_pool *pool);

#endif /* CP_SHARE_H */
