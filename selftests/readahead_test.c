// SPDX-License-Identifier: GPL-2.0-only
/* Read-ahead and prefetch, judged by counts of requests, pages and faults. */
#include <pthread.h>
#include <sys/resource.h>

#include "lib/faulty.h"
#include "lib/fixture.h"

#define FRAMES	1024L
#define PAGES	(3 * FRAMES)

/* A filled region with no page resident. */
FIXTURE(readahead) {
	char *memory;
	struct disk_io io;
	long faults;
};

static long faults(void)
{
	struct rusage usage;

	getrusage(RUSAGE_SELF, &usage);
	return usage.ru_minflt + usage.ru_majflt;
}

static char *map_swapped(int flags)
{
	char *memory = map_new(PAGES, flags);

	fill(memory, 0, PAGES, 1);
	evict(memory, PAGES);
	return memory;
}

FIXTURE_SETUP(readahead)
{
	pool_load_backed("frames=%ld", FRAMES);
	self->memory = map_swapped(MAP_SHARED);
	self->io = disk_io(0);
	self->faults = faults();
}

POOL_TEARDOWN(readahead)

static bool walk(char *memory, long first, long stride, long count)
{
	for (long i = 0; i < count; i++)
		if (!verify(memory, first + i * stride, 1, 1))
			return false;
	return true;
}

static bool wander(char *memory, uint64_t *random, long count)
{
	while (count--)
		if (!verify(memory, random_below(random, PAGES), 1, 1))
			return false;
	return true;
}

/* Nearly all of the pages were fetched ahead, and few others. */
static void expect_stream(struct __test_metadata *_metadata, struct disk_io before, long pages,
			  long pages_per_request)
{
	struct disk_io io;

	pool_settle();
	io = disk_io_since(0, before);
	EXPECT_GE(pool_stat("readahead"), pages * 9 / 10);
	EXPECT_LE(io.pages_read, pages * 5 / 4);
	EXPECT_LE(io.reads, io.pages_read / pages_per_request);
	EXPECT_EQ(io.pages_read, pool_stat("page_ins"));
	EXPECT_EQ(0, io.writes);
}

TEST_F(readahead, forward)
{
	ASSERT_TRUE(walk(self->memory, 0, 1, PAGES));
	EXPECT_LE(faults() - self->faults, PAGES / 8);
	expect_stream(_metadata, self->io, PAGES, 16);
	EXPECT_LE(pool_stat("readahead_unused"), PAGES / 20);
}

TEST_F(readahead, backward)
{
	ASSERT_TRUE(walk(self->memory, PAGES - 1, -1, PAGES));
	EXPECT_LE(faults() - self->faults, PAGES / 8);
	expect_stream(_metadata, self->io, PAGES, 16);
}

TEST_F(readahead, strided)
{
	ASSERT_TRUE(walk(self->memory, 0, 5, PAGES / 5));
	expect_stream(_metadata, self->io, PAGES / 5, 1);
}

TEST_F(readahead, interleaved)
{
	for (long page = 0; page < PAGES / 3; page++)
		ASSERT_TRUE(walk(self->memory, page, PAGES / 3, 2) &&
			    walk(self->memory, PAGES - 1 - page, 0, 1));
	expect_stream(_metadata, self->io, PAGES, 8);
}

/* Touches these pages without teaching read-ahead anything. */
static bool bring_in(char *memory, long first, long stride, long count)
{
	return !madvise(memory, PAGES * PAGE, MADV_RANDOM) && walk(memory, first, stride, count) &&
	       !madvise(memory, PAGES * PAGE, MADV_NORMAL);
}

TEST_F(readahead, scan_that_starts_among_resident_pages)
{
	struct disk_io io;

	ASSERT_TRUE(bring_in(self->memory, 101, 2, 8));
	io = disk_io(0);
	ASSERT_TRUE(walk(self->memory, 100, 1, PAGES - 100));
	pool_settle();
	EXPECT_LE(disk_io_since(0, io).reads, PAGES / 16);
}

