// SPDX-License-Identifier: GPL-2.0-only
/*
 * Memory beside the frames, by the module's own account and by the kernel's.
 * Each figure is a difference between two sizes, so that fixed costs cancel.
 * A debug kernel pads every allocation, and so would prove nothing.
 */
#include "lib/fixture.h"

#define BYTES_PER_FRAME_MAX	96
#define BYTES_PER_SWAPPED_MAX	24
/* What the kernel's totals drift by, with per-CPU slabs and the test's own files. */
#define NOISE			(384 * KIB)

struct cost {
	long reported, measured;
};

static struct cost cost_now(void)
{
	struct cost cost = { .reported = pool_value("metadata_bytes") };
	const char *text;

	/* Let RCU free what is waiting, and the per-CPU counts reach the totals. */
	sleep_ms(200);
	require(!write_text("/proc/sys/vm/stat_refresh", "1"));
	text = read_text("/proc/meminfo");
	cost.measured = KIB * (field(text, "Slab:") + field(text, "VmallocUsed:"));
	return cost;
}

static void judge(struct __test_metadata *_metadata, struct cost before, long count, long limit)
{
	struct cost after = cost_now();
	long reported = after.reported - before.reported;
	long measured = after.measured - before.measured;

	note("%.1f bytes each by metadata_bytes, %.1f by slab and vmalloc",
	     1.0 * reported / count, 1.0 * measured / count);
	EXPECT_LE(reported, limit * count);
	EXPECT_LE(measured, limit * count + NOISE);
	EXPECT_LE(labs(measured - reported), reported / 10 + NOISE);
}

static char *touch_new(long pages)
{
	char *memory = map_new(pages, MAP_SHARED);

	for (long page = 0; page < pages; page++)
		poke(memory + page * PAGE, 1);
	return memory;
}

POOL_FIXTURE(metadata);

FIXTURE_VARIANT(metadata) {
	const char *parameters;
};

FIXTURE_VARIANT_ADD(metadata, plain) { "" };
FIXTURE_VARIANT_ADD(metadata, costliest) { "policy=adaptive verify=1" };

TEST_F(metadata, per_frame)
{
	const long base = 4096, more = 49152;
	struct cost before;

	pool_load("frames=%ld %s", base, variant->parameters);
	before = cost_now();
	pool_load("frames=%ld %s", base + more, variant->parameters);
	touch_new(more);
	judge(_metadata, before, more, BYTES_PER_FRAME_MAX);
}

TEST_F(metadata, per_swapped_page)
{
	const long frames = 1024, more = 49152;
	struct cost before;
	char *memory;

	pool_load("frames=%ld backing=%s %s", frames, small_disk(16 * MIB), variant->parameters);
	unmap(touch_new(2 * frames), 2 * frames);
	before = cost_now();
	ASSERT_TRUE(pool_teardown());

	pool_load("frames=%ld backing=%s %s", frames, small_disk(16 * MIB + more * PAGE),
		  variant->parameters);
	memory = touch_new(more);
	evict(memory, more);
	ASSERT_EQ(more * PAGE, (long)info_at(memory).swapped);
	judge(_metadata, before, more, BYTES_PER_SWAPPED_MAX);
}

TEST_HARNESS_MAIN
