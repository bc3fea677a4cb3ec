// SPDX-License-Identifier: GPL-2.0-only
/* Orders of events and shortages that other pagers have got wrong. */
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/resource.h>

#include "lib/fixture.h"
#include "lib/victim.h"

#define FRAMES		32
#define PAGES		(4 * FRAMES)
#define BACKING_FILE	MOUNT_POINT "/backing"

POOL_FIXTURE(pitfall);

TEST_F(pitfall, what_remains_of_a_region_keeps_its_data)
{
	struct steps *steps = steps_new();
	char *bytes;
	pid_t child;
	int fd;

	pool_load_backed("frames=%d", FRAMES);
	fd = region_open();
	bytes = region_map(fd, 0, PAGES, MAP_SHARED);
	fill(bytes, 0, PAGES, 1);
	unmap(bytes, PAGES);

	bytes = region_map(fd, 0, PAGES, MAP_SHARED);
	close(fd);
	EXPECT_TRUE(verify(bytes, 0, PAGES, 1));

	child = in_child(fill(bytes, 0, PAGES, 2), step_reach(steps, 1), pause());
	step_await(steps, 1);
	kill_and_reap(child);
	unmap(bytes + FRAMES * PAGE, 2 * FRAMES);
	EXPECT_TRUE(verify(bytes, 0, FRAMES, 2));
	EXPECT_TRUE(verify(bytes, 3 * FRAMES, FRAMES, 2));
}

TEST_F(pitfall, discard_twice_in_every_state)
{
	long free_frames, free_slots, free_room;
	char *bytes;

	pool_load_backed("frames=%d exact=1", FRAMES);
	bytes = map_new(4, MAP_SHARED);
	fill(bytes, 1, 3, 1);
	evict(bytes + 2 * PAGE, 2);
	peek(bytes + 3 * PAGE);

	ASSERT_EQ(range_at(bytes, CLOCKPOOL_IOC_DISCARD, 4), 0);
	free_frames = pool_value("free_frames");
	free_slots = pool_value("free_slots");
	free_room = pool_value("free_room");
	EXPECT_EQ(free_frames, FRAMES);
	EXPECT_EQ(free_slots, pool_value("slots"));

	ASSERT_EQ(range_at(bytes, CLOCKPOOL_IOC_DISCARD, 4), 0);
	EXPECT_EQ(pool_value("free_frames"), free_frames);
	EXPECT_EQ(pool_value("free_slots"), free_slots);
	EXPECT_EQ(pool_value("free_room"), free_room);
	EXPECT_TRUE(verify(bytes, 0, 4, ZEROS));
}

static bool next_process_works(long pages)
{
	return !reap(in_child({
		char *bytes = map_new(pages, MAP_SHARED);

		fill(bytes, 0, pages, 9);
		require(verify(bytes, 0, pages, 9));
	}));
}

TEST_F(pitfall, pinning_every_frame_is_refused)
{
	long pinned = 0;
	char *bytes;

	pool_load_backed("frames=%d", FRAMES);
	bytes = map_new(FRAMES, MAP_SHARED);
	while (pinned < FRAMES && !range_at(bytes + pinned * PAGE, CLOCKPOOL_IOC_PIN, 1))
		pinned++;
	EXPECT_GT(pinned, 0);
	EXPECT_LE(pinned, FRAMES / 2);
	EXPECT_TRUE(next_process_works(PAGES));
}

static void fill_all_room_and_fault_again(void)
{
	long room = pool_value("room");
	char *bytes = map_new(room + 1, MAP_SHARED | MAP_NORESERVE);

	/* The refusal must not come from running out of time. */
	require(!pool_set("starve_limit_ms", "600000"));
	fill(bytes, 0, room, 1);
	require(try_poke(bytes + room * PAGE, 1) == SIGBUS);
	for (int seed = 1; seed <= 2; seed++) {
		require(verify(bytes, 0, room, seed));
		fill(bytes, 0, room, seed + 1);
	}
}

TEST_F(pitfall, fault_on_a_full_backing_fails_at_once)
{
	pool_load("frames=%d backing=%s", FRAMES, small_disk(MIB));
	EXPECT_EQ(reap(in_child(fill_all_room_and_fault_again())), 0);
	EXPECT_TRUE(eventually(pool_value("free_room") == pool_value("room")));
	EXPECT_TRUE(next_process_works(pool_value("room")));
}

TEST_F(pitfall, fault_on_a_full_pool_without_backing_fails_at_once)
{
	pool_load("frames=%d", FRAMES);
	EXPECT_EQ(reap(in_child(fill_all_room_and_fault_again())), 0);
	EXPECT_TRUE(eventually(pool_value("free_room") == FRAMES));
	EXPECT_TRUE(next_process_works(FRAMES));
}

