// SPDX-License-Identifier: GPL-2.0-only
/* Nothing that one program does may break what another was promised. */
#include <limits.h>
#include <linux/fs.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>

#include "lib/fixture.h"
#include "lib/faulty.h"
#include "lib/victim.h"

#define FRAMES		256
#define JOBS_MAX	256
#define SNAPSHOTS_MAX	1024
#define I386_MREMAP	163

static int freeze(unsigned long command)
{
	int folder = open(MOUNT_POINT, O_RDONLY), err = ioctl(folder, command, 0);

	close(folder);
	return err;
}

FIXTURE(promise) {};
FIXTURE_SETUP(promise) {}

FIXTURE_TEARDOWN_PARENT(promise)
{
	freeze(FITHAW);
	EXPECT_TRUE(faulty_teardown());
	small_disk_remove();
}

static char *map_new_file(unsigned int kind, long pages)
{
	int file = open(MOUNT_POINT "/data", O_RDWR | O_CREAT, 0600);

	require(!fallocate(file, 0, 0, pages * PAGE));
	return region_map(region_create(kind, file, NULL, 0), 0, pages, MAP_SHARED);
}

static void use_pages(long pages)
{
	char *bytes = map_new(pages, MAP_SHARED);

	fill(bytes, 0, pages, 1);
	require(verify(bytes, 0, pages, 1));
}

TEST_F(promise, frozen_file_does_not_starve_others)
{
	pid_t writer;
	char *bytes;

	mount_new("ext4");
	pool_load_backed("frames=%d", FRAMES);
	bytes = map_new_file(CLOCKPOOL_REGION_FILE_SHARED, 4 * FRAMES);
	fill(bytes, 0, FRAMES, 1);
	require(!freeze(FIFREEZE));

	writer = in_child(fill(bytes, 0, 4 * FRAMES, 2));
	ASSERT_TRUE(blocks(writer));
	EXPECT_EQ(reap(in_child(use_pages(2 * FRAMES))), 0);

	require(!freeze(FITHAW));
	EXPECT_EQ(reap(writer), 0);
	EXPECT_TRUE(verify(bytes, 0, 4 * FRAMES, 2));
}

TEST_F(promise, pinned_file_pages_leave_reserved_pages_their_room)
{
	char *bytes;

	mount_new("ext4");
	pool_load("frames=%d backing=%s", FRAMES, small_disk(MIB));
	require(!pool_set("starve_limit_ms", "1000"));
	bytes = map_new_file(CLOCKPOOL_REGION_FILE_SHARED, FRAMES / 2);
	ASSERT_EQ(range_at(bytes, CLOCKPOOL_IOC_PIN, FRAMES / 2), 0);
	use_pages(pool_value("free_room"));
}

TEST_F(promise, job_can_use_all_that_it_may_reserve)
{
	long pages;
	char *bytes;
	int fd;

	pool_load("frames=%d backing=%s", 4 * FRAMES, small_disk(2 * MIB));
	require(!pool_set("starve_limit_ms", "1000") && !job_join("capped", 0, MIB, 0));
	fd = region_open();
	for (pages = pool_value("room"); !(bytes = region_try_map(fd, 0, pages, MAP_SHARED));)
		pages -= 8;
	EXPECT_GT(pages, MIB / PAGE);
	fill(bytes, 0, pages, 1);
	EXPECT_TRUE(verify(bytes, 0, pages, 1));
}

static int sleep_for_ever(void *unused __attribute__((unused)))
{
	return syscall(SYS_pause);
}

/* The kernel clears that word at exit, when no signal can reach the task any more. */
TEST_F(promise, exit_does_not_wait_for_ever_for_a_page_of_its_own)
{
	static char stack[64 * KIB];
	pid_t child;
	char *word;

	pool_load("frames=%d backing=%s", FRAMES, faulty_create(blank_disk(), 4 * MIB));
	require(!pool_set("starve_limit_ms", "200"));
	word = map_new(1, MAP_SHARED);
	poke(word, 1);
	evict(word, 1);
	faulty_stall();

	/* It does so only in an address space that has other users: ours. */
	child = clone(sleep_for_ever, stack + sizeof(stack),
		      CLONE_VM | CLONE_CHILD_CLEARTID | SIGCHLD, NULL, NULL, NULL, word);
	EXPECT_TRUE(dies_when_killed(child));
	faulty_resume();
	EXPECT_GT(pool_stat("reads"), 0);
}

