// SPDX-License-Identifier: GPL-2.0-only
/* With exact=1 the pool is the textbook clock, run on real page-table bits. */
#include "lib/fixture.h"

#define FRAMES_MAX	64
#define PAGES		256L

static char *load_exact(long frames)
{
	pool_load_backed("exact=1 frames=%ld", frames);
	return map_new(PAGES, MAP_SHARED);
}

/* Reads the pages that the digits name; spaces are for the eye. */
static void refer(char *memory, const char *digits)
{
	for (; *digits; digits++)
		if (*digits != ' ')
			peek(memory + (*digits - '0') * PAGE);
}

/* Each frame's page, or its accessed bit, as a digit. */
static const char *describe_frames(bool bits)
{
	static char digits[FRAMES_MAX + 1];
	struct clockpool_frame frames[FRAMES_MAX];
	long count = list_frames(0, frames, FRAMES_MAX).count;

	for (long i = 0; i < count; i++) {
		if (!frames[i].flags)
			digits[i] = '-';
		else if (bits)
			digits[i] = frames[i].flags & CLOCKPOOL_PAGE_ACCESSED ? '1' : '0';
		else
			digits[i] = '0' + frames[i].page;
	}
	digits[count] = '\0';
	return digits;
}

#define frame_pages()	describe_frames(false)
#define frame_bits()	describe_frames(true)

static long hand(void)
{
	return list_frames(0, NULL, 0).hand;
}

/* Clears this process's bits behind the module's back. */
static void clear_accessed_bits(char *memory)
{
	require(!write_text("/proc/self/clear_refs", "1"));
	/* That flushes no TLB; this does. */
	require(!mprotect(memory, PAGES * PAGE, PROT_NONE));
	require(!mprotect(memory, PAGES * PAGE, PROT_READ | PROT_WRITE));
}

POOL_FIXTURE(clock);

TEST_F(clock, example_with_four_frames)
{
	char *memory = load_exact(4);

	refer(memory, "1234");
	EXPECT_STREQ("1234", frame_pages());
	refer(memory, "5");
	EXPECT_STREQ("5234", frame_pages());
	EXPECT_STREQ("1000", frame_bits());
	refer(memory, "23");
	EXPECT_STREQ("1110", frame_bits());
	refer(memory, "123");
	EXPECT_STREQ("5231", frame_pages());
	EXPECT_EQ(6, pool_stat("misses"));
	EXPECT_EQ(2, pool_stat("evictions"));
}

TEST_F(clock, example_with_staged_bits)
{
	char *memory = load_exact(5);

	refer(memory, "01267");
	clear_accessed_bits(memory);
	refer(memory, "016");
	ASSERT_STREQ("11010", frame_bits());
	ASSERT_EQ(0, hand());

	refer(memory, "5");
	EXPECT_STREQ("01567", frame_pages());
	EXPECT_STREQ("00110", frame_bits());
	EXPECT_EQ(3, hand());
	refer(memory, "714");
	EXPECT_STREQ("41567", frame_pages());
	EXPECT_STREQ("11100", frame_bits());
	EXPECT_EQ(1, hand());
	EXPECT_EQ(7, pool_stat("misses"));
}

TEST_F(clock, example_with_every_bit_set)
{
	char *memory = load_exact(6);
	long scanned, laps;

	refer(memory, "01234567 672345");
	ASSERT_STREQ("111111", frame_bits());
	ASSERT_EQ(2, hand());
	scanned = pool_stat("scanned");
	laps = pool_stat("laps");

	refer(memory, "8");
	EXPECT_STREQ("678345", frame_pages());
	EXPECT_STREQ("001000", frame_bits());
	EXPECT_EQ(6 + 1, pool_stat("scanned") - scanned);
	EXPECT_EQ(1, pool_stat("laps") - laps);
	EXPECT_EQ(3, hand());
}

TEST_F(clock, emptied_pool_starts_again_at_frame_0)
{
	char *memory = load_exact(4);

	refer(memory, "123456");
	ASSERT_EQ(2, hand());
	unmap(memory, PAGES);
	ASSERT_TRUE(eventually(pool_value("free_frames") == 4));
	refer(map_new(PAGES, MAP_SHARED), "78");
	EXPECT_STREQ("78--", frame_pages());
}

