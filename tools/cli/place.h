/* SPDX-License-Identifier: GPL-2.0-only */
/* The folder and name of a file, reached by root without following any symlink. */
#ifndef CLI_PLACE_H
#define CLI_PLACE_H

#include <limits.h>
#include <stdbool.h>

#define PLACE_DEPTH_MAX	64

struct place {
	char path[PATH_MAX];	/* from the root */
	char name[NAME_MAX + 1];
	int folder;
	bool trusted;		/* only root can change where @path leads */
	unsigned int made_count;
	struct {
		int parent;
		char name[NAME_MAX + 1];
	} made[PLACE_DEPTH_MAX];
};

/*
 * Opens the folder that holds @path, making missing ones if @make.  Returns 0, or
 * a negative errno with the part that failed in @place->path: -ELOOP for a symlink.
 */
int place_open(struct place *place, const char *path, bool make);

/* Removes the folders that place_open() made, if they are empty. */
void place_unmake(struct place *place);

#endif
