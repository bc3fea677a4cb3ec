// SPDX-License-Identifier: GPL-2.0-only
/* The compressed tier: with a backing, with a failing one, and with none. */
#include <sys/mman.h>

#include "lib/fixture.h"
#include "lib/faulty.h"

#define FRAMES		512L
#define PAGES		(2 * FRAMES)
#define ALL		"compress=lz4 compress_all=1"

/* An eighth of each page is noise, or with @whole all of it. */
static void make_page(uint64_t *words, long page, uint64_t seed, bool whole)
{
	uint64_t state = seed << 32 | page;

	for (long i = 0; i < PAGE / 8; i++)
		words[i] = whole || i < PAGE / 64 ? random_next(&state) : seed;
}

static void store(char *bytes, long first, long pages, uint64_t seed, bool whole)
{
	for (long page = first; page < first + pages; page++)
		make_page((uint64_t *)(bytes + page * PAGE), page, seed, whole);
}

static bool holds(const char *bytes, long first, long pages, uint64_t seed, bool whole)
{
	uint64_t expected[PAGE / 8];

	for (long page = first; page < first + pages; page++) {
		make_page(expected, page, seed, whole);
		if (memcmp(bytes + page * PAGE, expected, PAGE)) {
			note("page %ld is not that of seed %lu", page, seed);
			return false;
		}
	}
	return true;
}

static void read_at_random(const char *bytes, long pages, long reads)
{
	static uint64_t random = 1;

	while (reads--)
		peek(bytes + random_below(&random, pages) * PAGE);
}

static char *filled(long pages, int flags)
{
	char *bytes = map_new(pages, flags);

	store(bytes, 0, pages, 1, false);
	return bytes;
}

FIXTURE(tier) {};

FIXTURE_VARIANT(tier) {
	const char *parameters;
};

FIXTURE_VARIANT_ADD(tier, lz4) { "compress=lz4 policy=adaptive" };
FIXTURE_VARIANT_ADD(tier, zstd) { "compress=zstd encrypt=1 verify=1" };

FIXTURE_SETUP(tier)
{
	pool_load_backed("frames=%ld compress_all=1 %s", FRAMES, variant->parameters);
}

POOL_TEARDOWN(tier)

TEST_F(tier, holds_twice_the_pool_without_the_disk)
{
	struct disk_io before = disk_io(0);
	char *bytes = filled(PAGES, MAP_PRIVATE);

	read_at_random(bytes, PAGES, PAGES);
	EXPECT_TRUE(holds(bytes, 0, PAGES, 1, false));
	EXPECT_EQ(0, disk_io_since(0, before).writes + disk_io_since(0, before).reads);
	pool_settle();
	EXPECT_GE(pool_value("compressed_pages"), PAGES - FRAMES);
	EXPECT_EQ(pool_value("compressed_pages"),
		  count_pages(bytes, PAGES, CLOCKPOOL_PAGE_COMPRESSED));
	EXPECT_EQ(FRAMES, resident_pages(bytes, PAGES) + pool_value("compressed_frames") +
			  pool_value("free_frames"));
	EXPECT_GE(pool_stat("decompressions"), PAGES - FRAMES);
	EXPECT_TRUE(pool_check());
}

TEST_F(tier, pages_that_turn_incompressible_go_to_the_disk)
{
	char *bytes = filled(PAGES, MAP_SHARED);

	store(bytes, 0, PAGES, 2, true);
	EXPECT_TRUE(holds(bytes, 0, PAGES, 2, true));
	evict(bytes, PAGES);
	EXPECT_EQ(0, pool_value("compressed_pages") + pool_value("compressed_frames"));
	EXPECT_GT(pool_stat("incompressible"), 0);
}

TEST_F(tier, fork_and_snapshot_keep_what_they_had)
{
	char *private = filled(PAGES, MAP_PRIVATE), *shared, *snapshot;
	struct steps *steps = steps_new();
	int fd = region_open();
	pid_t child = spawn();

	if (!child) {
		step_await(steps, 1);
		_exit(!holds(private, 0, PAGES, 1, false));
	}
	store(private, 0, PAGES, 2, false);
	step_reach(steps, 1);
	EXPECT_EQ(0, reap(child));
	EXPECT_TRUE(holds(private, 0, PAGES, 2, false));
	unmap(private, PAGES);

	shared = region_map(fd, 0, PAGES, MAP_SHARED);
	store(shared, 0, PAGES, 3, false);
	snapshot = region_map(region_snapshot(fd), 0, PAGES, MAP_SHARED);
	store(shared, 0, PAGES, 4, false);
	EXPECT_TRUE(pool_check());
	EXPECT_TRUE(holds(snapshot, 0, PAGES, 3, false));
	EXPECT_TRUE(holds(shared, 0, PAGES, 4, false));
}

