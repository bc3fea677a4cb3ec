// SPDX-License-Identifier: GPL-2.0-only
/* Private memory: after a fork each side sees its own writes, and all stay in the pool. */
#include <elf.h>
#include <sys/resource.h>

#include "lib/fixture.h"

#define FRAMES	SMALL_POOL
#define PAGES	(4 * FRAMES)
#define QUARTER	(PAGES / 4)

/* A private heap four times the pool, filled with seed 1. */
FIXTURE(private) {
	int fd;
	char *heap;
};

FIXTURE_SETUP(private)
{
	pool_load_backed("frames=%ld", FRAMES);
	self->fd = region_open();
	self->heap = region_map(self->fd, 0, PAGES, MAP_PRIVATE);
	fill(self->heap, 0, PAGES, 1);
}

POOL_TEARDOWN(private)

/* Pages from "first" on, numbered from "base", that hold the pattern of seed 1. */
struct piece {
	char *base;
	long first, pages;
};

/* Of every three pages the parent rewrites one, the child another, and both the third. */
static void rewrite(const struct piece *pieces, int skip, uint64_t seed)
{
	for (; pieces->pages; pieces++)
		/* Backwards, to begin with the pages that were mapped at the fork. */
		for (long page = pieces->first + pieces->pages - 1; page >= pieces->first; page--)
			if (page % 3 != skip)
				fill(pieces->base, page, 1, seed);
}

static bool rewritten(const struct piece *pieces, int skip, uint64_t seed)
{
	for (; pieces->pages; pieces++) {
		for (long page = pieces->first; page < pieces->first + pieces->pages; page++)
			if (!verify(pieces->base, page, 1, page % 3 == skip ? 1 : seed))
				return false;
		if (smaps_kib(pieces->base + pieces->first * PAGE, pieces->pages * PAGE,
			      "Anonymous:"))
			die("a copy escaped the pool");
	}
	return true;
}

/* Forks, lets both sides write, and puts seed 1 back.  A piece of no pages ends the list. */
static bool fork_isolates(const struct piece *pieces)
{
	struct steps *steps = steps_new();
	bool isolated;
	pid_t child;

	for (const struct piece *piece = pieces; piece->pages; piece++)
		fill(piece->base, piece->first + piece->pages - 4, 4, 1);
	child = spawn();
	if (!child) {
		step_await(steps, 1);
		isolated = rewritten(pieces, -1, 1);
		rewrite(pieces, 1, 3);
		_exit(!(rewritten(pieces, 1, 3) && pool_check() && isolated));
	}
	rewrite(pieces, 0, 2);
	step_reach(steps, 1);
	isolated = !reap(child) && rewritten(pieces, 0, 2);
	rewrite(pieces, -1, 1);
	return isolated;
}

#define FORK_ISOLATES(...)	fork_isolates((struct piece[]){ __VA_ARGS__, {} })

TEST_F(private, mappings_are_fresh_and_apart)
{
	char *shared = region_map(self->fd, 0, PAGES, MAP_SHARED), *second;

	EXPECT_TRUE(verify(shared, 0, PAGES, ZEROS));
	fill(shared, 0, PAGES, 2);
	second = region_map(self->fd, 0, PAGES, MAP_PRIVATE);
	EXPECT_TRUE(verify(second, 0, PAGES, ZEROS));
	fill(second, 0, PAGES, 3);
	EXPECT_TRUE(verify(self->heap, 0, PAGES, 1));
	EXPECT_TRUE(verify(shared, 0, PAGES, 2));
	EXPECT_EQ(0, smaps_kib(self->heap, PAGES * PAGE, "Anonymous:"));
	EXPECT_LE(smaps_kib(self->heap, PAGES * PAGE, "Rss:"), FRAMES * PAGE / KIB);
}

TEST_F(private, munmap_frees_its_pages)
{
	unmap(self->heap + QUARTER * PAGE, 3 * QUARTER);
	EXPECT_EQ(QUARTER, pool_value("room") - pool_value("free_room"));
	EXPECT_TRUE(eventually(pool_value("slots") - pool_value("free_slots") <= QUARTER));
	EXPECT_TRUE(verify(self->heap, 0, QUARTER, 1));
}

TEST_F(private, whole)
{
	for (int twice = 0; twice < 2; twice++)
		EXPECT_TRUE(FORK_ISOLATES({ self->heap, 0, PAGES }));
}