TEST_F(readahead, stream_outlives_resident_stretches)
{
	const long stretch = 100, period = 200, nr = 4;
	long misses;

	for (long i = 1; i <= nr; i++)
		ASSERT_TRUE(bring_in(self->memory, i * period, 1, stretch));
	misses = pool_stat("misses");
	ASSERT_TRUE(walk(self->memory, 0, 1, (nr + 1) * period));
	/* Three faults start a stream, and one follows each stretch. */
	EXPECT_LE(pool_stat("misses") - misses, 3 + nr);
}

TEST_F(readahead, private_memory)
{
	char *memory = map_swapped(MAP_PRIVATE);
	struct disk_io io = disk_io(0);
	long before = faults();

	ASSERT_TRUE(walk(memory, 0, 1, PAGES));
	EXPECT_LE(faults() - before, PAGES / 8);
	expect_stream(_metadata, io, PAGES, 16);
}

TEST_F(readahead, runs_ahead_of_the_reader)
{
	ASSERT_TRUE(walk(self->memory, 0, 1, FRAMES / 2));
	pool_settle();
	EXPECT_GE(resident_pages(self->memory + FRAMES / 2 * PAGE, FRAMES), 16);
}

TEST_F(readahead, turns_off_on_random_access)
{
	uint64_t random = 1;
	long fetched;

	ASSERT_TRUE(walk(self->memory, 0, 1, FRAMES));
	pool_settle();
	fetched = pool_stat("readahead");
	/* Until the stream is forgotten, a chance access just ahead of it fetches a window. */
	ASSERT_TRUE(wander(self->memory, &random, 300));
	EXPECT_LE(pool_stat("readahead") - fetched, FRAMES / 4);

	fetched = pool_stat("readahead");
	ASSERT_TRUE(wander(self->memory, &random, 1000));
	EXPECT_LE(pool_stat("readahead") - fetched, 50);
}

TEST_F(readahead, objects_that_straddle_pages_take_one_read)
{
	const long objects = 500;
	uint64_t random = 1;

	for (long i = 0; i < objects; i++)
		ASSERT_TRUE(walk(self->memory, random_below(&random, PAGES - 1), 1, 2));
	pool_settle();
	EXPECT_LE(disk_io_since(0, self->io).reads, objects * 11 / 10);
	EXPECT_LE(disk_io_since(0, self->io).pages_read, 2 * objects);
}

TEST_F(readahead, small_objects_fetch_a_neighbour_only_where_they_straddle)
{
	const long objects = 2000, size = PAGE / 8;
	uint64_t random = 1;
	long straddling = 0;

	for (long i = 0; i < objects; i++) {
		long at = random_below(&random, (PAGES - 1) * PAGE);

		straddling += at % PAGE + size >= PAGE;
		peek(self->memory + at);
		peek(self->memory + at + size);
	}
	EXPECT_GT(pool_stat("readahead"), straddling / 2);
	EXPECT_LT(pool_stat("readahead"), straddling * 3 / 2);
}

#define POINTERS	8192L
#define VISITS		1024L
#define ARRAY_PAGES	(POINTERS * 8 / PAGE)

/* At the start of the region.  Some point nowhere, the others to its pages in no order. */
static char **make_pointers(char *memory)
{
	char **pointers = (char **)memory;
	uint64_t random = 1;

	for (long i = 0; i < POINTERS; i++)
		pointers[i] = memory + ARRAY_PAGES * PAGE +
			      random_below(&random, (PAGES - ARRAY_PAGES) * PAGE);
	for (long i = 0; i < POINTERS; i += 16)
		pointers[i] = (char *)(random_next(&random) | 1UL << 63);
	return pointers;
}

/* Visits them upward or downward, or with a @step of 0 at random.  Returns the misses. */
static long follow(char **pointers, long step)
{
	long misses = pool_stat("misses"), at = step < 0 ? POINTERS - 1 : 0;
	uint64_t random = 2;

	for (long i = 0; i < VISITS; i++, at = step ? at + step : random_below(&random, POINTERS))
		if ((long)pointers[at] > 0)
			peek(pointers[at]);
	misses = pool_stat("misses") - misses;
	note("%ld pointers at a step of %ld take %ld misses", VISITS, step, misses);
	return misses;
}