TEST_F(clock, one_hand_serves_every_region)
{
	char *first = load_exact(4), *second = map_new(PAGES, MAP_SHARED);

	refer(first, "01");
	refer(second, "23");
	refer(second, "45");
	EXPECT_STREQ("4523", frame_pages());
	refer(first, "6");
	EXPECT_STREQ("4563", frame_pages());
}

TEST_F(clock, samples_and_clears_every_mapping_in_every_process)
{
	char *memory = load_exact(4), *alias = mremap(memory, 0, PAGES * PAGE, MREMAP_MAYMOVE);
	struct steps *steps = steps_new();
	pid_t child;

	refer(memory, "0123");
	refer(alias, "0123");
	child = spawn();
	if (!child) {
		refer(memory, "0123");
		clear_accessed_bits(memory);
		refer(memory, "02");
		step_reach(steps, 1);
		step_await(steps, 2);
		_exit(!verify(memory, 3, 1, ZEROS));
	}
	step_await(steps, 1);
	clear_accessed_bits(alias);
	refer(alias, "12");
	ASSERT_STREQ("1110", frame_bits());

	fill(memory, 4, 1, 1);
	EXPECT_STREQ("0124", frame_pages());
	EXPECT_STREQ("0001", frame_bits());
	/* Nobody's mapping of the victim may lead to its old frame. */
	EXPECT_TRUE(verify(alias, 3, 1, ZEROS));
	step_reach(steps, 2);
	EXPECT_EQ(0, reap(child));
}

TEST_F(clock, finds_the_dirty_bits_of_other_processes)
{
	char *memory = load_exact(4);
	struct steps *steps = steps_new();
	pid_t living, dead;

	refer(memory, "0123");
	living = spawn();
	if (!living) {
		refer(memory, "0");
		fill(memory, 0, 1, 1);
		step_reach(steps, 1);
		pause();
	}
	dead = spawn();
	if (!dead) {
		refer(memory, "1");
		fill(memory, 1, 1, 1);
		_exit(0);
	}
	step_await(steps, 1);
	ASSERT_EQ(0, reap(dead));

	refer(memory, "456789");
	EXPECT_EQ(2, pool_stat("page_outs"));
	EXPECT_TRUE(verify(memory, 0, 2, 1));
	kill_and_reap(living);
}

TEST_F(clock, writes_only_dirty_victims)
{
	char *memory = load_exact(4);
	struct disk_io before = disk_io(0), io;

	/* Never written: no slot and no I/O. */
	refer(memory, "01234567 0123");
	EXPECT_EQ(pool_value("slots"), pool_value("free_slots"));
	EXPECT_EQ(0, pool_stat("page_ins") + pool_stat("page_outs"));

	/* Dirty by a store that took no fault. */
	fill(memory, 0, 2, 1);
	refer(memory, "4567");
	EXPECT_EQ(2, pool_stat("page_outs"));
	EXPECT_EQ(pool_value("slots") - 2, pool_value("free_slots"));

	/* Read back, so clean; then one of them dirty again. */
	refer(memory, "0123 4567 01");
	EXPECT_EQ(2, pool_stat("page_outs"));
	fill(memory, 1, 1, 2);
	refer(memory, "234567");
	EXPECT_EQ(3, pool_stat("page_outs"));

	EXPECT_TRUE(verify(memory, 0, 1, 1));
	EXPECT_TRUE(verify(memory, 1, 1, 2));
	io = disk_io_since(0, before);
	EXPECT_EQ(3, io.pages_written);
	EXPECT_EQ(6, io.pages_read);
}

TEST_F(clock, skips_pinned_frames)
{
	char *memory = load_exact(16);

	ASSERT_EQ(0, range_at(memory + PAGE, CLOCKPOOL_IOC_PIN, 1));
	fill(memory, 2, 64, 1);
	EXPECT_EQ(0U, page_at(memory + PAGE).frame);
	ASSERT_EQ(0, range_at(memory + PAGE, CLOCKPOOL_IOC_UNPIN, 1));
	fill(memory, 2, 64, 1);
	EXPECT_EQ(0, resident_pages(memory + PAGE, 1));
}