TEST_F(tier, gives_way_to_a_shrink_and_to_pins)
{
	char *bytes = filled(4 * FRAMES, MAP_SHARED);

	ASSERT_GT(pool_value("compressed_frames"), FRAMES / 3);
	EXPECT_EQ(0, range_at(bytes, CLOCKPOOL_IOC_PIN, FRAMES / 2 - 1));
	EXPECT_EQ(0, range_at(bytes, CLOCKPOOL_IOC_UNPIN, FRAMES / 2 - 1));
	EXPECT_EQ(0, pool_set("frames", "32"));
	EXPECT_TRUE(eventually(!pool_value("compressed_frames")));
	EXPECT_GT(pool_stat("spills"), FRAMES);
	EXPECT_TRUE(holds(bytes, 0, 4 * FRAMES, 1, false));
}

POOL_FIXTURE(compress);

TEST_F(compress, parameter_is_checked_and_shown)
{
	EXPECT_TRUE(pool_refuses("compress=gzip is not off, lz4 or zstd", "compress=gzip"));
	pool_load("frames=%ld", FRAMES);
	EXPECT_STREQ("off", pool_text("compress"));
	pool_load("frames=%ld compress=zstd", FRAMES);
	EXPECT_STREQ("zstd", pool_text("compress"));
	pool_load("frames=%ld compress=lz4 exact=1", FRAMES);
	EXPECT_STREQ("off", pool_text("compress"));
}

/* Scripts that insmod the released module load nothing more before it. */
TEST_F(compress, compressor_is_needed_only_to_compress)
{
	/* The newest kernels have it built in. */
	bool absent = !shell("rmmod lz4_compress 2>/dev/null");

	EXPECT_EQ(0, pool_try_load("frames=%ld", FRAMES));
	EXPECT_EQ(absent, pool_refuses("lz4_compress: modprobe it first", "compress=lz4"));
	EXPECT_EQ(0, shell("modprobe lz4_compress"));
}

TEST_F(compress, budget_is_not_escaped)
{
	pool_load_backed("frames=%ld " ALL, FRAMES);
	ASSERT_EQ(0, job_join("capped", 0, FRAMES / 2 * PAGE, 0));
	EXPECT_TRUE(holds(filled(PAGES, MAP_PRIVATE), 0, PAGES, 1, false));
	EXPECT_EQ(0, pool_stat("compressions"));
}

TEST_F(compress, all_of_the_room_can_still_be_used)
{
	char *bytes;
	long room;

	pool_load("frames=%ld " ALL " backing=%s", FRAMES, small_disk(PAGES * PAGE));
	room = pool_value("room");
	bytes = map_new(room, MAP_SHARED | MAP_NORESERVE);
	store(bytes, 0, room, 1, false);
	EXPECT_GT(pool_stat("compressions"), 0);
	store(bytes, 0, room, 2, true);
	EXPECT_TRUE(holds(bytes, 0, room, 2, true));
}

/* Returns how many pages it could store to before a SIGBUS. */
static long store_until_full(char *bytes, long pages, uint64_t seed, bool whole)
{
	long page;

	for (page = 0; page < pages && !try_poke(bytes + page * PAGE, 0); page++)
		store(bytes, page, 1, seed, whole);
	return page;
}

TEST_F(compress, with_no_backing_promises_only_frames)
{
	const long most = 16 * FRAMES, promised = FRAMES / 4;
	char *reserved, *bytes;
	long stored, changed;

	pool_load("frames=%ld compress=lz4 verify=1", FRAMES);
	EXPECT_LE(pool_value("room"), FRAMES);
	EXPECT_EQ(NULL, region_try_map(region_open(), 0, FRAMES + 1, MAP_PRIVATE));
	reserved = map_new(promised, MAP_PRIVATE);

	bytes = map_new(most, MAP_SHARED | MAP_NORESERVE);
	stored = store_until_full(bytes, most, 1, false);
	EXPECT_GT(stored, 3 * FRAMES);
	EXPECT_LT(stored, most);
	EXPECT_TRUE(holds(bytes, 0, stored, 1, false));

	/* A page that has been read must still ask for room before it changes. */
	changed = store_until_full(bytes, stored, 2, true);
	EXPECT_LT(changed, FRAMES);
	store(reserved, 0, promised, 3, true);
	EXPECT_TRUE(pool_check());
	EXPECT_TRUE(holds(reserved, 0, promised, 3, true));
	EXPECT_TRUE(holds(bytes, 0, changed, 2, true));
	EXPECT_TRUE(holds(bytes, changed, stored - changed, 1, false));
}

TEST_F(compress, with_no_backing_forks_share_packets)
{
	char *bytes;
	pid_t child;

	pool_load("frames=%ld compress=lz4 policy=clean-first", FRAMES);
	bytes = filled(PAGES, MAP_PRIVATE | MAP_NORESERVE);
	child = spawn();
	if (!child) {
		store(bytes, 0, FRAMES, 2, false);
		_exit(!holds(bytes, 0, FRAMES, 2, false) ||
		      !holds(bytes, FRAMES, FRAMES, 1, false));
	}
	EXPECT_EQ(0, reap(child));
	EXPECT_TRUE(pool_check());
	EXPECT_TRUE(holds(bytes, 0, PAGES, 1, false));
}