TEST_F(readahead, pointers_are_followed_up_and_down_an_array)
{
	char **pointers = make_pointers(self->memory);

	EXPECT_LT(follow(pointers, 1), VISITS / 8);
	evict(self->memory, PAGES);
	EXPECT_LT(follow(pointers, -1), VISITS / 8);
	EXPECT_GT(pool_stat("chased"), VISITS);
	EXPECT_TRUE(verify(self->memory, ARRAY_PAGES, PAGES - ARRAY_PAGES, 1));
}

TEST_F(readahead, pointers_that_are_used_out_of_order_are_not_followed)
{
	follow(make_pointers(self->memory), 0);
	EXPECT_LT(pool_stat("chased"), VISITS / 16);
}

TEST_F(readahead, pointers_are_not_followed_with_chase_off_as_encryption_has_it)
{
	unmap(self->memory, PAGES);
	control_close();
	pool_load_backed("frames=%ld encrypt=1", FRAMES);
	EXPECT_EQ(0, pool_value("chase"));
	EXPECT_GT(follow(make_pointers(map_swapped(MAP_SHARED)), 1), VISITS / 2);
	EXPECT_EQ(0, pool_stat("chased"));
}

TEST_F(readahead, madv_random_forbids_it)
{
	ASSERT_EQ(0, madvise(self->memory, PAGES * PAGE, MADV_RANDOM));
	ASSERT_TRUE(walk(self->memory, 0, 1, 200));
	EXPECT_EQ(0, pool_stat("readahead"));
	EXPECT_EQ(200, disk_io_since(0, self->io).pages_read);
}

TEST_F(readahead, madv_sequential_starts_it_at_the_first_fault)
{
	ASSERT_TRUE(walk(self->memory, 2 * FRAMES, 0, 1));
	EXPECT_EQ(0, pool_stat("readahead"));
	ASSERT_EQ(0, madvise(self->memory, PAGES * PAGE, MADV_SEQUENTIAL));
	ASSERT_TRUE(walk(self->memory, 100, 0, 1));
	EXPECT_TRUE(eventually(resident_pages(self->memory + 100 * PAGE, 16) == 16));
}

TEST_F(readahead, prefetch_spares_the_misses)
{
	char *wanted = self->memory + 1000 * PAGE;
	long misses = pool_stat("misses");

	ASSERT_EQ(0, madvise(self->memory, PAGES * PAGE, MADV_RANDOM));
	ASSERT_EQ(0, range_at(wanted, CLOCKPOOL_IOC_PREFETCH, 100));
	ASSERT_TRUE(eventually(!count_pages(wanted, 100, CLOCKPOOL_PAGE_BUSY)));
	EXPECT_EQ(100, count_pages(wanted, 100, CLOCKPOOL_PAGE_RESIDENT | CLOCKPOOL_PAGE_AHEAD));
	EXPECT_TRUE(verify(self->memory, 1000, 100, 1));
	EXPECT_EQ(misses, pool_stat("misses"));
	EXPECT_EQ(100, disk_io_since(0, self->io).pages_read);
	EXPECT_LE(disk_io_since(0, self->io).reads, 10);
}

TEST_F(readahead, prefetch_takes_a_quarter_of_the_pool_at_most)
{
	char *untouched = map_new(10, MAP_SHARED);

	ASSERT_EQ(0, range_at(untouched, CLOCKPOOL_IOC_PREFETCH, 10));
	ASSERT_EQ(0, range_at(self->memory, CLOCKPOOL_IOC_PREFETCH, PAGES));
	pool_settle();
	EXPECT_EQ(FRAMES / 4, FRAMES - pool_value("free_frames"));
	EXPECT_EQ(0, resident_pages(untouched, 10));
}

