/* SPDX-License-Identifier: GPL-2.0-only */
/* Finding, loading and unloading the kernel module. */
#ifndef CLI_LOADER_H
#define CLI_LOADER_H

#include <libkmod.h>

/*
 * The module in @path if that is not NULL, else $CLOCKPOOL_KO, else the one in
 * our build tree, else the installed one.  Exits with a message if there is none.
 */
struct kmod_module *loader_find(const char *path);

/* Loads @module and what it needs, or exits with the cause and the cure. */
void loader_load(struct kmod_module *module, const char *parameters);

/* Returns 0 or a negative errno; -EWOULDBLOCK if the pool is in use. */
int loader_unload(void);

#endif
