// SPDX-License-Identifier: GPL-2.0-only
/* Reservations: what mmap promises is kept, and what it does not is refused at once. */
#include "lib/fixture.h"

#define FRAMES	SMALL_POOL
/* All of a 1 MiB disk but the header. */
#define SLOTS	255L

FIXTURE(room) {
	long room;
	int fd;
};

FIXTURE_VARIANT(room) {
	bool backed;
	const char *parameters;
};

FIXTURE_VARIANT_ADD(room, backed) { true, "" };
FIXTURE_VARIANT_ADD(room, exact) { true, "exact=1" };
FIXTURE_VARIANT_ADD(room, no_backing) { false, "" };

FIXTURE_SETUP(room)
{
	if (variant->backed)
		pool_load("frames=%ld backing=%s %s", FRAMES, small_disk(MIB), variant->parameters);
	else
		pool_load("frames=%ld", FRAMES);
	/* A fault that waited for room, instead of failing, would time the test out. */
	ASSERT_EQ(0, pool_set("starve_limit_ms", "600000"));
	self->room = variant->backed ? FRAMES + SLOTS - SPARE_SLOTS : FRAMES;
	self->fd = region_open();
}

POOL_TEARDOWN(room)

static long room_taken(void)
{
	return pool_value("room") - pool_value("free_room");
}

/* Fills pages until one gives SIGBUS, and returns how many did not. */
static long fill_until_refused(char *memory, long pages, uint64_t seed)
{
	long page;

	for (page = 0; page < pages && !try_poke(memory + page * PAGE, 1); page++)
		fill(memory, page, 1, seed);
	return page;
}

TEST_F(room, all_of_it_can_be_reserved_and_used)
{
	uint64_t random = 1;
	char *memory;

	EXPECT_EQ(variant->backed ? SLOTS : 0, pool_value("slots"));
	ASSERT_EQ(self->room, pool_value("room"));
	EXPECT_EQ(NULL, region_try_map(self->fd, 0, self->room + 1, MAP_SHARED));
	EXPECT_EQ(ENOMEM, errno);
	EXPECT_EQ(NULL, region_try_map(self->fd, 0, self->room + 1, MAP_PRIVATE));
	EXPECT_EQ(0, room_taken());

	memory = region_map(self->fd, 0, self->room, MAP_SHARED);
	EXPECT_EQ(0, pool_value("free_room"));
	EXPECT_EQ(FRAMES, pool_value("free_frames"));
	EXPECT_EQ(NULL, region_try_map(region_open(), 0, 1, MAP_SHARED));

	/* Clean pages hold a frame and a slot each, which a full pool cannot afford. */
	fill(memory, 0, self->room, 1);
	EXPECT_TRUE(verify(memory, 0, self->room, 1));
	for (long step = 0; step < 2 * self->room; step++) {
		long page = random_below(&random, self->room);

		ASSERT_TRUE(verify(memory, page, 1, 1));
		if (step % 2)
			fill(memory, page, 1, 1);
	}
	fill(memory, 0, self->room, 2);
	EXPECT_TRUE(verify(memory, 0, self->room, 2));
	EXPECT_EQ(0, pool_stat("sigbus"));
	if (!variant->backed)
		EXPECT_EQ(0, pool_stat("page_outs"));
}

TEST_F(room, is_counted_once_and_given_back)
{
	char *low = region_map(self->fd, 0, 20, MAP_SHARED);
	char *high = region_map(self->fd, 10, 20, MAP_SHARED);

	EXPECT_EQ(30, room_taken());
	fill(low, 0, 4, 1);
	EXPECT_EQ(30, room_taken());
	unmap(high + 15 * PAGE, 5);
	EXPECT_EQ(25, room_taken());

	/* Pages 0 to 3 are touched, and 10 to 24 still mapped. */
	unmap(low, 20);
	EXPECT_EQ(4 + 15, room_taken());
	fill(high, 0, 15, 1);
	ASSERT_EQ(0, region_range(self->fd, CLOCKPOOL_IOC_DISCARD, 0, 30));
	EXPECT_EQ(15, room_taken());
	EXPECT_EQ(15 * PAGE, (long)region_info(self->fd).room);
	unmap(high, 15);
	EXPECT_EQ(0, room_taken());
}

