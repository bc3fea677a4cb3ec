// SPDX-License-Identifier: GPL-2.0-only
/*
 * Usage: msync_then_crash write|verify FILE...
 *
 * The two halves of durability_host_test.sh.  "write" stores a pattern through a
 * shared region of each file, and resets the machine as soon as msync has
 * returned, with the regions still mapped.  "verify" runs after the next boot.
 */
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "lib/kernel.h"
#include "lib/pattern.h"
#include "lib/region.h"

#define PAGES	256L
#define SEED	7

static void write_pattern(const char *path)
{
	int file = open(path, O_RDWR);
	char *memory = region_map(region_create(CLOCKPOOL_REGION_FILE_SHARED, file, NULL, 0), 0,
				  PAGES, MAP_SHARED);

	fill(memory, 0, PAGES, SEED);
	require(!msync(memory, PAGES * PAGE, MS_SYNC));
}

static void verify_pattern(const char *path)
{
	char *data = shared_memory(PAGES * PAGE);

	if (read(open(path, O_RDONLY), data, PAGES * PAGE) != PAGES * PAGE ||
	    !verify(data, 0, PAGES, SEED))
		die("%s lost what msync had acknowledged", path);
}

int main(int argc, char **argv)
{
	bool writing = argc > 1 && !strcmp(argv[1], "write");

	if (argc < 3)
		die("usage: %s write|verify FILE...", argv[0]);
	for (int i = 2; i < argc; i++)
		(writing ? write_pattern : verify_pattern)(argv[i]);
	if (writing)
		require(!write_text("/proc/sysrq-trigger", "b"));
	return 0;
}
