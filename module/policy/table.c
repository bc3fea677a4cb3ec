// SPDX-License-Identifier: GPL-2.0-only
#include "policy.h"

#define ADDRESS_OF(name)	&cp_policy_##name,

const struct cp_policy_ops *const cp_policies[] = {
	CP_FOR_EACH_POLICY(ADDRESS_OF)
	NULL
};
