// SPDX-License-Identifier: GPL-2.0-only
/* 2 MiB frames: mapped and sampled by PMDs, swapped whole, and correct when split. */
#include <sys/uio.h>

#include "lib/fixture.h"

#define FRAMES	4L
/* Sizes are in 4 KiB pages, as everywhere. */
#define HUGE	(HUGE_PAGE / PAGE)
#define PAGES	(6 * HUGE)

FIXTURE(huge) {
	int fd;
	char *memory;
};

static int create_huge(void)
{
	int fd = region_create(CLOCKPOOL_REGION_HUGE, 0, NULL, 0);

	require(fd >= 0);
	return fd;
}

FIXTURE_SETUP(huge)
{
	pool_load_backed("frames=16 huge_size=%ld", FRAMES * HUGE_PAGE);
	self->fd = create_huge();
	self->memory = region_map(self->fd, 0, PAGES, MAP_SHARED);
}

POOL_TEARDOWN(huge)

static long pmd_mapped(const char *memory, long pages)
{
	return smaps_kib(memory, pages * PAGE, "FilePmdMapped:") * KIB / HUGE_PAGE;
}

TEST_F(huge, is_mapped_by_pmds)
{
	struct clockpool_info info;

	EXPECT_EQ(0, (long)self->memory % HUGE_PAGE);
	fill(self->memory, 0, HUGE, 1);
	EXPECT_TRUE(verify(self->memory, HUGE, HUGE, ZEROS));
	EXPECT_EQ(2, pmd_mapped(self->memory, PAGES));
	EXPECT_EQ(2, pool_stat("misses"));
	EXPECT_EQ(FRAMES, pool_value("huge_frames"));
	EXPECT_EQ(FRAMES - 2, pool_value("huge_free_frames"));
	EXPECT_EQ(16, pool_value("free_frames"));
	EXPECT_EQ(PAGES / HUGE, pool_value("huge_room") - pool_value("huge_free_room"));

	info = region_info(self->fd);
	EXPECT_EQ(CLOCKPOOL_REGION_HUGE, info.kind);
	EXPECT_EQ(HUGE_PAGE, (long)info.page_size);
	EXPECT_EQ(2 * HUGE_PAGE, (long)info.resident);

	/* A write to a page that was read first must not leave it split. */
	poke(self->memory + HUGE_PAGE, 1);
	EXPECT_EQ(2, pmd_mapped(self->memory, PAGES));
}

TEST_F(huge, is_swapped_whole_and_only_when_dirty)
{
	struct disk_io io = disk_io(0);

	fill(self->memory, 0, PAGES, 1);
	evict(self->memory, PAGES);
	io = disk_io_since(0, io);
	EXPECT_EQ(PAGES, pool_stat("page_outs"));
	EXPECT_EQ(PAGES, io.pages_written);
	EXPECT_LE(io.writes, PAGES / 64);
	EXPECT_EQ(PAGES / HUGE, pool_value("huge_slots") - pool_value("huge_free_slots"));

	/* The store follows a read, so only the PMD knows of it. */
	EXPECT_TRUE(verify(self->memory, 0, HUGE, 1));
	fill(self->memory, 300, 1, 2);
	EXPECT_TRUE(verify(self->memory, HUGE, PAGES - HUGE, 1));
	evict(self->memory, PAGES);
	EXPECT_EQ(PAGES + HUGE, pool_stat("page_outs"));
	EXPECT_TRUE(verify(self->memory, 300, 1, 2));
}

TEST_F(huge, partial_munmap_and_mprotect)
{
	char *second = self->memory + HUGE_PAGE;

	fill(self->memory, 0, 2 * HUGE, 1);
	unmap(self->memory + 100 * PAGE, 50);
	ASSERT_EQ(0, mprotect(second + 10 * PAGE, PAGE, PROT_READ));
	EXPECT_EQ(SIGSEGV, try_peek(self->memory + 100 * PAGE));
	EXPECT_EQ(SIGSEGV, try_poke(second + 10 * PAGE, 0));
	EXPECT_TRUE(pool_check());
	evict(second, HUGE);

	/* This store is known only to a PTE. */
	fill(self->memory, HUGE + 11, 1, 2);
	EXPECT_TRUE(verify(self->memory, 2 * HUGE, 4 * HUGE, ZEROS));
	ASSERT_EQ(0, region_range(self->fd, CLOCKPOOL_IOC_EVICT, 0, PAGES));
	EXPECT_TRUE(verify(self->memory, 0, 100, 1));
	EXPECT_TRUE(verify(self->memory, 150, HUGE + 11 - 150, 1));
	EXPECT_TRUE(verify(self->memory, HUGE + 11, 1, 2));
	EXPECT_TRUE(verify(region_map(self->fd, 0, HUGE, MAP_SHARED), 100, 50, 1));
}

