// SPDX-License-Identifier: GPL-2.0-only
/* File regions of each kind, on each file system and on a block device. */
#include <sys/stat.h>

#include "lib/fixture.h"

#define FRAMES	SMALL_POOL
#define PAGES	(3 * FRAMES)
#define HALF	(PAGES / 2)

#define READ	CLOCKPOOL_REGION_FILE_READ
#define PRIVATE	CLOCKPOOL_REGION_FILE_PRIVATE
#define SHARED	CLOCKPOOL_REGION_FILE_SHARED

#define FILE_PATH	MOUNT_POINT "/data"

/* The file under test, filled with seed 1 and absent from the page cache. */
static const char *path;
static bool on_btrfs;

static void prepare(const char *type)
{
	char *data = shared_memory(PAGES * PAGE);
	int fd;

	if (type) {
		mount_reused(type);
		pool_load_backed("frames=%ld", FRAMES);
		path = FILE_PATH;
		on_btrfs = !strcmp(type, "btrfs");
	} else {
		unmount();
		pool_load("frames=%ld backing=%s", FRAMES, blank_device(disk_path(1)));
		path = small_disk(PAGES * PAGE);
	}
	fill(data, 0, PAGES, 1);
	fd = open(path, O_WRONLY | O_CREAT, 0600);
	require(write(fd, data, PAGES * PAGE) == PAGES * PAGE);
	close(fd);
	drop_cached_pages(path);
}

/* Returns a region's descriptor or a negative errno.  The file's own is closed. */
static int create(unsigned int kind, int open_flags)
{
	int file = open(path, open_flags), region;

	require(file >= 0);
	region = region_create(kind, file, NULL, 0);
	close(file);
	return region;
}

static char *map_read_only(int region, long pages)
{
	char *memory = mmap(NULL, pages * PAGE, PROT_READ, MAP_SHARED, region, 0);

	require(memory != MAP_FAILED);
	return memory;
}

/* What another reader finds in the file. */
static const char *contents(void)
{
	char *data = shared_memory(2 * PAGES * PAGE);
	int fd = open(path, O_RDONLY | O_DIRECT);

	require(read(fd, data, 2 * PAGES * PAGE) > 0);
	close(fd);
	return data;
}

/* btrfs goes through the page cache, and a page still busy at the later sweep stays. */
static bool uncached(void)
{
	return on_btrfs ? eventually(cached_pages(path) <= PAGES / 16) : !cached_pages(path);
}

static long slots_used(void)
{
	return pool_value("slots") - pool_value("free_slots");
}

FIXTURE(any) {};

FIXTURE_VARIANT(any) {
	const char *type;
};

FIXTURE_VARIANT_ADD(any, ext4) { "ext4" };
FIXTURE_VARIANT_ADD(any, xfs) { "xfs" };
FIXTURE_VARIANT_ADD(any, btrfs) { "btrfs" };
FIXTURE_VARIANT_ADD(any, device) { NULL };

FIXTURE_SETUP(any)
{
	prepare(variant->type);
}

POOL_TEARDOWN(any)

TEST_F(any, read_only_pages_are_dropped_and_never_swapped)
{
	int region = create(READ, O_RDONLY);
	char *memory = map_read_only(region, PAGES + 1);

	EXPECT_EQ(READ, region_info(region).kind);
	EXPECT_EQ(FD_CLOEXEC, fcntl(region, F_GETFD));
	for (int pass = 0; pass < 2; pass++)
		EXPECT_TRUE(verify(memory, 0, PAGES, 1));
	EXPECT_EQ(SIGBUS, try_peek(memory + PAGES * PAGE));
	EXPECT_GE(pool_stat("page_ins"), 2 * PAGES - FRAMES);
	EXPECT_LT(pool_stat("reads"), pool_stat("page_ins") / 2);
	EXPECT_EQ(0, pool_stat("page_outs") + slots_used());
	EXPECT_TRUE(uncached());
}