TEST_F(private, split)
{
	unmap(self->heap + QUARTER * PAGE, 7);
	ASSERT_EQ(0, madvise(self->heap + 2 * QUARTER * PAGE, 9 * PAGE, MADV_RANDOM));
	ASSERT_EQ(0, mprotect(self->heap + 3 * QUARTER * PAGE, 5 * PAGE,
			      PROT_READ | PROT_WRITE | PROT_EXEC));
	EXPECT_TRUE(FORK_ISOLATES({ self->heap, 0, QUARTER },
				  { self->heap, QUARTER + 7, 3 * QUARTER - 7 }));
}

TEST_F(private, moved_and_moved_back)
{
	char *middle = self->heap + QUARTER * PAGE, *away = address_space(QUARTER);

	move_mapping(middle, QUARTER, away, QUARTER);
	/* Keep the hole for the way back. */
	ASSERT_EQ(middle, mmap(middle, QUARTER * PAGE, PROT_NONE,
			       MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0));
	EXPECT_TRUE(FORK_ISOLATES({ self->heap, 0, QUARTER },
				  { away - QUARTER * PAGE, QUARTER, QUARTER },
				  { self->heap, 2 * QUARTER, 2 * QUARTER }));
	move_mapping(away, QUARTER, middle, QUARTER);
	EXPECT_TRUE(FORK_ISOLATES({ self->heap, 0, PAGES }));
}

TEST_F(private, shrunk_and_grown_again)
{
	ASSERT_EQ(self->heap, mremap(self->heap, PAGES * PAGE, QUARTER * PAGE, 0));
	ASSERT_EQ(self->heap, mremap(self->heap, QUARTER * PAGE, PAGES * PAGE, 0));
	EXPECT_TRUE(verify(self->heap, QUARTER, 3 * QUARTER, ZEROS));
	fill(self->heap, QUARTER, 3 * QUARTER, 1);
	EXPECT_TRUE(FORK_ISOLATES({ self->heap, 0, PAGES }));
}

/* The grown piece now covers the file offsets of the piece that followed it. */
TEST_F(private, piece_grown_over_the_offsets_of_another)
{
	char *grown = move_mapping(self->heap, QUARTER, address_space(PAGES), PAGES);

	EXPECT_TRUE(verify(grown, QUARTER, 3 * QUARTER, ZEROS));
	fill(grown, QUARTER, 3 * QUARTER, 4);
	EXPECT_TRUE(verify(self->heap, QUARTER, 3 * QUARTER, 1));
	fill(grown, QUARTER, 3 * QUARTER, 1);
	EXPECT_TRUE(FORK_ISOLATES({ grown, 0, PAGES }, { self->heap, QUARTER, 3 * QUARTER }));
}

TEST_F(private, piece_grown_in_place_where_another_was)
{
	char *away = address_space(3 * QUARTER);

	move_mapping(self->heap + QUARTER * PAGE, 3 * QUARTER, away, 3 * QUARTER);
	ASSERT_EQ(self->heap, mremap(self->heap, QUARTER * PAGE, PAGES * PAGE, 0));
	EXPECT_TRUE(verify(self->heap, QUARTER, 3 * QUARTER, ZEROS));
	fill(self->heap, QUARTER, 3 * QUARTER, 1);
	EXPECT_TRUE(FORK_ISOLATES({ self->heap, 0, PAGES },
				  { away - QUARTER * PAGE, QUARTER, 3 * QUARTER }));
}

TEST_F(private, child_reshapes_what_it_inherited)
{
	pid_t child = spawn();

	if (!child) {
		char *moved;

		require(!range_at(self->heap, CLOCKPOOL_IOC_DISCARD, QUARTER));
		require(verify(self->heap, 0, QUARTER, ZEROS));
		unmap(self->heap + 3 * QUARTER * PAGE, QUARTER);
		moved = move_mapping(self->heap, 3 * QUARTER, address_space(PAGES), PAGES);
		require(verify(moved, 3 * QUARTER, QUARTER, ZEROS));
		fill(moved, 0, QUARTER, 1);
		fill(moved, 3 * QUARTER, QUARTER, 1);
		_exit(!FORK_ISOLATES({ moved, 0, PAGES }));
	}
	EXPECT_EQ(0, reap(child));
	EXPECT_TRUE(verify(self->heap, 0, PAGES, 1));
}