TEST_F(pitfall, swapped_buffers_serve_buffered_and_direct_io)
{
	char *from, *to;

	mount_new("ext4");
	pool_load_backed("frames=%d", FRAMES);
	from = map_new(PAGES, MAP_SHARED);
	to = map_new(PAGES, MAP_PRIVATE);
	for (int direct = 0; direct <= 1; direct++) {
		int file = open(MOUNT_POINT, O_TMPFILE | O_RDWR | (direct ? O_DIRECT : 0), 0600);

		fill(from, 0, PAGES, 1 + direct);
		fill(to, 0, PAGES, 7);
		evict(from, PAGES);
		evict(to, PAGES);
		ASSERT_EQ(pwrite(file, from, PAGES * PAGE, 0), PAGES * PAGE);
		ASSERT_EQ(pread(file, to, PAGES * PAGE, 0), PAGES * PAGE);
		evict(to, PAGES);
		EXPECT_TRUE(verify(to, 0, PAGES, 1 + direct));
	}
}

static void load_on_sparse_file(const char *type)
{
	require(pool_teardown());
	mount_new(type);
	require(!close(creat(BACKING_FILE, 0600)));
	require(strcmp(type, "btrfs") || !shell("chattr +C %s", BACKING_FILE));
	require(!truncate(BACKING_FILE, 8 * MIB));
	pool_load("frames=%d backing=%s", FRAMES, BACKING_FILE);
}

static void fill_file_system(void)
{
	int file = open(MOUNT_POINT "/filler", O_WRONLY | O_CREAT, 0600);
	long size = 0;

	for (long step = 64 * MIB; step >= PAGE; step /= 4)
		while (!fallocate(file, 0, size, step))
			size += step;
	require(errno == ENOSPC && size > 64 * MIB);
	close(file);
}

TEST_F_TIMEOUT(pitfall, full_file_system_does_not_touch_the_backing, 540)
{
	static const char * const types[] = { "ext4", "xfs", "btrfs" };

	for (size_t i = 0; i < ARRAY_SIZE(types); i++) {
		load_on_sparse_file(types[i]);
		fill_file_system();
		EXPECT_TRUE(next_process_works(pool_value("room")))
			TH_LOG("on %s", types[i]);
		EXPECT_EQ(pool_stat("write_errors"), 0);
	}
}

TEST_F(pitfall, unloading_and_unmounting_are_refused_while_in_use)
{
	char *bytes;

	load_on_sparse_file("ext4");
	EXPECT_EQ(umount(MOUNT_POINT), -1);
	EXPECT_EQ(errno, EBUSY);

	bytes = map_new(PAGES, MAP_PRIVATE);
	fill(bytes, 0, PAGES, 1);
	EXPECT_EQ(pool_try_unload(), -EWOULDBLOCK);
	EXPECT_TRUE(verify(bytes, 0, PAGES, 1));
}

/* Takes all of the RAM, slowly at the end, until the OOM killer picks it. */
static _Noreturn void hog_memory(struct steps *steps)
{
	require(!write_text("/proc/self/oom_score_adj", "1000"));
	for (;;) {
		bool plenty = field(read_text("/proc/meminfo"), "MemAvailable:") > 48 * KIB;
		long bytes = plenty ? 16 * MIB : MIB;
		char *more = mmap(NULL, bytes, PROT_READ | PROT_WRITE,
				  MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);

		if (!plenty) {
			step_reach(steps, 1);
			sleep_ms(10);
		}
		madvise(more, bytes, MADV_HUGEPAGE);
		for (long at = 0; at < bytes; at += PAGE)
			poke(more + at, 1);
	}
}

TEST_F(pitfall, paging_goes_on_while_the_machine_runs_out_of_memory)
{
	struct steps *steps = steps_new();
	int status, seed = 1;
	char *bytes;
	pid_t hog;

	load_on_sparse_file("ext4");
	hog = in_child(hog_memory(steps));
	bytes = map_new(PAGES, MAP_SHARED);
	step_await(steps, 1);
	do {
		fill(bytes, 0, PAGES, ++seed);
		ASSERT_TRUE(verify(bytes, 0, PAGES, seed));
	} while (!waitpid(hog, &status, WNOHANG));

	EXPECT_EQ(status, SIGKILL);
	EXPECT_GT(pool_stat("page_ins"), PAGES);
	EXPECT_EQ(pool_stat("sigbus"), 0);
	EXPECT_EQ(cached_pages(BACKING_FILE), 0);
}

TEST_HARNESS_MAIN