TEST_F(huge, unaligned_mappings)
{
	char *place = address_space(3 * HUGE) + 3 * PAGE;
	char *skewed = mmap(place, 2 * HUGE_PAGE, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED,
			    self->fd, 200 * PAGE);
	char *offset = region_map(self->fd, 100, 2 * HUGE, MAP_SHARED);

	ASSERT_EQ(place, skewed);
	fill(skewed - 200 * PAGE, 200, 2 * HUGE, 1);
	EXPECT_EQ(0, pmd_mapped(skewed, 2 * HUGE));
	/* Left to choose, the module picks an address that suits the offset. */
	EXPECT_TRUE(verify(offset - 100 * PAGE, 200, 2 * HUGE - 100, 1));
	EXPECT_EQ(1, pmd_mapped(offset, 2 * HUGE));
	EXPECT_TRUE(pool_check());

	evict(self->memory, PAGES);
	EXPECT_TRUE(verify(self->memory, 0, 200, ZEROS));
	EXPECT_TRUE(verify(self->memory, 200, 2 * HUGE, 1));
}

TEST_F(huge, mremap_keeps_the_data)
{
	char *moved;

	fill(self->memory, 0, 2 * HUGE, 1);
	moved = move_mapping(self->memory, PAGES, address_space(PAGES), PAGES);
	fill(moved, 0, 1, 2);
	moved = move_mapping(moved, PAGES, address_space(PAGES + 1) + PAGE, PAGES);
	EXPECT_TRUE(pool_check());
	evict(moved, PAGES);
	EXPECT_TRUE(verify(moved, 0, 1, 2));
	EXPECT_TRUE(verify(moved, 1, 2 * HUGE - 1, 1));
}

TEST_F(huge, fork_shares_or_copies)
{
	char *heap = region_map(self->fd, 0, 3 * HUGE, MAP_PRIVATE);
	struct steps *steps = steps_new();
	pid_t child;

	fill(heap, 0, 3 * HUGE, 1);
	EXPECT_GE(pmd_mapped(heap, 3 * HUGE), 2);
	unmap(heap + (2 * HUGE + 9) * PAGE, 1);
	child = spawn();
	if (!child) {
		step_await(steps, 1);
		require(verify(heap, 0, 2 * HUGE + 9, 1));
		require(verify(heap, 2 * HUGE + 10, HUGE - 10, 1));
		fill(heap, HUGE + 5, 1, 3);
		fill(heap, 2 * HUGE, 1, 3);
		fill(self->memory, 7, 1, 3);
		_exit(!verify(heap, HUGE, 5, 1) || !verify(heap, 2 * HUGE + 10, 1, 1) ||
		      smaps_kib(heap, 3 * HUGE_PAGE, "Anonymous:") || !pool_check());
	}
	fill(heap, 5, 1, 2);
	step_reach(steps, 1);
	EXPECT_EQ(0, reap(child));
	EXPECT_TRUE(verify(heap, 5, 1, 2));
	EXPECT_TRUE(verify(heap, 6, 2 * HUGE + 3, 1));
	EXPECT_TRUE(verify(self->memory, 7, 1, 3));
}

TEST_F(huge, instruction_that_loads_and_stores_a_shared_page)
{
	char *heap = region_map(self->fd, 0, HUGE, MAP_PRIVATE);
	pid_t child;

	poke(heap, 1);
	child = spawn();
	if (!child) {
		increment(heap);
		_exit(peek(heap));
	}
	EXPECT_EQ(2, reap(child));
	EXPECT_EQ(1, peek(heap));
}

/* The budget's other frame is in a pipe, so the copy's frame is the original's own. */
TEST_F(huge, snapshot_needs_only_one_frame)
{
	struct iovec byte = { region_map(create_huge(), 0, HUGE, MAP_SHARED), 1 };
	int ends[2], snapshot;

	ASSERT_EQ(0, pool_set("starve_limit_ms", "2000"));
	ASSERT_EQ(0, job_join("narrow", 0, 2 * HUGE_PAGE, 0));
	ASSERT_EQ(0, pipe(ends));
	ASSERT_EQ(1, vmsplice(ends[1], &byte, 1, 0));
	fill(self->memory, 0, HUGE, 1);

	snapshot = region_snapshot(self->fd);
	ASSERT_GE(snapshot, 0);
	fill(self->memory, 0, HUGE, 2);
	EXPECT_TRUE(verify(region_map(snapshot, 0, HUGE, MAP_SHARED), 0, HUGE, 1));
}

