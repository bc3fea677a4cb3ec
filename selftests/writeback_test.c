// SPDX-License-Identifier: GPL-2.0-only
/* Background reclaim and writing: few, large requests, and none that are needless. */
#include <glob.h>

#include "lib/fixture.h"
#include "lib/trace.h"

#define FRAMES	512L
#define PAGES	(4 * FRAMES)

FIXTURE(writeback) {
	char *memory;
};

FIXTURE_SETUP(writeback)
{
	/* Little more than the region, so that churn must reuse slots. */
	pool_load("frames=%ld backing=%s", FRAMES, small_disk(3 * PAGES / 2 * PAGE));
	self->memory = map_new(PAGES, MAP_SHARED);
}

POOL_TEARDOWN(writeback)

/* Pages whose slot follows that of the page before. */
static long neighbours(char *memory)
{
	static struct clockpool_page pages[PAGES];
	long count = 0;

	evict(memory, PAGES);
	query_at(memory, PAGES, pages);
	for (long page = 1; page < PAGES; page++)
		count += pages[page].slot == pages[page - 1].slot + 1;
	note("%ld pages follow their neighbours", count);
	return count;
}

/* It spares the first pages, which a scan passes before it is known to be long. */
static void churn(char *memory, long writes)
{
	const long spared = 256;
	uint64_t random = 1;

	while (writes--)
		fill(memory, spared + random_below(&random, PAGES - spared), 1, 1);
}

TEST_F(writeback, scanned_pages_keep_neighbouring_slots_after_churn)
{
	/* Even the first writes come in no order. */
	for (long step = 0; step < PAGES; step++)
		fill(self->memory, step * 771 % PAGES, 1, 1);
	EXPECT_GE(neighbours(self->memory), PAGES * 9 / 10);
	/* It takes a scan between scattered writes to keep them out of the log. */
	churn(self->memory, PAGES);
	EXPECT_TRUE(verify(self->memory, 0, PAGES, 1));
	churn(self->memory, 2 * PAGES);
	EXPECT_GE(neighbours(self->memory), PAGES * 9 / 10);
	EXPECT_TRUE(verify(self->memory, 0, PAGES, 1));
}

TEST_F(writeback, clean_page_keeps_its_slot)
{
	static struct clockpool_page before[PAGES], after[PAGES];
	struct disk_io io;

	fill(self->memory, 0, PAGES, 1);
	evict(self->memory, PAGES);
	query_at(self->memory, PAGES, before);
	io = disk_io(0);
	for (int pass = 0; pass < 2; pass++)
		EXPECT_TRUE(verify(self->memory, 0, PAGES, 1));
	query_at(self->memory, PAGES, after);
	for (long page = 0; page < PAGES; page++)
		ASSERT_EQ(before[page].slot, after[page].slot);
	EXPECT_EQ(0, disk_io_since(0, io).writes);
}

TEST_F(writeback, page_of_zeros_needs_no_slot)
{
	struct disk_io io;

	fill(self->memory, 0, PAGES, 1);
	evict(self->memory, PAGES);
	io = disk_io(0);
	/* Each page is zeroed while no reclaim runs, lest half of it be written. */
	for (long first = 0; first < PAGES; first += FRAMES / 4) {
		fill(self->memory, first, FRAMES / 4, ZEROS);
		evict(self->memory, first + FRAMES / 4);
	}
	EXPECT_EQ(0, disk_io_since(0, io).writes);
	EXPECT_EQ(PAGES, pool_stat("zero_pages"));
	EXPECT_EQ(pool_value("slots"), pool_value("free_slots"));
	io = disk_io(0);
	EXPECT_TRUE(verify(self->memory, 0, PAGES, ZEROS));
	EXPECT_EQ(0, disk_io_since(0, io).reads);

	poke(self->memory + PAGE - 1, 1);
	evict(self->memory, 1);
	EXPECT_EQ(1, peek(self->memory + PAGE - 1));
}

TEST_F(writeback, background_reclaim_keeps_a_few_frames_free)
{
	long misses;

	fill(self->memory, 0, FRAMES * 7 / 8, 1);
	pool_settle();
	misses = pool_stat("misses");
	EXPECT_TRUE(verify(self->memory, 0, FRAMES * 7 / 8, 1));
	EXPECT_EQ(misses, pool_stat("misses"));
	EXPECT_EQ(0, pool_stat("evictions") + pool_stat("page_outs"));

	ASSERT_EQ(0, madvise(self->memory, PAGES * PAGE, MADV_RANDOM));
	for (long page = FRAMES; page < PAGES; page += FRAMES) {
		fill(self->memory, page, FRAMES, 1);
		pool_settle();
		EXPECT_GE(pool_value("free_frames"), 4);
		EXPECT_LE(pool_value("free_frames"), FRAMES / 8);
	}
}

/* Of the kernel threads that bear the module's name. */
static long context_switches(void)
{
	long switches = 0;
	glob_t tasks;

	require(!glob("/proc/[0-9]*/status", 0, NULL, &tasks));
	for (char **path = tasks.gl_pathv; *path; path++) {
		int fd = open(*path, O_RDONLY);
		char text[4096] = "";

		if (read(fd, text, sizeof(text) - 1) > 0 && !strncmp(text, "Name:\tclockpool", 15))
			switches += field(text, "voluntary_ctxt_switches:") +
				    field(text, "nonvoluntary_ctxt_switches:");
		close(fd);
	}
	globfree(&tasks);
	return switches;
}

/* Work items and timers run on borrowed threads, so the tracer counts those. */
static long activity_in_two_seconds(void)
{
	long count = -context_switches();
	char *trace;

	trace_start("workqueue_execute_start timer_expire_entry hrtimer_expire_entry");
	sleep_ms(2000);
	trace = trace_stop();
	count += context_switches() + count_matches(trace, "[clockpool]");
	free(trace);
	return count;
}

TEST_F(writeback, idle_pool_uses_no_cpu)
{
	ASSERT_EQ(0, pool_set("scope", "job"));
	ASSERT_EQ(0, pool_set("load_control", "1"));
	churn(self->memory, PAGES);
	ASSERT_TRUE(within_ms(30000, !strcmp(pool_text("state"), "idle")));
	EXPECT_TRUE(eventually(activity_in_two_seconds() == 0));
}

POOL_FIXTURE(large);

/* A batch is a small part of the pool, so this takes a larger one. */
TEST_F(large, sequential_writes_are_clustered)
{
	const long frames = 4096, pages = 2 * frames;
	struct disk_io io;
	char *memory;

	pool_load_backed("frames=%ld", frames);
	memory = map_new(pages, MAP_SHARED);
	io = disk_io(0);
	for (long page = 0; page < pages; page++)
		poke(memory + page * PAGE, 1);
	pool_settle();
	io = disk_io_since(0, io);
	EXPECT_GE(io.pages_written, pages - frames);
	EXPECT_LE(io.pages_written, pages * 21 / 20);
	EXPECT_LE(io.writes, io.pages_written / 16);
	EXPECT_EQ(io.pages_written, pool_stat("page_outs"));
}

TEST_HARNESS_MAIN
