// SPDX-License-Identifier: MIT
/* Keeps a region's bytes as they were while the region goes on changing. */
#include <clockpool.h>
#include <err.h>
#include <stdio.h>
#include <sys/mman.h>

static char *map(int region)
{
	char *memory;

	if (region < 0)
		err(1, "cannot make a region");
	memory = mmap(NULL, CLOCKPOOL_PAGE_BYTES, PROT_READ | PROT_WRITE, MAP_SHARED, region, 0);
	if (memory == MAP_FAILED)
		err(1, "mmap");
	return memory;
}

int main(void)
{
	int region = clockpool_open();
	char *live = map(region), *saved;

	sprintf(live, "before");
	saved = map(clockpool_snapshot(region));
	sprintf(live, "after");
	printf("snapshot: %s; region: %s\n", saved, live);
	return 0;
}
