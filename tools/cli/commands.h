/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The commands of clockpool(1).  Each gets its own name as argv[0] and returns
 * the exit status.  err(3) prefixes messages with "clockpool COMMAND:".
 */
#ifndef CLI_COMMANDS_H
#define CLI_COMMANDS_H

#define EXIT_USAGE	2

#define ARRAY_SIZE(array)	(sizeof(array) / sizeof(*(array)))

/* Running the pool */

/* Running programs */

/* Looking at the pool */

/* Studying policies */

#endif