TEST_F(huge, discard_snapshot_and_direct_io)
{
	int disk = open(disk_path(1), O_RDWR | O_DIRECT);
	char *copy;

	fill(self->memory, 0, 2 * HUGE, 1);
	copy = region_map(region_snapshot(self->fd), 0, 2 * HUGE, MAP_SHARED);
	EXPECT_EQ(-EINVAL, region_range(self->fd, CLOCKPOOL_IOC_DISCARD, 0, HUGE + 1));
	EXPECT_EQ(0, region_range(self->fd, CLOCKPOOL_IOC_DISCARD, 0, HUGE));
	EXPECT_TRUE(verify(self->memory, 0, HUGE, ZEROS));

	ASSERT_EQ(HUGE_PAGE, pwrite(disk, copy, HUGE_PAGE, 0));
	ASSERT_EQ(HUGE_PAGE, pread(disk, self->memory + 4 * HUGE_PAGE - PAGE, HUGE_PAGE, 0));
	evict(self->memory, PAGES);
	EXPECT_TRUE(verify(self->memory + 4 * HUGE_PAGE - PAGE, 0, HUGE, 1));
}

POOL_FIXTURE(pmd);

FIXTURE_VARIANT(pmd) {
	const char *bits;
};

FIXTURE_VARIANT_ADD(pmd, hardware) { "hardware" };
FIXTURE_VARIANT_ADD(pmd, software) { "software" };

TEST_F(pmd, bits_drive_the_clock)
{
	const long expected[FRAMES] = { 5, 2, 3, 1 };
	struct clockpool_frame frames[FRAMES];
	char *memory;

	pool_load_backed("exact=1 frames=4 huge_size=8M bits=%s", variant->bits);
	memory = region_map(create_huge(), 0, PAGES, MAP_SHARED);
	for (const char *digit = "1234523123"; *digit; digit++)
		peek(memory + (*digit - '0') * HUGE_PAGE + *digit * PAGE);
	EXPECT_EQ(6, pool_stat("misses"));
	EXPECT_EQ(FRAMES, pmd_mapped(memory, PAGES));
	ASSERT_EQ(FRAMES, (long)list_frames(CLOCKPOOL_FRAMES_HUGE, frames, FRAMES).count);
	for (long i = 0; i < FRAMES; i++)
		EXPECT_EQ(expected[i] * HUGE, (long)frames[i].page);
	EXPECT_EQ(0, pool_stat("page_outs"));
}

POOL_FIXTURE(room);

TEST_F(room, pin_takes_a_whole_page_and_leaves_four_frames)
{
	char *memory;

	pool_load_backed("frames=16 huge_size=10M");
	memory = region_map(create_huge(), 0, PAGES, MAP_SHARED);
	EXPECT_EQ(0, range_at(memory + PAGE, CLOCKPOOL_IOC_PIN, 1));
	EXPECT_EQ(-ENOMEM, range_at(memory + HUGE_PAGE, CLOCKPOOL_IOC_PIN, 1));
	evict(memory, PAGES);
	EXPECT_EQ(HUGE, resident_pages(memory, PAGES));
}

TEST_F(room, huge_backing_sets_the_room_aside)
{
	char *huge, *small;
	long room;

	pool_load("frames=16 huge_size=8M huge_backing=20M backing=%s", small_disk(32 * MIB));
	EXPECT_EQ(10, pool_value("huge_slots"));
	EXPECT_LE(pool_value("slots"), 11 * MIB / PAGE);
	room = pool_value("huge_room");
	EXPECT_GT(room, 10);
	EXPECT_EQ(NULL, region_try_map(create_huge(), 0, room * HUGE + 1, MAP_SHARED));
	EXPECT_EQ(ENOMEM, errno);

	/* Both parts of the backing fill up without meeting. */
	huge = region_map(create_huge(), 0, room * HUGE, MAP_SHARED);
	small = map_new(pool_value("room"), MAP_SHARED);
	fill(huge, 0, room * HUGE, 1);
	fill(small, 0, pool_value("room"), 2);
	EXPECT_TRUE(verify(huge, 0, room * HUGE, 1));
	EXPECT_TRUE(verify(small, 0, pool_value("room"), 2));
}

TEST_HARNESS_MAIN