TEST_F(any, private_writes_go_to_the_backing)
{
	int region = create(PRIVATE, O_RDONLY);
	char *memory = region_map(region, 0, PAGES, MAP_SHARED);

	fill(memory, 0, HALF, 2);
	fill(memory, HALF, 1, ZEROS);
	EXPECT_TRUE(verify(memory, HALF + 1, HALF - 1, 1));
	EXPECT_EQ(0, msync(memory, PAGES * PAGE, MS_SYNC));
	evict(memory, PAGES);
	EXPECT_GE(slots_used(), HALF);
	EXPECT_LE(slots_used(), HALF + 1);
	EXPECT_TRUE(verify(region_map(region, 0, PAGES, MAP_SHARED), 0, HALF, 2));
	EXPECT_TRUE(verify(memory, HALF, 1, ZEROS));
	EXPECT_TRUE(uncached());
	EXPECT_TRUE(verify(contents(), 0, PAGES, 1));

	ASSERT_EQ(0, region_range(region, CLOCKPOOL_IOC_DISCARD, 0, PAGES));
	EXPECT_TRUE(verify(memory, 0, PAGES, 1));
}

TEST_F(any, shared_writes_reach_the_file)
{
	int region = create(SHARED, O_RDWR);
	char *memory = region_map(region, 0, PAGES, MAP_SHARED);
	long page_outs;

	/* By eviction. */
	fill(memory, 0, HALF, 2);
	EXPECT_TRUE(verify(memory, HALF, HALF, 1));
	evict(memory, HALF);
	EXPECT_TRUE(uncached());
	EXPECT_TRUE(verify(contents(), 0, HALF, 2));

	/* By msync, which writes the dirty pages and no others. */
	fill(memory, 3, 5, 3);
	fill(memory, 8, 1, ZEROS);
	page_outs = pool_stat("page_outs");
	ASSERT_EQ(0, msync(memory, PAGES * PAGE, MS_SYNC));
	EXPECT_LE(pool_stat("page_outs") - page_outs, 6);
	EXPECT_TRUE(verify(contents(), 3, 5, 3));
	EXPECT_TRUE(verify(contents(), 8, 1, ZEROS));

	/* By fsync, of pages that were cleaned while mapped. */
	fill(memory, 3, 5, 4);
	ASSERT_EQ(0, fsync(region));
	EXPECT_TRUE(verify(contents(), 3, 5, 4));

	/* At the last close. */
	fill(memory, 0, PAGES, 5);
	EXPECT_EQ(0, slots_used());
	unmap(memory, PAGES);
	close(region);
	EXPECT_TRUE(uncached());
	EXPECT_TRUE(verify(contents(), 0, PAGES, 5));
}

TEST_F(any, region_as_the_buffer_of_a_write_to_its_own_file)
{
	const int flags[] = { O_RDWR, O_RDWR | O_DIRECT };
	char *memory = region_map(create(SHARED, O_RDWR), 0, PAGES, MAP_SHARED);

	for (size_t i = 0; i < ARRAY_SIZE(flags); i++) {
		/* A recent btrfs buffers direct writes too, and wants all of a copy mapped. */
		bool whole = !on_btrfs || (flags[i] & O_DIRECT && !kernel_at_least(6, 13));
		long step = (whole ? HALF : 2) * PAGE;
		int file = open(path, flags[i]);

		/* The faults must both read this file and write dirty pages to it. */
		fill(memory, 0, HALF, 2 + i);
		for (long done = 0; done < HALF * PAGE; done += step)
			ASSERT_EQ(step, pwrite(file, memory + done, step, HALF * PAGE + done));
		ASSERT_EQ(0, fsync(file) || msync(memory, PAGES * PAGE, MS_SYNC));
		EXPECT_TRUE(verify(contents(), 0, HALF, 2 + i));
		EXPECT_TRUE(verify(contents() + HALF * PAGE, 0, HALF, 2 + i));
	}
}

