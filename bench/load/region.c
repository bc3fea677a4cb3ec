// SPDX-License-Identifier: GPL-2.0-only
#include <err.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <linux/clockpool.h>

#include "page.h"
#include "region.h"

#define HUGE_BYTES (2UL << 20)

static size_t region_bytes(const struct region *region)
{
	return region->pages * PAGE_BYTES;
}

static int open_or_die(const char *path, int flags)
{
	int fd = open(path, O_RDWR | flags, 0600);

	if (fd < 0)
		err(1, "cannot open %s", path);
	return fd;
}

static int create_region(unsigned int flags, int file)
{
	struct clockpool_create create = {
		.size = sizeof(create),
		.flags = flags,
		.fd = file,
	};
	int fd = ioctl(open_or_die("/dev/clockpool", 0), CLOCKPOOL_IOC_CREATE, &create);

	if (fd < 0)
		err(1, "cannot create the region");
	return fd;
}

/* Every kind gets the alignment that 2 MiB pages need. */
static void map_aligned(struct region *region, int flags, int fd)
{
	char *space = mmap(NULL, region_bytes(region) + HUGE_BYTES, PROT_NONE,
			   MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	if (space == MAP_FAILED)
		err(1, "no address space for the region");
	space += -(uintptr_t)space % HUGE_BYTES;
	region->data = mmap(space, region_bytes(region), PROT_READ | PROT_WRITE,
			    flags | MAP_FIXED, fd, 0);
	if (region->data == MAP_FAILED)
		err(1, "cannot map the region");
}

static void open_file(struct region *region, const char *path)
{
	region->direct_fd = open_or_die(path, O_DIRECT | O_CREAT | O_TRUNC);
	if (fallocate(region->direct_fd, 0, 0, region_bytes(region)))
		err(1, "cannot allocate %s", path);
	region->fd = open_or_die(path, 0);
}

uint64_t *chunk_alloc(void)
{
	uint64_t *chunk = aligned_alloc(PAGE_BYTES, CHUNK_PAGES * PAGE_BYTES);

	if (!chunk)
		err(1, "cannot allocate a buffer");
	for (unsigned int i = 0; i < CHUNK_PAGES; i++)
		page_fill(chunk + i * PAGE_WORDS, 0);
	return chunk;
}

void region_open(struct region *region, const char *kind, const char *path)
{
	region->fd = -1;
	region->direct_fd = -1;

	if (!strcmp(kind, "anonymous")) {
		map_aligned(region, MAP_PRIVATE | MAP_ANONYMOUS, -1);
	} else if (!strcmp(kind, "pool")) {
		map_aligned(region, MAP_SHARED, open_or_die("/dev/clockpool", 0));
	} else if (!strcmp(kind, "pool-huge")) {
		map_aligned(region, MAP_SHARED, create_region(CLOCKPOOL_REGION_HUGE, 0));
	} else if (path && !strcmp(kind, "pool-file")) {
		open_file(region, path);
		map_aligned(region, MAP_SHARED,
			    create_region(CLOCKPOOL_REGION_FILE_SHARED, region->fd));
	} else if (path && !strcmp(kind, "file")) {
		open_file(region, path);
		map_aligned(region, MAP_SHARED, region->fd);
	} else if (path && !strcmp(kind, "disk")) {
		region->direct_fd = open_or_die(path, O_DIRECT);
	} else {
		errx(2, "'%s' is no kind of region, or needs --path", kind);
	}
}

void region_transfer(const struct region *region, uint64_t *buffer, uint32_t page,
		     uint32_t count, bool write)
{
	ssize_t bytes = count * PAGE_BYTES, done;
	off_t offset = page * PAGE_BYTES;

	done = write ? pwrite(region->direct_fd, buffer, bytes, offset) :
		       pread(region->direct_fd, buffer, bytes, offset);
	if (done < 0)
		err(1, "direct I/O failed at page %u", page);
	if (done != bytes)
		errx(1, "direct I/O came up short at page %u", page);
}

void region_advise(const struct region *region, const char *advice)
{
	static const struct {
		const char *name;
		int value;
	} advices[] = {
		{ "normal", MADV_NORMAL },
		{ "random", MADV_RANDOM },
		{ "sequential", MADV_SEQUENTIAL },
		{ "huge", MADV_HUGEPAGE },
		{ "small", MADV_NOHUGEPAGE },
		{ },
	};
	unsigned int i = 0;

	while (advices[i].name && strcmp(advices[i].name, advice))
		i++;
	if (!advices[i].name)
		errx(2, "unknown advice '%s'", advice);
	if (madvise(region->data, region_bytes(region), advices[i].value))
		err(1, "madvise %s", advice);

	/* An open file learns the disk's new read-ahead only from this. */
	if (region->fd >= 0 && posix_fadvise(region->fd, 0, 0, POSIX_FADV_NORMAL))
		errx(1, "cannot reset the file's read-ahead");
}

void region_sync(const struct region *region)
{
	if (region->data && msync(region->data, region_bytes(region), MS_SYNC))
		err(1, "msync");
}

static uint32_t chunk_pages(const struct region *region, uint32_t first)
{
	return region->pages - first < CHUNK_PAGES ? region->pages - first : CHUNK_PAGES;
}

/* A file is filled and checked where its data must end up: on the disk. */
void region_fill(const struct region *region)
{
	bool direct = region->direct_fd >= 0;

	for (uint32_t first = 0; first < region->pages; first += CHUNK_PAGES) {
		uint64_t *data = direct ? region->chunk : region->data + first * PAGE_WORDS;
		uint32_t count = chunk_pages(region, first);

		for (uint32_t i = 0; i < count; i++)
			page_fill(data + i * PAGE_WORDS, first + i);
		if (direct)
			region_transfer(region, data, first, count, true);
	}
	if (direct && fsync(region->direct_fd))
		err(1, "fsync");
}

void region_check(const struct region *region)
{
	bool direct = region->direct_fd >= 0;

	if (direct)
		region_sync(region);
	for (uint32_t first = 0; first < region->pages; first += CHUNK_PAGES) {
		uint64_t *data = direct ? region->chunk : region->data + first * PAGE_WORDS;
		uint32_t count = chunk_pages(region, first);

		if (direct)
			region_transfer(region, data, first, count, false);
		for (uint32_t i = 0; i < count; i++)
			page_check_all(data + i * PAGE_WORDS, first + i);
	}
}
