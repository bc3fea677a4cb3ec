/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef CLI_CONFIG_H
#define CLI_CONFIG_H

#include "settings.h"

/* Fills in from clockpool.conf(5) the settings not yet given, or exits naming the bad line. */
void config_read(struct setting *settings, const char *path);

#endif
