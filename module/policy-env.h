/* SPDX-License-Identifier: GPL-2.0-only */
/* All that a policy may use of the kernel.  The simulator has a header of the same name. */
#ifndef CP_POLICY_ENV_H
#define CP_POLICY_ENV_H

#include <linux/bitops.h>
#include <linux/build_bug.h>
#include <linux/list.h>
#include <linux/minmax.h>
#include <linux/stddef.h>
#include <linux/types.h>

#endif /* CP_POLICY_ENV_H */