TEST_F(private, made_writable_only_after_the_fork)
{
	pid_t child;

	ASSERT_EQ(0, mprotect(self->heap, PAGES * PAGE, PROT_READ));
	child = spawn();
	if (!child) {
		/* The resident pages are mapped when mprotect() looks at them. */
		require(verify(self->heap, PAGES - 16, 16, 1));
		require(!mprotect(self->heap, PAGES * PAGE, PROT_READ | PROT_WRITE));
		fill(self->heap, PAGES - 16, 16, 2);
		_exit(0);
	}
	EXPECT_EQ(0, reap(child));
	EXPECT_TRUE(verify(self->heap, 0, PAGES, 1));
}

TEST_F(private, instruction_that_loads_and_stores_a_shared_page)
{
	char *last = self->heap + (PAGES - 1) * PAGE, before = peek(last);
	pid_t child = spawn();

	if (!child) {
		increment(last);
		_exit(peek(last) != (char)(before + 1));
	}
	EXPECT_EQ(0, reap(child));
	EXPECT_EQ(before, peek(last));
}

TEST_F(private, writes_by_the_kernel_are_private_too)
{
	int disk = open(disk_path(1), O_RDWR | O_DIRECT);
	char *last = self->heap + (PAGES - 8) * PAGE;
	pid_t child;

	ASSERT_EQ(4 * PAGE, pwrite(disk, self->heap, 4 * PAGE, 0));
	child = spawn();
	if (!child) {
		require(verify(self->heap, PAGES - 8, 8, 1));
		require(pread(disk, last, 4 * PAGE, 0) == 4 * PAGE && verify(last, 0, 4, 1));
		require(getcwd(last + 4 * PAGE, PAGE));
		require(pwrite(open("/proc/self/mem", O_RDWR), "x", 1, (long)last + 5 * PAGE) == 1);
		_exit(smaps_kib(self->heap, PAGES * PAGE, "Anonymous:") != 0);
	}
	EXPECT_EQ(0, reap(child));
	EXPECT_TRUE(verify(self->heap, 0, PAGES, 1));
}

TEST_F(private, grandchild_outlives_the_child)
{
	struct steps *steps = steps_new();
	bool *intact = shared_memory(PAGE);
	pid_t child = spawn();

	if (!child) {
		fill(self->heap, 0, QUARTER, 2);
		if (!fork()) {
			fill(self->heap, QUARTER, QUARTER, 3);
			step_await(steps, 1);
			*intact = verify(self->heap, 0, QUARTER, 2) &&
				  verify(self->heap, QUARTER, QUARTER, 3) &&
				  verify(self->heap, 2 * QUARTER, 2 * QUARTER, 1);
			step_reach(steps, 2);
			_exit(0);
		}
		fill(self->heap, 0, 3 * QUARTER, 4);
		_exit(0);
	}
	ASSERT_EQ(0, reap(child));
	EXPECT_TRUE(verify(self->heap, 0, PAGES, 1));
	fill(self->heap, 0, PAGES, 5);
	step_reach(steps, 1);
	step_await(steps, 2);
	EXPECT_TRUE(*intact);
}

static pid_t spawn_sleeper(void)
{
	pid_t child = spawn();

	while (!child)
		pause();
	return child;
}

TEST_F(private, fork_does_no_io_and_copies_only_at_a_write)
{
	char *last = self->heap + (PAGES - 1) * PAGE;
	long free_frames, free_slots;
	struct disk_io io;
	pid_t child;

	pool_settle();
	free_frames = pool_value("free_frames");
	free_slots = pool_value("free_slots");
	io = disk_io(0);
	child = spawn_sleeper();
	pool_settle();
	io = disk_io_since(0, io);
	EXPECT_EQ(0, io.reads + io.writes);
	EXPECT_EQ(free_frames, pool_value("free_frames"));
	EXPECT_EQ(free_slots, pool_value("free_slots"));
	EXPECT_TRUE(page_at(last).flags & CLOCKPOOL_PAGE_SHARED);

	EXPECT_TRUE(verify(self->heap, 0, PAGES, 1));
	EXPECT_EQ(0, pool_stat("copies"));
	fill(self->heap, PAGES - 1, 1, 2);
	EXPECT_EQ(1, pool_stat("copies"));
	EXPECT_FALSE(page_at(last).flags & CLOCKPOOL_PAGE_SHARED);

	kill_and_reap(child);
	fill(self->heap, 0, PAGES, 3);
	EXPECT_EQ(1, pool_stat("copies"));
}

