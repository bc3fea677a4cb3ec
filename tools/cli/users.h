/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef CLI_USERS_H
#define CLI_USERS_H

#include <sys/types.h>

/* The name of @uid, safe to show, or its number.  It lasts until the next call. */
const char *user_name(uid_t uid);

/* The uid that a name or number stands for; exits with a message if none. */
uid_t user_parse(const char *text);

#endif
