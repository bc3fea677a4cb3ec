// SPDX-License-Identifier: GPL-2.0-only
#include "place.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define LOOKUP	(O_PATH | O_NOFOLLOW | O_CLOEXEC)

/* In a sticky folder such as /tmp, others cannot replace what is root's. */
static bool only_root_controls(const struct stat *folder)
{
	return !folder->st_uid &&
	       (!(folder->st_mode & 0022) || (folder->st_mode & S_ISVTX));
}

static int make_folder(struct place *place)
{
	if (place->made_count == PLACE_DEPTH_MAX)
		return -ENAMETOOLONG;
	if (mkdirat(place->folder, place->name, 0755))
		return errno == EEXIST ? 0 : -errno;
	place->made[place->made_count].parent = fcntl(place->folder, F_DUPFD_CLOEXEC, 0);
	strcpy(place->made[place->made_count++].name, place->name);
	return 0;
}

/* Steps from @place->folder into the folder @place->name. */
static int descend(struct place *place, bool make)
{
	int next = openat(place->folder, place->name, LOOKUP);
	struct stat status;

	if (next < 0 && errno == ENOENT && make) {
		int error = make_folder(place);

		if (error)
			return error;
		next = openat(place->folder, place->name, LOOKUP);
	}
	if (next < 0 || fstat(next, &status))
		return -errno;
	close(place->folder);
	place->folder = next;
	if (!S_ISDIR(status.st_mode))
		return S_ISLNK(status.st_mode) ? -ELOOP : -ENOTDIR;
	place->trusted &= only_root_controls(&status);
	return 0;
}

int place_open(struct place *place, const char *path, bool make)
{
	char full[PATH_MAX] = "", *rest = full, *end = place->path;
	size_t used;

	*place = (struct place){ .folder = open("/", LOOKUP), .trusted = true };
	snprintf(place->path, sizeof(place->path), "%s", path);
	if (place->folder < 0 || (*path != '/' && !getcwd(full, sizeof(full))))
		return -errno;
	used = strlen(full);
	if (used + 1 + strlen(path) >= sizeof(full))
		return -ENAMETOOLONG;
	sprintf(full + used, "/%s", path);

	for (;;) {
		const char *name = strsep(&rest, "/");
		bool is_here = !*name || !strcmp(name, ".");
		int error;

		if (is_here && !rest)
			return -EISDIR;
		if (is_here)
			continue;
		end += sprintf(end, "/%s", name);
		if (strlen(name) > NAME_MAX)
			return -ENAMETOOLONG;
		strcpy(place->name, name);
		if (!rest)
			return 0;
		error = descend(place, make);
		if (error)
			return error;
	}
}

void place_unmake(struct place *place)
{
	while (place->made_count) {
		place->made_count--;
		unlinkat(place->made[place->made_count].parent, place->made[place->made_count].name,
			 AT_REMOVEDIR);
	}
}