TEST_F(compress, with_no_backing_a_store_after_a_read_takes_room)
{
	char *bytes;
	long room;

	pool_load("frames=%ld compress=lz4", FRAMES);
	bytes = filled(PAGES, MAP_SHARED | MAP_NORESERVE);
	ASSERT_FALSE(page_at(bytes).flags & CLOCKPOOL_PAGE_RESIDENT);
	peek(bytes);
	pool_settle();
	room = pool_value("free_room") + pool_value("compressed_frames");
	poke(bytes, 1);
	EXPECT_EQ(room - 1, pool_value("free_room") + pool_value("compressed_frames"));
}

TEST_F(compress, with_no_backing_a_fork_outlasts_stores_and_discards)
{
	/* Too many for the child to reserve as well. */
	const long pages = FRAMES / 2, half = pages / 2;
	struct steps *steps = steps_new();
	char *bytes;
	pid_t child;

	pool_load("frames=%ld compress=lz4", FRAMES);
	bytes = filled(pages, MAP_PRIVATE);
	child = spawn();
	if (!child) {
		step_await(steps, 1);
		_exit(!holds(bytes, 0, pages, 1, false));
	}
	filled(pages + half, MAP_SHARED | MAP_NORESERVE);
	store(bytes, 0, half, 2, false);
	EXPECT_EQ(0, range_at(bytes + half * PAGE, CLOCKPOOL_IOC_DISCARD, half));
	step_reach(steps, 1);
	EXPECT_EQ(0, reap(child));
	EXPECT_TRUE(holds(bytes, 0, half, 2, false));
}

FIXTURE(bad_disk) {
	const char *path;
};

FIXTURE_SETUP(bad_disk)
{
	self->path = faulty_create(blank_disk(), 128 * MIB);
}

FIXTURE_TEARDOWN_PARENT(bad_disk)
{
	EXPECT_TRUE(faulty_teardown());
}

TEST_F(bad_disk, failed_spill_keeps_the_page)
{
	char *bytes;

	pool_load("frames=%ld " ALL " backing=%s", FRAMES, self->path);
	ASSERT_EQ(0, pool_set("starve_limit_ms", "500"));
	bytes = filled(PAGES, MAP_SHARED);
	faulty_flakey("0 600 1 error_writes");
	EXPECT_EQ(-EBUSY, pool_set("frames", "64"));
	EXPECT_GT(pool_stat("spills"), 0);
	EXPECT_TRUE(pool_check());
	faulty_heal();
	EXPECT_TRUE(eventually(!pool_set("frames", "64")));
	EXPECT_TRUE(holds(bytes, 0, PAGES, 1, false));
}

TEST_F(bad_disk, what_is_stored_can_be_read_while_writes_fail)
{
	char *bytes;

	pool_load("frames=%ld " ALL " backing=%s", FRAMES, self->path);
	ASSERT_EQ(0, pool_set("starve_limit_ms", "1000"));
	bytes = filled(8 * FRAMES, MAP_SHARED);
	evict(bytes, 8 * FRAMES);
	faulty_flakey("0 600 1 error_writes");
	store(bytes, 0, 1, 1, false);
	EXPECT_EQ(-EIO, range_at(bytes, CLOCKPOOL_IOC_EVICT, 1));
	EXPECT_TRUE(holds(bytes, 0, 8 * FRAMES, 1, false));
}

TEST_F(bad_disk, late_spill_never_lands_in_a_reused_slot)
{
	char *bytes;
	pid_t child;

	pool_load("frames=%ld " ALL " backing=%s", FRAMES, self->path);
	bytes = filled(4 * FRAMES, MAP_SHARED);
	faulty_stall();
	child = spawn();
	if (!child) {
		unmap(bytes, 4 * FRAMES);
		_exit(pool_set("frames", "%ld", FRAMES / 2));
	}
	ASSERT_TRUE(eventually(pool_stat("spills")));
	unmap(bytes, 4 * FRAMES);
	EXPECT_TRUE(eventually(!pool_value("compressed_pages")));
	EXPECT_GE(pool_value("slots") - pool_value("free_slots"), pool_stat("spills"));
	faulty_resume();
	EXPECT_EQ(0, reap(child));
}

TEST_F(bad_disk, sizes_itself_to_the_load)
{
	long reads, refaults = 1;
	char *bytes;

	pool_load("frames=%ld compress=lz4 backing=%s", FRAMES, self->path);
	faulty_delay(2, 0);
	bytes = filled(PAGES, MAP_SHARED);
	read_at_random(bytes, PAGES, 2 * PAGES);
	reads = pool_stat("reads");
	read_at_random(bytes, PAGES, 2 * PAGES);
	EXPECT_LT(pool_stat("reads") - reads, PAGES / 4);

	/* A loop that would fit the pool, were it not for the tier. */
	ASSERT_GT(pool_value("compressed_frames"), FRAMES / 8);
	for (int lap = 0; lap < 200 && refaults; lap++) {
		refaults = pool_stat("refaults");
		ASSERT_TRUE(holds(bytes, 0, FRAMES * 7 / 8, 1, false));
		refaults = pool_stat("refaults") - refaults;
	}
	EXPECT_EQ(0, refaults);
	EXPECT_TRUE(holds(bytes, 0, PAGES, 1, false));
}

TEST_HARNESS_MAIN