TEST_F(private, fork_copies_pinned_pages_and_not_their_pins)
{
	struct steps *steps = steps_new();
	unsigned int frame;
	pid_t child;

	ASSERT_EQ(0, range_at(self->heap, CLOCKPOOL_IOC_PIN, 5));
	frame = page_at(self->heap).frame;
	child = spawn();
	if (!child) {
		step_await(steps, 1);
		_exit(!verify(self->heap, 0, 5, 1) ||
		      count_pages(self->heap, 5, CLOCKPOOL_PAGE_PINNED));
	}
	EXPECT_EQ(5, pool_stat("copies"));
	fill(self->heap, 0, 5, 2);
	EXPECT_EQ(frame, page_at(self->heap).frame);
	EXPECT_EQ(5, pool_value("pinned_frames"));
	step_reach(steps, 1);
	EXPECT_EQ(0, reap(child));
}

TEST_F(private, fork_reserves_for_the_child)
{
	long free_room = pool_value("free_room");
	pid_t child = spawn_sleeper();

	EXPECT_EQ(free_room - PAGES, pool_value("free_room"));
	kill_and_reap(child);
	EXPECT_TRUE(eventually(pool_value("free_room") == free_room));
}

TEST_F(private, fork_without_room_costs_the_parent_nothing)
{
	struct steps *steps = steps_new();
	char *rest = map_new(pool_value("free_room") - 10, MAP_SHARED);
	pid_t child;

	ASSERT_NE(NULL, rest);
	child = spawn();
	if (!child) {
		long lost = 0;

		require(verify(self->heap, 0, PAGES, 1));
		fill(self->heap, 0, 10, 2);
		require(try_poke(self->heap + 10 * PAGE, 1) == SIGBUS);
		require(verify(self->heap, 10, 1, 1));
		step_reach(steps, 1);
		step_await(steps, 2);
		/* What the parent overwrote is gone, never replaced by other bytes. */
		require(verify(self->heap, 0, 10, 2));
		require(count_pages(self->heap, PAGES, CLOCKPOOL_PAGE_LOST) == QUARTER - 10);
		for (long page = 10; page < QUARTER; page++)
			lost += try_peek(self->heap + page * PAGE) == SIGBUS;
		_exit(lost != QUARTER - 10 || !verify(self->heap, QUARTER, 3 * QUARTER, 1));
	}
	step_await(steps, 1);
	fill(self->heap, 0, QUARTER, 3);
	EXPECT_TRUE(pool_check());
	step_reach(steps, 2);
	EXPECT_EQ(0, reap(child));
	EXPECT_TRUE(verify(self->heap, 0, QUARTER, 3));
	EXPECT_TRUE(verify(self->heap, QUARTER, 3 * QUARTER, 1));
}

static const char *find_in_core(const char *core, const char *address, long bytes)
{
	const Elf64_Ehdr *header = (void *)core;
	const Elf64_Phdr *segment = (void *)(core + header->e_phoff);

	for (int i = 0; i < header->e_phnum; i++, segment++)
		if (segment->p_type == PT_LOAD && segment->p_vaddr == (uintptr_t)address &&
		    (long)segment->p_filesz == bytes)
			return core + segment->p_offset;
	die("the core dump lacks the mapping");
}

TEST_F(private, core_dump_includes_the_heap)
{
	const struct rlimit unlimited = { RLIM_INFINITY, RLIM_INFINITY };
	char *shared = map_new(QUARTER, MAP_SHARED), *core;
	pid_t child;
	int fd;

	fill(shared, 0, QUARTER, 2);
	ASSERT_EQ(0, write_text("/proc/sys/kernel/core_pattern", "core"));
	ASSERT_EQ(0, chdir("/dev/shm"));
	child = spawn();
	if (!child) {
		require(!setrlimit(RLIMIT_CORE, &unlimited));
		abort();
	}
	ASSERT_EQ(128 + SIGABRT, reap(child));
	fd = open("core", O_RDONLY);
	ASSERT_EQ(0, unlink("core"));
	core = mmap(NULL, lseek(fd, 0, SEEK_END), PROT_READ, MAP_PRIVATE, fd, 0);
	EXPECT_TRUE(verify(find_in_core(core, self->heap, PAGES * PAGE), 0, PAGES, 1));
	EXPECT_TRUE(verify(find_in_core(core, shared, QUARTER * PAGE), 0, QUARTER, 2));
}

TEST_HARNESS_MAIN
