// SPDX-License-Identifier: GPL-2.0-only
/* How many requests it takes to write pages and to read them back, and freed space. */
#include <sys/mman.h>

#include "lib/fixture.h"

#define FRAMES		2048L
#define PAGES		(4 * FRAMES)

FIXTURE(disk) {
	char *bytes;
};

FIXTURE_SETUP(disk)
{
	pool_load_backed("frames=%ld", FRAMES);
	self->bytes = map_new(PAGES, MAP_PRIVATE);
	fill(self->bytes, 0, PAGES, 1);
}

POOL_TEARDOWN(disk)

/* Dirties pages, and leaves their bytes as they are. */
static void rewrite_at_random(char *bytes, long writes)
{
	static uint64_t random = 1;

	while (writes--)
		__atomic_fetch_or(bytes + random_below(&random, PAGES) * PAGE, 0, __ATOMIC_RELAXED);
}

/* The module's own count: the block layer may merge more. */
static long pages_a_read(char *bytes)
{
	long reads, pages;

	evict(bytes, PAGES);
	reads = pool_stat("reads");
	pages = pool_stat("page_ins");
	require(verify(bytes, 0, PAGES, 1));
	pages = (pool_stat("page_ins") - pages) / (pool_stat("reads") - reads);
	note("a scan reads %ld pages a request", pages);
	return pages;
}

static pid_t fork_idle_child(void)
{
	pid_t child = spawn();

	if (!child)
		pause();
	return child;
}

static long pages_a_write(char *bytes)
{
	long writes = pool_stat("writes"), pages = pool_stat("page_outs");

	rewrite_at_random(bytes, PAGES / 2);
	pages = (pool_stat("page_outs") - pages) / (pool_stat("writes") - writes);
	note("random writes go %ld pages a request", pages);
	return pages;
}

TEST_F(disk, scattered_victims_share_writes_and_a_scan_puts_them_back)
{
	rewrite_at_random(self->bytes, PAGES);
	EXPECT_GT(pages_a_write(self->bytes), 8);
	EXPECT_TRUE(pool_check());

	pages_a_read(self->bytes);
	EXPECT_GT(pages_a_read(self->bytes), 24);
}

TEST_F(disk, scan_keeps_its_pace_after_a_fork_and_random_writes)
{
	long fresh = pages_a_read(self->bytes);

	fork_idle_child();
	rewrite_at_random(self->bytes, PAGES);
	/* Each leaf now lies in two clusters, so about a half is the most that can be had. */
	EXPECT_GT(pages_a_read(self->bytes), fresh * 45 / 100);
}

TEST_F(disk, one_scan_does_not_keep_later_writes_apart)
{
	pages_a_read(self->bytes);
	rewrite_at_random(self->bytes, PAGES / 2);
	EXPECT_GT(pages_a_write(self->bytes), 8);
}

TEST_F(disk, scans_between_random_writes_keep_their_pace)
{
	long fresh = pages_a_read(self->bytes);

	rewrite_at_random(self->bytes, PAGES);
	pages_a_read(self->bytes);
	rewrite_at_random(self->bytes, PAGES);
	EXPECT_GE(pages_a_read(self->bytes), fresh / 2);
}

POOL_FIXTURE(crowded)

TEST_F(crowded, scan_keeps_its_pace_after_random_writes_in_95_percent_of_the_room)
{
	long fresh, others;
	char *bytes;

	pool_load("frames=%ld backing=%s", FRAMES / 2, small_disk(3 * PAGES * PAGE));
	others = pool_value("room") * 95 / 100 - PAGES;
	fill(map_new(others, MAP_PRIVATE), 0, others, 2);
	bytes = map_new(PAGES, MAP_PRIVATE);
	fill(bytes, 0, PAGES, 1);
	fresh = pages_a_read(bytes);
	rewrite_at_random(bytes, PAGES);
	EXPECT_GE(pages_a_read(bytes), fresh / 2);
}

static long requests_to_rewrite(char *bytes)
{
	long requests;

	evict(bytes, PAGES);
	requests = pool_stat("reads") + pool_stat("writes");
	fill(bytes, 0, PAGES, 2);
	requests = pool_stat("reads") + pool_stat("writes") - requests;
	note("storing in order takes %ld requests", requests);
	return requests;
}

TEST_F(disk, storing_over_shared_pages_takes_no_more_requests)
{
	long alone = requests_to_rewrite(self->bytes);

	fork_idle_child();
	EXPECT_LT(requests_to_rewrite(self->bytes), alone * 3 / 2);
	EXPECT_TRUE(verify(self->bytes, 0, PAGES, 2));
}

static long misses_on_a_walk(char *bytes, const int *order)
{
	long misses = pool_stat("misses");

	for (long i = 0; i < PAGES / 2; i++)
		peek(bytes + order[i] * PAGE);
	return pool_stat("misses") - misses;
}

TEST_F(disk, pages_that_left_together_come_back_together)
{
	static int order[PAGES];
	uint64_t random = 1;
	long fetched = pool_stat("readahead");

	for (long i = 0; i < PAGES; i++) {
		long other = random_below(&random, i + 1);

		order[i] = order[other];
		order[other] = i;
	}
	/* Not for pages that are only used at random. */
	misses_on_a_walk(self->bytes, order);
	EXPECT_LT(pool_stat("readahead") - fetched, PAGES / 32);

	misses_on_a_walk(self->bytes, order);
	EXPECT_LT(misses_on_a_walk(self->bytes, order), PAGES / 2 / 8);
	EXPECT_TRUE(verify(self->bytes, 0, PAGES, 1));
}

TEST_F(disk, freed_space_is_discarded_and_no_other)
{
	evict(self->bytes, PAGES);
	ASSERT_EQ(0, pool_set("discard", "0"));
	unmap(self->bytes + PAGES * 3 / 4 * PAGE, PAGES / 4);
	EXPECT_FALSE(within_ms(2000, pool_stat("discarded")));

	ASSERT_EQ(0, pool_set("discard", "1"));
	unmap(self->bytes, PAGES / 4);
	EXPECT_TRUE(eventually(pool_stat("discarded") == PAGES / 2));
	EXPECT_EQ(PAGES / 2, pool_value("slots") - pool_value("free_slots"));
	EXPECT_TRUE(verify(self->bytes, PAGES / 4, PAGES / 2, 1));
}

TEST_HARNESS_MAIN