TEST_F(readahead, unused_pages_go_first)
{
	const long used = FRAMES / 2, unused = FRAMES / 4;
	char *old = map_new(FRAMES, MAP_SHARED);

	/* A plain clock would take the older pages first. */
	ASSERT_EQ(0, madvise(old, FRAMES * PAGE, MADV_RANDOM));
	fill(old, 0, used, 2);
	ASSERT_EQ(0, range_at(self->memory, CLOCKPOOL_IOC_PREFETCH, unused));
	pool_settle();
	fill(old, used, FRAMES - used - unused / 2, 2);
	pool_settle();

	EXPECT_EQ(used, resident_pages(old, used));
	EXPECT_GE(pool_stat("readahead_unused"), unused / 2);
	EXPECT_EQ(unused - resident_pages(self->memory, unused), pool_stat("readahead_unused"));
}

/* Or the policy would lose a quarter of the pool whenever a stream overshoots. */
TEST_F(readahead, unused_pages_keep_no_others_from_the_policy)
{
	const long start = 2 * FRAMES, window = FRAMES / 16;
	char *unused = self->memory + (PAGES - 16) * PAGE;

	ASSERT_TRUE(walk(self->memory, 0, 1, start));
	ASSERT_EQ(0, range_at(unused, CLOCKPOOL_IOC_PREFETCH, 16));
	/* A settled pool has no page under I/O, which a scan would have to pass by. */
	for (long page = start; page < start + 3 * window; page += window) {
		pool_settle();
		ASSERT_TRUE(walk(self->memory, page, 1, window));
	}
	/* A page's bit is cleared as it joins the policy. */
	EXPECT_EQ(0, count_pages(self->memory + (start + window) * PAGE, window / 4,
				 CLOCKPOOL_PAGE_ACCESSED));
}

FIXTURE(stalled) {
	char *memory;
};

FIXTURE_SETUP(stalled)
{
	pool_load("frames=%ld backing=%s", FRAMES, faulty_create(blank_disk(), 32 * MIB));
	self->memory = map_swapped(MAP_SHARED);
	faulty_stall();
}

FIXTURE_TEARDOWN_PARENT(stalled)
{
	EXPECT_TRUE(faulty_teardown());
	small_disk_remove();
}

TEST_F(stalled, prefetch_does_not_wait)
{
	ASSERT_EQ(0, range_at(self->memory, CLOCKPOOL_IOC_PREFETCH, 100));
	EXPECT_EQ(100, count_pages(self->memory, 100, CLOCKPOOL_PAGE_BUSY));
	faulty_resume();
	EXPECT_TRUE(verify(self->memory, 0, 100, 1));
}

static void *read_first_page(void *memory)
{
	return verify(memory, 0, 1, 1) ? memory : NULL;
}

TEST_F(stalled, waiting_fault_leaves_the_address_space_unlocked)
{
	pthread_t reader;
	void *result;

	ASSERT_EQ(0, pthread_create(&reader, NULL, read_first_page, self->memory));
	ASSERT_TRUE(eventually(page_at(self->memory).flags & CLOCKPOOL_PAGE_BUSY));
	/* This needs mmap_lock, and the lock of the very VMA, for writing. */
	EXPECT_EQ(0, mprotect(self->memory, PAGES * PAGE, PROT_READ));
	faulty_resume();
	ASSERT_EQ(0, pthread_join(reader, &result));
	EXPECT_EQ(self->memory, result);
}

POOL_FIXTURE(exact);

TEST_F(exact, never_reads_ahead)
{
	char *memory;

	pool_load_backed("exact=1 frames=128");
	memory = map_new(256, MAP_SHARED);
	fill(memory, 0, 256, 1);
	ASSERT_EQ(0, madvise(memory, 256 * PAGE, MADV_SEQUENTIAL));
	ASSERT_EQ(0, range_at(memory, CLOCKPOOL_IOC_PREFETCH, 32));
	EXPECT_TRUE(verify(memory, 0, 64, 1));
	EXPECT_EQ(64, pool_stat("page_ins"));
	EXPECT_EQ(256 + 64, pool_stat("misses"));
}

TEST_HARNESS_MAIN