/* The clock of the textbooks, sharing nothing with the module or the simulator. */
struct model {
	long frames, filled, hand;
	struct {
		long page;
		bool accessed, dirty;
	} frame[FRAMES_MAX];
	bool on_disk[PAGES];
	long misses, evictions, page_ins, page_outs, scanned;
};

static void model_evict(struct model *m)
{
	for (m->scanned++; m->frame[m->hand].accessed; m->scanned++) {
		m->frame[m->hand].accessed = false;
		m->hand = (m->hand + 1) % m->frames;
	}
	m->evictions++;
	if (m->frame[m->hand].dirty) {
		m->page_outs++;
		m->on_disk[m->frame[m->hand].page] = true;
	}
}

static void model_refer(struct model *m, long page, bool write)
{
	long at = 0;

	while (at < m->filled && m->frame[at].page != page)
		at++;
	if (at == m->filled) {
		if (m->filled < m->frames)
			m->filled++;
		else
			model_evict(m);
		m->misses++;
		m->page_ins += m->on_disk[page];
		at = m->hand;
		m->hand = (at + 1) % m->frames;
		m->frame[at].page = page;
		m->frame[at].dirty = false;
	}
	m->frame[at].accessed = true;
	m->frame[at].dirty |= write;
}

POOL_FIXTURE(trace);

FIXTURE_VARIANT(trace) {
	long frames, pages;
	enum { UNIFORM, SKEWED, LOOP } shape;
	const char *bits;
	uint64_t seed;
};

FIXTURE_VARIANT_ADD(trace, uniform_tiny) { 4, 7, UNIFORM, "hardware", 1 };
FIXTURE_VARIANT_ADD(trace, uniform) { 64, 100, UNIFORM, "hardware", 2 };
FIXTURE_VARIANT_ADD(trace, skewed) { 37, PAGES, SKEWED, "hardware", 3 };
FIXTURE_VARIANT_ADD(trace, loop) { 16, 20, LOOP, "hardware", 4 };
FIXTURE_VARIANT_ADD(trace, skewed_software) { 37, PAGES, SKEWED, "software", 5 };

TEST_F(trace, matches_the_model)
{
	struct model model = { .frames = variant->frames };
	struct clockpool_frame frames[FRAMES_MAX];
	uint64_t random = variant->seed;
	char values[PAGES] = {}, *memory;

	pool_load_backed("exact=1 frames=%ld bits=%s", variant->frames, variant->bits);
	memory = map_new(PAGES, MAP_SHARED);
	for (long step = 0; step < 1200; step++) {
		long page = random_below(&random, variant->pages);
		bool write = random_below(&random, 10) < 3;

		if (variant->shape == SKEWED)
			page >>= random_below(&random, 6);
		else if (variant->shape == LOOP && step % 4)
			page = step % variant->pages;

		model_refer(&model, page, write);
		if (write) {
			values[page] = 1 + step % 100;
			poke(memory + page * PAGE, values[page]);
		} else {
			ASSERT_EQ(values[page], peek(memory + page * PAGE));
		}
	}

	EXPECT_EQ(model.misses, pool_stat("misses"));
	EXPECT_EQ(model.page_outs, pool_stat("page_outs"));
	EXPECT_EQ(model.page_ins, pool_stat("page_ins"));
	EXPECT_EQ(model.evictions, pool_stat("evictions"));
	EXPECT_EQ(model.scanned, pool_stat("scanned"));
	EXPECT_EQ(model.scanned / model.frames, pool_stat("laps"));
	EXPECT_EQ(model.hand, (long)list_frames(0, frames, FRAMES_MAX).hand);
	for (long i = 0; i < model.frames; i++) {
		ASSERT_EQ(model.frame[i].page, (long)frames[i].page);
		ASSERT_EQ(model.frame[i].accessed, !!(frames[i].flags & CLOCKPOOL_PAGE_ACCESSED));
		ASSERT_EQ(model.frame[i].dirty, !!(frames[i].flags & CLOCKPOOL_PAGE_DIRTY));
	}
}

TEST_HARNESS_MAIN