FIXTURE(regular) {};

FIXTURE_VARIANT(regular) {
	const char *type;
};

FIXTURE_VARIANT_ADD(regular, btrfs) { "btrfs" };
FIXTURE_VARIANT_ADD(regular, xfs) { "xfs" };
FIXTURE_VARIANT_ADD(regular, ext4) { "ext4" };

FIXTURE_SETUP(regular)
{
	prepare(variant->type);
}

POOL_TEARDOWN(regular)

static long file_size(void)
{
	struct stat status;

	require(!stat(path, &status));
	return status.st_size;
}

TEST_F(regular, last_partial_page)
{
	const long sizes[] = { 5 * PAGE + 1000, 1 };

	for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
		long size = sizes[i], whole = size / PAGE;
		char *memory;
		int region;

		ASSERT_EQ(0, truncate(path, size));
		region = create(SHARED, O_RDWR);
		memory = region_map(region, 0, 8, MAP_SHARED);
		EXPECT_EQ(0, memcmp(memory, contents(), size));
		EXPECT_EQ(0, peek(memory + size) | peek(memory + (whole + 1) * PAGE - 1));
		EXPECT_EQ(SIGBUS, try_peek(memory + (whole + 1) * PAGE));

		memset(memory + whole * PAGE, 'x', PAGE);
		ASSERT_EQ(0, msync(memory, 8 * PAGE, MS_SYNC));
		EXPECT_EQ(size, file_size());
		EXPECT_TRUE(uncached());
		EXPECT_EQ('x', contents()[size - 1]);
		unmap(memory, 8);
		close(region);

		/* What was stored beyond the end does not come to light. */
		ASSERT_EQ(0, truncate(path, size + 1));
		EXPECT_EQ(0, contents()[size]);
	}
}

TEST_F(regular, holes)
{
	int file = open(path, O_RDWR);
	char *memory;

	ASSERT_EQ(0, fallocate(file, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 10 * PAGE,
			       100 * PAGE));
	ASSERT_EQ(0, ftruncate(file, 2 * PAGES * PAGE));
	memory = region_map(create(SHARED, O_RDWR), 0, 2 * PAGES, MAP_SHARED);
	EXPECT_TRUE(verify(memory, 110, PAGES - 110, 1));
	EXPECT_TRUE(verify(memory, 10, 100, ZEROS));
	EXPECT_TRUE(verify(memory, PAGES, PAGES, ZEROS));
	fill(memory, 5, 10, 2);
	fill(memory, PAGES + 50, 100, 2);
	ASSERT_EQ(0, msync(memory, 2 * PAGES * PAGE, MS_SYNC));
	EXPECT_TRUE(verify(contents(), 5, 10, 2));
	EXPECT_TRUE(verify(contents(), PAGES + 50, 100, 2));
	/* Reading a hole does not fill it. */
	EXPECT_EQ(15 * PAGE, lseek(file, 0, SEEK_HOLE));
}

TEST_F(regular, truncated_meanwhile)
{
	char *memory = region_map(create(SHARED, O_RDWR), 0, PAGES, MAP_SHARED);

	fill(memory, HALF + 3, 2, 2);
	ASSERT_EQ(0, truncate(path, HALF * PAGE));
	EXPECT_EQ(SIGBUS, try_peek(memory + (PAGES - 1) * PAGE));
	EXPECT_EQ(-EFAULT, range_at(memory + (PAGES - 1) * PAGE, CLOCKPOOL_IOC_PIN, 1));
	EXPECT_TRUE(verify(memory, 0, HALF, 1));

	/* Dirty pages past the end do not bring the old size back. */
	msync(memory, PAGES * PAGE, MS_SYNC);
	evict(memory, PAGES);
	EXPECT_EQ(HALF * PAGE, file_size());
	EXPECT_EQ(SIGBUS, try_peek(memory + (HALF + 3) * PAGE));
}

