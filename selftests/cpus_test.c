// SPDX-License-Identifier: GPL-2.0-only
/* Each CPU's stock of frames: it spares the lock, and shows in no count or limit. */
#include <sched.h>
#include <sys/mman.h>

#include "lib/fixture.h"

#define CPUS	4
#define FRAMES	2048L

POOL_FIXTURE(stock)

static void move_to(int cpu)
{
	cpu_set_t set;

	CPU_ZERO(&set);
	CPU_SET(cpu, &set);
	require(!sched_setaffinity(0, sizeof(set), &set));
}

/* Without read-ahead, so that each page is a miss. */
static char *map_unhelped(long pages)
{
	char *bytes = map_new(pages, MAP_SHARED);

	require(!madvise(bytes, pages * PAGE, MADV_RANDOM));
	return bytes;
}

/* Leaves spare frames, and some that have arrived, in every stock. */
static long fill_on_each_cpu(char *bytes, long first)
{
	for (int cpu = 0; cpu < CPUS; cpu++, first += 3) {
		move_to(cpu);
		fill(bytes, first, 3, 1);
	}
	return first;
}

TEST_F(stock, serves_most_misses)
{
	pool_load("frames=%ld", FRAMES);
	fill(map_unhelped(FRAMES / 2), 0, FRAMES / 2, 1);
	EXPECT_GT(pool_stat("stock_hits"), FRAMES / 2 * 3 / 4);
}

TEST_F(stock, is_not_used_by_the_textbook)
{
	pool_load("frames=%ld exact=1", FRAMES);
	fill(map_unhelped(FRAMES / 2), 0, FRAMES / 2, 1);
	EXPECT_EQ(0, pool_stat("stock_hits"));
}

TEST_F(stock, counts_are_exact)
{
	char *bytes;
	long pages;

	pool_load("frames=%ld", FRAMES);
	bytes = map_unhelped(FRAMES / 2);
	pages = fill_on_each_cpu(bytes, 0);
	EXPECT_EQ(FRAMES - pages, pool_value("free_frames"));
	pages = fill_on_each_cpu(bytes, pages);
	EXPECT_EQ(pages * PAGE, (long)process_account(getpid()).resident);
}

TEST_F(stock, one_cpu_can_have_every_frame)
{
	char *bytes;
	long pages;

	pool_load("frames=%ld", FRAMES);
	bytes = map_unhelped(FRAMES);
	fill(bytes, 0, FRAMES - 16 * CPUS, 1);
	pages = fill_on_each_cpu(bytes, FRAMES - 16 * CPUS);
	fill(bytes, pages, FRAMES - pages, 1);
	EXPECT_EQ(0, pool_value("free_frames"));
	EXPECT_TRUE(verify(bytes, 0, FRAMES, 1));
}

TEST_F(stock, pages_on_their_way_to_a_hand_are_packed_for_room)
{
	const long left = 8, pages = 8 * left;
	char *bytes;

	pool_load("frames=%ld compress=lz4", FRAMES);
	map_new(pool_value("free_room") - left, MAP_SHARED);
	bytes = map_new(pages, MAP_SHARED | MAP_NORESERVE);
	move_to(0);
	for (long page = 0; page < pages; page++)
		ASSERT_EQ(0, try_poke(bytes + page * 37 % pages * PAGE, 1));
}

TEST_F(stock, cap_is_never_passed)
{
	const long cap = FRAMES / 8;
	char *bytes;

	pool_load_backed("frames=%ld", FRAMES);
	ASSERT_EQ(0, job_join("capped", 0, cap * PAGE, 0));
	bytes = map_unhelped(FRAMES / 2);
	fill(bytes, 0, FRAMES / 2, 1);
	EXPECT_LE(resident_pages(bytes, FRAMES / 2), cap);
}

static _Noreturn void count_at_random(char *bytes, long pages, int cpu, volatile bool *stop)
{
	unsigned char *counts = calloc(pages, 1);
	uint64_t random = cpu + 1;

	move_to(cpu);
	while (!*stop) {
		long page = random_below(&random, pages);

		require((unsigned char)peek(bytes + page * PAGE + cpu) == counts[page]++);
		increment(bytes + page * PAGE + cpu);
	}
	_exit(0);
}

TEST_F(stock, frames_on_their_way_to_a_hand_can_be_evicted_moved_and_taken)
{
	bool *stop = shared_memory(sizeof(*stop));
	const long pages = 2 * FRAMES;
	pid_t children[CPUS];
	char *bytes;

	pool_load_backed("frames=%ld", FRAMES);
	bytes = map_unhelped(pages);
	for (int cpu = 0; cpu < CPUS; cpu++) {
		children[cpu] = spawn();
		if (!children[cpu])
			count_at_random(bytes, pages, cpu, stop);
	}
	for (int round = 0; round < 8 || pool_stat("misses") < pages; round++) {
		evict(bytes + round % 8 * pages / 8 * PAGE, pages / 8);
		EXPECT_EQ(0, pool_set("policy", round % 2 ? "clock" : "adaptive"));
		EXPECT_EQ(0, pool_set("scope", round % 3 ? "global" : "process"));
		EXPECT_EQ(0, pool_set("frames", "%ld", round % 2 ? FRAMES : FRAMES / 2));
		sleep_ms(100);
	}
	*stop = true;
	for (int cpu = 0; cpu < CPUS; cpu++)
		EXPECT_EQ(0, reap(children[cpu]));
	EXPECT_GT(pool_stat("stock_hits"), 0);
}

TEST_HARNESS_MAIN