TEST_F(room, noreserve_gets_only_what_is_left)
{
	long left = self->room - 20, killed = field(read_text("/proc/vmstat"), "oom_kill ");
	char *lazy = region_map(self->fd, 0, 2 * self->room, MAP_SHARED | MAP_NORESERVE);
	char *reserved;

	EXPECT_EQ(0, room_taken());
	reserved = map_new(20, MAP_SHARED);
	ASSERT_EQ(left, fill_until_refused(lazy, 2 * self->room, 1));
	EXPECT_EQ(SIGBUS, try_peek(lazy + left * PAGE));
	EXPECT_EQ(2, pool_stat("sigbus"));
	EXPECT_EQ(NULL, getcwd(lazy + left * PAGE, PAGE));
	EXPECT_EQ(EFAULT, errno);

	fill(reserved, 0, 20, 2);
	EXPECT_TRUE(verify(lazy, 0, left, 1));
	EXPECT_TRUE(verify(reserved, 0, 20, 2));

	ASSERT_EQ(0, region_range(self->fd, CLOCKPOOL_IOC_DISCARD, 0, 3));
	EXPECT_EQ(3, fill_until_refused(lazy + left * PAGE, 10, 1));
	EXPECT_EQ(killed, field(read_text("/proc/vmstat"), "oom_kill "));
}

TEST_F(room, growth_reserves_if_it_can)
{
	char *memory = region_map(self->fd, 0, 10, MAP_SHARED), *reserved;

	memory = move_mapping(memory, 10, address_space(30), 20);
	EXPECT_EQ(20, room_taken());
	unmap(memory + 20 * PAGE, 10);
	ASSERT_EQ(memory, mremap(memory, 20 * PAGE, 30 * PAGE, 0));
	poke(memory + 25 * PAGE, 1);
	EXPECT_EQ(30, room_taken());

	reserved = map_new(self->room - 35, MAP_SHARED);
	memory = move_mapping(memory, 30, address_space(60), 60);
	EXPECT_EQ(5, fill_until_refused(memory + 30 * PAGE, 30, 1));
	fill(memory, 0, 30, 1);
	fill(reserved, 0, self->room - 35, 2);
	EXPECT_TRUE(verify(memory, 0, 30, 1));
	EXPECT_TRUE(verify(reserved, 0, self->room - 35, 2));
}

POOL_FIXTURE(lazy);

TEST_F(lazy, terabyte_costs_nothing_until_touched)
{
	const long pages = 1024 * GIB / PAGE, stride = pages / 128 + 1;
	const int kinds[] = { MAP_SHARED, MAP_PRIVATE };

	pool_load_backed("frames=%ld", FRAMES);
	for (size_t i = 0; i < ARRAY_SIZE(kinds); i++) {
		long metadata = pool_value("metadata_bytes");
		char *memory = map_new(pages, kinds[i] | MAP_NORESERVE);

		EXPECT_EQ(0, room_taken());
		EXPECT_LT(pool_value("metadata_bytes") - metadata, 8 * KIB);
		for (long page = 0; page < pages; page += stride)
			fill(memory, page, 1, 1);
		EXPECT_EQ(128, room_taken());
		EXPECT_LT(pool_value("metadata_bytes") - metadata, 128 * 8 * KIB);
		for (long page = 0; page < pages; page += stride)
			ASSERT_TRUE(verify(memory, page, 1, 1));
		EXPECT_TRUE(pool_check());
		unmap(memory, pages);
		ASSERT_TRUE(eventually(room_taken() == 0));
	}
}

TEST_HARNESS_MAIN