TEST_F(regular, write_error_reaches_msync)
{
	int filler = open(MOUNT_POINT "/filler", O_WRONLY | O_CREAT, 0600);
	long size = 0;
	char *memory;

	ASSERT_EQ(0, truncate(path, 2 * PAGES * PAGE));
	memory = region_map(create(SHARED, O_RDWR), 0, 2 * PAGES, MAP_SHARED);
	for (long step = 64 * MIB; step >= PAGE; step /= 4)
		while (!fallocate(filler, 0, size, step))
			size += step;

	fill(memory, PAGES, FRAMES / 2, 2);
	EXPECT_EQ(-1, msync(memory, 2 * PAGES * PAGE, MS_SYNC));
	EXPECT_EQ(ENOSPC, errno);
	EXPECT_GT(pool_stat("write_errors"), 0);

	/* The pages stayed dirty, and go out once there is space. */
	ASSERT_EQ(0, ftruncate(filler, 0) || syncfs(filler));
	EXPECT_TRUE(eventually(!msync(memory, 2 * PAGES * PAGE, MS_SYNC)));
	EXPECT_TRUE(verify(contents(), PAGES, FRAMES / 2, 2));
}

/* What does not depend on the file system. */
FIXTURE(file) {};

FIXTURE_SETUP(file)
{
	prepare("ext4");
}

POOL_TEARDOWN(file)

TEST_F(file, region_has_no_more_rights_than_the_descriptor)
{
	int region = create(READ, O_RDWR);

	EXPECT_EQ(-EACCES, create(SHARED, O_RDONLY));
	EXPECT_EQ(-EACCES, create(SHARED, O_WRONLY));
	EXPECT_EQ(-EACCES, create(READ, O_WRONLY));
	EXPECT_EQ(-EBADF, create(READ, O_PATH));

	EXPECT_EQ(NULL, region_try_map(region, 0, 1, MAP_SHARED));
	EXPECT_EQ(EACCES, errno);
	EXPECT_EQ(-1, mprotect(map_read_only(region, 1), PAGE, PROT_READ | PROT_WRITE));
	EXPECT_EQ(-1, pwrite(open("/proc/self/mem", O_RDWR), "x", 1,
			     (long)map_read_only(region, 1)));
}

TEST_F(file, descriptor_is_enough_without_the_right_to_open)
{
	int file = open(path, O_RDWR);
	char *memory;

	control_fd();
	become_user(1000);
	ASSERT_EQ(-1, open(path, O_RDONLY));
	memory = region_map(region_create(SHARED, file, NULL, 0), 0, PAGES, MAP_SHARED);
	fill(memory, 0, PAGES, 2);
	EXPECT_TRUE(verify(memory, 0, PAGES, 2));
	EXPECT_EQ(0, fcntl(file, F_GETFL) & O_DIRECT);
}

TEST_F(file, bad_requests_are_refused)
{
	int shared = create(SHARED, O_RDWR), ends[2];

	ASSERT_EQ(0, pipe(ends));
	EXPECT_EQ(-EBADF, region_create(READ, 999, NULL, 0));
	EXPECT_GT(0, region_create(READ, ends[0], NULL, 0));
	EXPECT_GT(0, region_create(READ, open(MOUNT_POINT, O_RDONLY), NULL, 0));
	EXPECT_GT(0, region_create(READ, shared, NULL, 0));
	EXPECT_GT(0, region_create(READ, open(disk_path(0), O_RDONLY), NULL, 0));
	EXPECT_EQ(-EOPNOTSUPP, region_create(READ, open("/proc/version", O_RDONLY), NULL, 0));
	EXPECT_EQ(-EINVAL, create(READ | SHARED, O_RDWR));
	EXPECT_EQ(-EINVAL, create(READ | CLOCKPOOL_REGION_HUGE, O_RDWR));
	EXPECT_EQ(-EINVAL, region_range(shared, CLOCKPOOL_IOC_DISCARD, 0, 1));
	EXPECT_EQ(-EINVAL, region_snapshot(shared));
}