TEST_F(promise, jobs_of_a_user_are_limited)
{
	char name[CLOCKPOOL_NAME_MAX];
	int jobs, err;

	pool_load_backed("frames=%d", FRAMES);
	control_fd();
	for (jobs = 0; jobs <= JOBS_MAX; jobs++) {
		snprintf(name, sizeof(name), "job-%d", jobs);
		err = job_join(name, 0, 0, 0);
		if (err)
			break;
		/* A region keeps its job alive. */
		region_open();
	}
	EXPECT_EQ(err, -EUSERS);
	EXPECT_EQ(jobs, JOBS_MAX);
}

TEST_F(promise, snapshots_of_one_page_are_limited)
{
	int fd, count = 0, ret;
	char *bytes;

	require(!setrlimit(RLIMIT_NOFILE, &(struct rlimit) { 4096, 4096 }));
	pool_load_backed("frames=%d", FRAMES);
	fd = region_open();
	bytes = region_map(fd, 0, 1, MAP_SHARED);
	fill(bytes, 0, 1, 1);
	evict(bytes, 1);
	while ((ret = region_snapshot(fd)) >= 0 && count <= SNAPSHOTS_MAX)
		count++;
	EXPECT_EQ(ret, -ENOMEM);
	EXPECT_GE(count, SNAPSHOTS_MAX - 1);
	EXPECT_TRUE(verify(bytes, 0, 1, 1));
}

TEST_F(promise, mapping_grown_past_the_last_offset_gets_no_page)
{
	char *place = mmap(NULL, 4 * PAGE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	pool_load_backed("frames=%d", FRAMES);
	ASSERT_EQ(mmap(place, PAGE, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED, region_open(),
		       LLONG_MAX - 2 * PAGE + 1), place);
	unmap(place + PAGE, 3);
	ASSERT_EQ(mremap(place, PAGE, 4 * PAGE, 0), place);

	EXPECT_EQ(try_poke(place + 3 * PAGE, 1), SIGBUS);
	EXPECT_LT(range_at(place + 3 * PAGE, CLOCKPOOL_IOC_PIN, 1), 0);
	EXPECT_EQ(pool_value("pinned_frames"), 0);
	EXPECT_EQ(try_poke(place, 1), 0);
}

/* The kernel ignores the upper half of each register in a 32-bit system call. */
TEST_F(promise, mremap_of_32_bits_moves_what_the_kernel_moves)
{
	char *from = (char *)0x20000000, *to = (char *)0x30000000, *decoy = from + 4 * GIB;
	int flags = MAP_PRIVATE | MAP_FIXED_NOREPLACE, fd;
	long result = I386_MREMAP;

	pool_load_backed("frames=%d", FRAMES);
	fd = region_open();
	ASSERT_EQ(mmap(from, 4 * PAGE, PROT_READ | PROT_WRITE, flags, fd, 0), from);
	fill(from, 0, 4, 1);
	ASSERT_EQ(mremap(from + 2 * PAGE, 2 * PAGE, 2 * PAGE, MREMAP_MAYMOVE | MREMAP_FIXED, decoy),
		  decoy);

	asm volatile("int $0x80" : "+a" (result)
		     : "b" (decoy), "c" (2 * PAGE), "d" (2 * PAGE),
		       "S" (MREMAP_MAYMOVE | MREMAP_FIXED), "D" (to)
		     : "memory", "r8", "r9", "r10", "r11");
	ASSERT_EQ(result, (long)to);
	EXPECT_TRUE(verify(to, 0, 2, 1));
	EXPECT_TRUE(verify(decoy - 2 * PAGE, 2, 2, 1));
}

TEST_HARNESS_MAIN
