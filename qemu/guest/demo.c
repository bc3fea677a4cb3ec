// SPDX-License-Identifier: GPL-2.0-only
/*
 * The workloads of `make demo`.
 *
 *   demo files DIR MIB		copy files into a region, then compare every byte
 *   demo references PAGE...	touch pages, showing the frames after each one
 */
#include <err.h>
#include <fcntl.h>
#include <fts.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>

#include <linux/clockpool.h>

#define DEVICE		"/dev/clockpool"
#define PAGE_BYTES	4096
#define MAX_PAGES	16
#define MAX_FRAMES	8

/* Smaller files would spend the demo's time on opening them. */
#define MIN_FILE_BYTES	(256 << 10)

typedef void (*visit_fn)(const char *path, int fd, char *place, size_t bytes);

static char *map_region(size_t bytes, int *fd)
{
	char *region;

	*fd = open(DEVICE, O_RDWR);
	if (*fd < 0)
		err(1, DEVICE);
	region = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, *fd, 0);
	if (region == MAP_FAILED)
		err(1, "mmap");
	return region;
}

static void copy_file(const char *path, int fd, char *place, size_t bytes)
{
	while (bytes) {
		ssize_t got = read(fd, place, bytes);

		if (got < 0)
			err(1, "%s", path);
		if (!got)
			errx(1, "%s shrank", path);
		place += got;
		bytes -= got;
	}
}

static void compare_file(const char *path, int fd, char *place, size_t bytes)
{
	static char original[1 << 20];

	for (size_t done = 0; done < bytes; done += sizeof(original)) {
		size_t step = MIN(bytes - done, sizeof(original));

		copy_file(path, fd, original, step);
		if (memcmp(original, place + done, step))
			errx(1, "the region's copy of %s differs", path);
	}
}

static int by_name(const FTSENT **a, const FTSENT **b)
{
	return strcmp((*a)->fts_name, (*b)->fts_name);
}

/* Lay the files under @dir end to end over the region; returns how many. */
static int visit_files(char *dir, char *region, size_t bytes, visit_fn visit)
{
	FTS *walk = fts_open((char *[]){ dir, NULL }, FTS_PHYSICAL, by_name);
	int files = 0;

	if (!walk)
		err(1, "%s", dir);
	while (bytes) {
		FTSENT *file = fts_read(walk);
		size_t length;
		int fd;

		if (!file)
			errx(1, "%s holds too little data", dir);
		if (file->fts_info != FTS_F || file->fts_statp->st_size < MIN_FILE_BYTES)
			continue;
		/* The host's user may not be allowed to read them all. */
		fd = open(file->fts_accpath, O_RDONLY);
		if (fd < 0)
			continue;
		length = MIN(bytes, (size_t)file->fts_statp->st_size);
		visit(file->fts_path, fd, region, length);
		close(fd);
		region += length;
		bytes -= length;
		files++;
	}
	fts_close(walk);
	return files;
}

static void page_files(char *dir, size_t bytes)
{
	struct clockpool_info info = { .size = sizeof(info) };
	int fd, files;
	char *region;

	region = map_region(bytes, &fd);
	files = visit_files(dir, region, bytes, copy_file);
	if (ioctl(fd, CLOCKPOOL_IOC_INFO, &info))
		err(1, "CLOCKPOOL_IOC_INFO");
	printf("Read %d files from %s into one mapping: %.1f MiB in RAM, %.1f MiB on disk\n",
	       files, dir, info.resident / 0x1p20, info.swapped / 0x1p20);
	fflush(stdout);

	visit_files(dir, region, bytes, compare_file);
	printf("Compared all %zu bytes with the files: identical\n", bytes);
}

static void query_pages(int fd, struct clockpool_page pages[MAX_PAGES])
{
	struct clockpool_query query = {
		.size = sizeof(query),
		.length = MAX_PAGES * PAGE_BYTES,
		.pages = (uintptr_t)pages,
	};

	if (ioctl(fd, CLOCKPOOL_IOC_QUERY, &query))
		err(1, "CLOCKPOOL_IOC_QUERY");
}

static void show_frames(int fd)
{
	struct clockpool_frame frames[MAX_FRAMES];
	struct clockpool_frames pool = {
		.size = sizeof(pool),
		.count = MAX_FRAMES,
		.frames = (uintptr_t)frames,
	};

	if (ioctl(fd, CLOCKPOOL_IOC_FRAMES, &pool))
		err(1, "CLOCKPOOL_IOC_FRAMES");
	for (unsigned int i = 0; i < pool.count; i++) {
		printf("  %c", i == pool.hand ? '>' : ' ');
		if (frames[i].flags & CLOCKPOOL_PAGE_RESIDENT)
			printf("%llu%c", frames[i].page,
			       frames[i].flags & CLOCKPOOL_PAGE_ACCESSED ? '*' : ' ');
		else
			printf("- ");
	}
	putchar('\n');
}

static unsigned long parse_number(const char *text, unsigned long limit)
{
	unsigned long number;
	char *end;

	number = strtoul(text, &end, 10);
	if (end == text || *end || number >= limit)
		errx(2, "'%s' is not a number below %lu", text, limit);
	return number;
}

static void play_references(char **references)
{
	struct clockpool_page pages[MAX_PAGES];
	char *region;
	int fd;

	region = map_region(MAX_PAGES * PAGE_BYTES, &fd);
	puts("  page         frames (* accessed bit set, > the hand)");
	for (; *references; references++) {
		unsigned long page = parse_number(*references, MAX_PAGES);
		bool hit;

		query_pages(fd, pages);
		hit = pages[page].flags & CLOCKPOOL_PAGE_RESIDENT;
		(void)*(volatile char *)(region + page * PAGE_BYTES);
		printf("  %4lu  %-4s", page, hit ? "hit" : "miss");
		show_frames(fd);
	}
}

int main(int argc, char **argv)
{
	if (argc == 4 && !strcmp(argv[1], "files"))
		page_files(argv[2], parse_number(argv[3], 1 << 20) << 20);
	else if (argc > 2 && !strcmp(argv[1], "references"))
		play_references(argv + 2);
	else
		errx(2, "usage: demo files DIR MIB | demo references PAGE...");
	return 0;
}