TEST_F(file, map_private_never_changes_the_file)
{
	const int kinds[][2] = { { READ, O_RDONLY }, { PRIVATE, O_RDONLY }, { SHARED, O_RDWR } };

	for (size_t i = 0; i < ARRAY_SIZE(kinds); i++) {
		int region = create(kinds[i][0], kinds[i][1]);
		char *memory = region_map(region, 16, PAGES - 16, MAP_PRIVATE) - 16 * PAGE;
		pid_t child;

		fill(memory, 16, HALF - 16, 2);
		EXPECT_TRUE(verify(memory, HALF, HALF, 1));
		child = spawn();
		if (!child) {
			require(verify(memory, HALF, HALF, 1) && verify(memory, 16, HALF - 16, 2));
			fill(memory, 16, PAGES - 16, 3);
			_exit(!verify(memory, 16, PAGES - 16, 3));
		}
		EXPECT_EQ(0, reap(child));
		EXPECT_TRUE(verify(memory, 16, HALF - 16, 2));
		EXPECT_TRUE(verify(memory, HALF, HALF, 1));
		EXPECT_EQ(0, msync(memory + 16 * PAGE, HALF * PAGE, MS_SYNC));
		EXPECT_TRUE(verify(map_read_only(region, PAGES), 0, PAGES, 1));
		EXPECT_TRUE(verify(contents(), 0, PAGES, 1));
	}
}

TEST_F(file, instruction_that_loads_and_stores_a_private_page)
{
	char *memory = region_map(create(READ, O_RDONLY), 0, PAGES, MAP_PRIVATE);

	increment(memory);
	evict(memory, 1);
	EXPECT_EQ((char)(contents()[0] + 1), peek(memory));
}

TEST_F(file, sees_buffered_writes_and_is_seen_by_buffered_reads)
{
	char *memory = region_map(create(SHARED, O_RDWR), 0, PAGES, MAP_SHARED), byte;
	int file = open(path, O_RDWR);

	ASSERT_EQ(1, pwrite(file, "a", 1, 9 * PAGE));
	EXPECT_EQ('a', peek(memory + 9 * PAGE));
	ASSERT_EQ(1, pread(file, &byte, 1, 9 * PAGE));
	poke(memory + 9 * PAGE, 'b');
	ASSERT_EQ(0, msync(memory + 9 * PAGE, PAGE, MS_SYNC));
	ASSERT_EQ(1, pread(file, &byte, 1, 9 * PAGE));
	EXPECT_EQ('b', byte);
}

TEST_F(file, larger_than_a_pool_without_a_backing)
{
	char *memory;

	pool_load("frames=%ld", FRAMES);
	memory = region_map(create(SHARED, O_RDWR), 0, PAGES, MAP_SHARED);
	EXPECT_TRUE(verify(memory, 0, PAGES, 1));
	fill(memory, 0, PAGES, 2);
	ASSERT_EQ(0, msync(memory, PAGES * PAGE, MS_SYNC));
	EXPECT_TRUE(verify(map_read_only(create(READ, O_RDONLY), PAGES), 0, PAGES, 2));
}

POOL_FIXTURE(device);

/* A file system zeroes the rest of its last block, but a device just reads less. */
TEST_F(device, last_partial_page_shows_nothing_of_the_frames_last_owner)
{
	char *memory;

	pool_load("frames=%ld", FRAMES);
	memory = map_new(FRAMES, MAP_SHARED);
	fill(memory, 0, FRAMES, 1);
	unmap(memory, FRAMES);
	path = small_disk(PAGE + 512);
	EXPECT_TRUE(verify(map_read_only(create(READ, O_RDONLY), 2), 0, 2, ZEROS));
}

int main(int argc, char **argv)
{
	return run_keeping_mounts(argc, argv);
}
