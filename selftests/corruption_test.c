// SPDX-License-Identifier: GPL-2.0-only
/* With verify=1, a slot that does not hold what was written gives SIGBUS. */
#include <sys/mman.h>

#include "lib/fixture.h"
#include "lib/faulty.h"

FIXTURE(corruption) {
	char *bytes;
	long unit;	/* 4 KiB pages to a frame */
	long pages;
	int raw;	/* the disk beneath the backing */
};

FIXTURE_VARIANT(corruption) {
	const char *parameters;
	unsigned int kind;
};

FIXTURE_VARIANT_ADD(corruption, plain) { "", 0 };
FIXTURE_VARIANT_ADD(corruption, encrypted) { "encrypt=1", 0 };
FIXTURE_VARIANT_ADD(corruption, huge) { "huge_size=8M", CLOCKPOOL_REGION_HUGE };

FIXTURE_SETUP(corruption)
{
	int fd;

	pool_load("frames=64 verify=1 %s backing=%s", variant->parameters,
		  faulty_create(blank_disk(), 128 * MIB));
	fd = variant->kind ? region_create(variant->kind, 0, NULL, 0) : region_open();
	self->unit = region_info(fd).page_size / PAGE;
	self->pages = self->unit == 1 ? 32 : 3 * self->unit;
	self->bytes = region_map(fd, 0, self->pages, MAP_SHARED);
	self->raw = open(disk_path(0), O_RDWR | O_DIRECT);
	fill(self->bytes, 0, self->pages, 1);
	evict(self->bytes, self->pages);
}

FIXTURE_TEARDOWN_PARENT(corruption)
{
	EXPECT_TRUE(faulty_teardown());
}

static char sector[PAGE] __attribute__((aligned(PAGE)));

static void flip_bit(int raw, long slot, long byte)
{
	require(pread(raw, sector, PAGE, slot * PAGE) == PAGE);
	sector[byte] ^= 0x10;
	require(pwrite(raw, sector, PAGE, slot * PAGE) == PAGE);
}

/* The scan makes read-ahead, not the fault, fetch the bad page. */
TEST_F(corruption, one_flipped_bit_fails_one_page)
{
	long bad = self->pages - self->unit - 1, bad_start = bad - bad % self->unit;
	long slot = page_at(self->bytes + bad * PAGE).slot;

	flip_bit(self->raw, slot, PAGE - 1);
	log_mark();
	EXPECT_TRUE(verify(self->bytes, 0, bad_start, 1));
	EXPECT_EQ(try_peek(self->bytes + bad * PAGE), SIGBUS);
	EXPECT_EQ(try_poke(self->bytes + bad * PAGE, 1), SIGBUS);
	EXPECT_TRUE(verify(self->bytes, bad + 1, self->unit, 1));
	EXPECT_GE(pool_stat("verify_errors"), 2);
	EXPECT_NE(strstr(log_lines(), "checksum"), NULL);

	flip_bit(self->raw, slot, PAGE - 1);
	EXPECT_TRUE(verify(self->bytes, 0, self->pages, 1));
}

TEST_F(corruption, bytes_of_another_slot_are_refused_until_discard)
{
	char *victim = self->bytes + self->unit * PAGE;

	require(pread(self->raw, sector, PAGE, page_at(self->bytes).slot * PAGE) == PAGE);
	require(pwrite(self->raw, sector, PAGE, page_at(victim).slot * PAGE) == PAGE);
	EXPECT_EQ(try_peek(victim), SIGBUS);

	EXPECT_EQ(range_at(victim, CLOCKPOOL_IOC_DISCARD, self->unit), 0);
	EXPECT_TRUE(verify(self->bytes, self->unit, self->unit, ZEROS));
}

TEST_F(corruption, dropped_write_does_not_bring_old_bytes_back)
{
	faulty_flakey("0 600 1 drop_writes");
	fill(self->bytes, 0, self->unit, 2);
	evict(self->bytes, self->unit);
	faulty_heal();
	EXPECT_EQ(try_peek(self->bytes), SIGBUS);
	EXPECT_GT(pool_stat("verify_errors"), 0);
}

TEST_HARNESS_MAIN
