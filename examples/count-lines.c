// SPDX-License-Identifier: MIT
/* Counts the lines of FILE through the pool, within a budget and past the page cache. */
#include <clockpool.h>
#include <err.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#define BUDGET_BYTES	(4 * 1024 * 1024)

int main(int argc, char **argv)
{
	size_t lines = 0;
	const char *text;
	int file, region;
	off_t size;

	if (argc != 2)
		errx(2, "usage: count-lines FILE");
	file = open(argv[1], O_RDONLY);
	size = file < 0 ? -1 : lseek(file, 0, SEEK_END);
	if (size < 0)
		err(1, "%s", argv[1]);
	region = clockpool_open_file(file, CLOCKPOOL_REGION_FILE_READ);
	if (region < 0)
		err(1, "clockpool_open_file");
	if (clockpool_join(region, "count-lines", 0, BUDGET_BYTES, 0))
		err(1, "clockpool_join");

	text = size ? mmap(NULL, size, PROT_READ, MAP_SHARED, region, 0) : "";
	if (text == MAP_FAILED)
		err(1, "mmap");
	for (off_t i = 0; i < size; i++)
		lines += text[i] == '\n';
	printf("%zu\n", lines);
	return 0;
}
