/* SPDX-License-Identifier: GPL-2.0-only */
/* Making a backing ready for the module, and removing one that we made. */
#ifndef CLI_BACKING_H
#define CLI_BACKING_H

#include <stdint.h>
#include <sys/stat.h>

#include "place.h"

struct backing {
	struct place place;
	char parameter[PATH_MAX + 16];	/* for the module: backing="..." */
	bool made;
	bool changed;			/* an existing file, which was as @before */
	struct stat before;
	int handle;			/* O_PATH, so that it is no writer */
};

/* @bytes is 0 to take a backing as large as it is.  Exits with the cause and the cure. */
void backing_prepare(struct backing *backing, const char *path, uint64_t bytes, bool force);

/* Takes back whatever backing_prepare() did, even if that exited halfway. */
void backing_undo(struct backing *backing);

/* Finds the file at @path again; true if backing_prepare() made it, in any boot. */
bool backing_find_made(struct backing *backing, const char *path);

/* Deletes the file that was made or found.  Returns 0 or a negative errno. */
int backing_delete(struct backing *backing);

#endif
