// SPDX-License-Identifier: GPL-2.0-only
/* A shared region behaves as memory does, while its pages come and go. */
#include <linux/futex.h>
#include <pthread.h>
#include <sys/ptrace.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>

#include "lib/fixture.h"

#define FRAMES	SMALL_POOL
#define PAGES	(3 * FRAMES)
#define HALF	(PAGES / 2)

/* A filled region three times the pool. */
FIXTURE(region) {
	int fd;
	char *memory;
};

FIXTURE_SETUP(region)
{
	pool_load_backed("frames=%ld", FRAMES);
	self->fd = region_open();
	self->memory = region_map(self->fd, 0, PAGES, MAP_SHARED);
	fill(self->memory, 0, PAGES, 1);
}

POOL_TEARDOWN(region)

TEST_F(region, device_is_for_root_and_for_mapping)
{
	struct stat node;
	char byte = 0;

	ASSERT_EQ(0, stat(POOL_DEVICE, &node));
	EXPECT_EQ((mode_t)(S_IFCHR | 0600), node.st_mode);
	EXPECT_EQ(0U, node.st_uid);
	EXPECT_EQ(-1, read(self->fd, &byte, 1));
	EXPECT_EQ(-1, write(self->fd, &byte, 1));
	EXPECT_TRUE(strstr(read_text("/proc/self/maps"), " /dev/clockpool (deleted)"));
}

TEST_F(region, never_shows_the_bytes_of_another)
{
	char *second = map_new(PAGES, MAP_SHARED), *third;

	EXPECT_TRUE(verify(second, 0, PAGES, ZEROS));
	fill(second, 0, PAGES, 2);
	EXPECT_TRUE(verify(self->memory, 0, PAGES, 1));
	EXPECT_TRUE(verify(second, 0, PAGES, 2));

	/* The third inherits used frames and slots, and writes only a byte of each. */
	unmap(second, PAGES);
	third = map_new(PAGES, MAP_SHARED);
	for (long page = 0; page < PAGES; page++)
		poke(third + page * PAGE, 1);
	for (long page = 0; page < PAGES; page++)
		third[page * PAGE] ^= 1;
	EXPECT_TRUE(verify(third, 0, PAGES, ZEROS));
}

TEST_F(region, maps_at_any_offset)
{
	const long offsets[] = { PAGES + 1, (1L << 20) - 3, (1L << 32) - 3, 1L << 40, 1L << 50 };

	for (size_t i = 0; i < ARRAY_SIZE(offsets); i++) {
		char *far = region_map(self->fd, offsets[i], 8, MAP_SHARED);

		EXPECT_TRUE(verify(far, 0, 8, ZEROS));
		fill(far, 0, 8, 2 + i);
		unmap(far, 8);
	}
	EXPECT_TRUE(verify(self->memory, 0, PAGES, 1));
	for (size_t i = 0; i < ARRAY_SIZE(offsets); i++)
		EXPECT_TRUE(verify(region_map(self->fd, offsets[i], 8, MAP_SHARED), 0, 8, 2 + i));
}

TEST_F(region, overlapping_mappings_agree)
{
	char *upper = region_map(self->fd, HALF, PAGES, MAP_SHARED) - HALF * PAGE;

	EXPECT_TRUE(verify(upper, HALF, HALF, 1));
	EXPECT_TRUE(verify(upper, PAGES, HALF, ZEROS));
	for (long page = HALF; page < PAGES; page++) {
		fill(upper, page, 1, 2);
		ASSERT_TRUE(verify(self->memory, page, 1, 2));
	}
	EXPECT_TRUE(verify(self->memory, 0, HALF, 1));
	EXPECT_TRUE(verify(upper, HALF, HALF, 2));
}

#define THREADS	4
#define ROUNDS	3L

static void *count_on_every_page(void *memory)
{
	for (long i = 0; i < ROUNDS * PAGES; i++)
		__atomic_add_fetch((long *)(memory + i % PAGES * PAGE), 1, __ATOMIC_RELAXED);
	return NULL;
}

TEST_F(region, threads_fault_on_the_same_pages)
{
	char *counters = map_new(PAGES, MAP_SHARED);
	pthread_t threads[THREADS];

	for (int i = 0; i < THREADS; i++)
		ASSERT_EQ(0, pthread_create(&threads[i], NULL, count_on_every_page, counters));
	for (int i = 0; i < THREADS; i++)
		ASSERT_EQ(0, pthread_join(threads[i], NULL));
	for (long page = 0; page < PAGES; page++)
		ASSERT_EQ(THREADS * ROUNDS, *(long *)(counters + page * PAGE));
}

TEST_F(region, is_shared_across_fork)
{
	pid_t child = spawn();

	if (!child) {
		require(verify(self->memory, 0, PAGES, 1));
		fill(self->memory, 0, PAGES, 2);
		_exit(0);
	}
	ASSERT_EQ(0, reap(child));
	EXPECT_TRUE(verify(self->memory, 0, PAGES, 2));
}

/* Sends the descriptor, or receives one if given -1. */
static int pass_descriptor(int socket, int fd)
{
	struct {
		struct cmsghdr header;
		int fd;
	} control = { { CMSG_LEN(sizeof(int)), SOL_SOCKET, SCM_RIGHTS }, fd };
	char byte = 0;
	struct iovec data = { &byte, 1 };
	struct msghdr message = {
		.msg_iov = &data, .msg_iovlen = 1,
		.msg_control = &control, .msg_controllen = sizeof(control),
	};

	require((fd < 0 ? recvmsg(socket, &message, 0) : sendmsg(socket, &message, 0)) == 1);
	return control.fd;
}

TEST_F(region, outlives_its_maker_through_a_passed_descriptor)
{
	int sockets[2], fd;
	pid_t child;

	ASSERT_EQ(0, socketpair(AF_UNIX, SOCK_STREAM, 0, sockets));
	child = spawn();
	if (!child) {
		fd = region_open();
		fill(region_map(fd, 0, PAGES, MAP_SHARED), 0, PAGES, 2);
		pass_descriptor(sockets[0], fd);
		_exit(0);
	}
	ASSERT_EQ(0, reap(child));
	EXPECT_TRUE(verify(self->memory, 0, PAGES, 1));
	fd = pass_descriptor(sockets[1], -1);
	EXPECT_TRUE(verify(region_map(fd, 0, PAGES, MAP_SHARED), 0, PAGES, 2));
}

TEST_F(region, lives_until_the_last_descriptor_and_mapping)
{
	char *again;

	unmap(self->memory, PAGES);
	again = region_map(self->fd, 0, PAGES, MAP_SHARED);
	close(self->fd);
	EXPECT_TRUE(verify(again, 0, PAGES, 1));
	EXPECT_EQ(-EWOULDBLOCK, pool_try_unload());
	unmap(again, PAGES);
	EXPECT_TRUE(eventually(pool_value("free_room") == pool_value("room")));
}

TEST_F(region, partial_munmap_keeps_every_page)
{
	unmap(self->memory + 10 * PAGE, 20);
	unmap(self->memory + (PAGES - 5) * PAGE, 5);
	EXPECT_EQ(SIGSEGV, try_peek(self->memory + 10 * PAGE));
	EXPECT_TRUE(verify(self->memory, 0, 10, 1));
	EXPECT_TRUE(verify(self->memory, 30, PAGES - 35, 1));
	EXPECT_TRUE(pool_check());
	EXPECT_TRUE(verify(region_map(self->fd, 0, PAGES, MAP_SHARED), 0, PAGES, 1));
}

TEST_F(region, mremap_moves_grows_shrinks_and_duplicates)
{
	char *place = address_space(2 * PAGES), *twin;

	move_mapping(self->memory, PAGES, place, 2 * PAGES);
	EXPECT_TRUE(pool_check());
	EXPECT_TRUE(verify(place, PAGES, PAGES, ZEROS));
	fill(place, PAGES, PAGES, 1);
	ASSERT_EQ(place, mremap(place, 2 * PAGES * PAGE, HALF * PAGE, 0));
	twin = mremap(place, 0, 2 * PAGES * PAGE, MREMAP_MAYMOVE);
	ASSERT_NE(MAP_FAILED, twin);
	EXPECT_TRUE(verify(twin, 0, 2 * PAGES, 1));
	EXPECT_TRUE(verify(place, 0, HALF, 1));
}

TEST_F(region, mprotect_is_enforced_and_loses_no_write)
{
	char *last = self->memory + (PAGES - 1) * PAGE;

	/* The last pages are resident and dirty, and get evicted while inaccessible. */
	ASSERT_EQ(0, mprotect(self->memory + HALF * PAGE, HALF * PAGE, PROT_NONE));
	EXPECT_EQ(SIGSEGV, try_peek(last));
	evict(self->memory, PAGES);
	EXPECT_EQ(0, resident_pages(last, 1));

	ASSERT_EQ(0, mprotect(self->memory, PAGES * PAGE, PROT_READ));
	EXPECT_TRUE(verify(self->memory, 0, PAGES, 1));
	EXPECT_EQ(SIGSEGV, try_poke(last, 0));

	ASSERT_EQ(0, mprotect(self->memory, PAGES * PAGE, PROT_READ | PROT_WRITE));
	fill(self->memory, PAGES - 1, 1, 2);
	EXPECT_TRUE(verify(self->memory, 0, PAGES - 1, 1));
	EXPECT_TRUE(verify(self->memory, PAGES - 1, 1, 2));
}

TEST_F(region, read_only_descriptor_gives_no_writes)
{
	int fd = open(POOL_DEVICE, O_RDONLY);
	char *memory;

	EXPECT_EQ(NULL, region_try_map(fd, 0, 1, MAP_SHARED));
	EXPECT_EQ(EACCES, errno);
	memory = mmap(NULL, PAGE, PROT_READ, MAP_SHARED, fd, 0);
	ASSERT_NE(MAP_FAILED, memory);
	EXPECT_TRUE(verify(memory, 0, 1, ZEROS));
	EXPECT_EQ(-1, mprotect(memory, PAGE, PROT_READ | PROT_WRITE));
	EXPECT_EQ(-EBADF, region_range(fd, CLOCKPOOL_IOC_DISCARD, 0, 1));
	EXPECT_EQ(-EBADF, range_at(memory, CLOCKPOOL_IOC_DISCARD, 1));
}

TEST_F(region, msync_madvise_and_mlock_keep_the_data)
{
	const int kept[] = { MADV_DONTNEED, MADV_COLD, MADV_PAGEOUT, MADV_WILLNEED };
	const int refused[] = { MADV_FREE, MADV_REMOVE, MADV_WIPEONFORK };

	EXPECT_EQ(0, msync(self->memory, PAGES * PAGE, MS_SYNC));
	EXPECT_EQ(0, msync(self->memory, PAGES * PAGE, MS_ASYNC));
	for (size_t i = 0; i < ARRAY_SIZE(refused); i++)
		EXPECT_EQ(-1, madvise(self->memory, PAGES * PAGE, refused[i]));
	EXPECT_TRUE(verify(self->memory, 0, PAGES, 1));

	for (size_t i = 0; i < ARRAY_SIZE(kept); i++) {
		fill(self->memory, 0, PAGES, 2 + i);
		EXPECT_EQ(0, madvise(self->memory, PAGES * PAGE, kept[i]));
		EXPECT_TRUE(verify(self->memory, 0, PAGES, 2 + i));
	}

	EXPECT_EQ(0, mlock(self->memory, PAGES * PAGE));
	fill(self->memory, 0, PAGES, 1);
	EXPECT_TRUE(verify(self->memory, 0, PAGES, 1));
}

TEST_F(region, futex_waiter_is_found_after_its_page_moved)
{
	int *word = (int *)region_map(self->fd, 5, 1, MAP_SHARED);
	int *alias = (int *)(self->memory + 5 * PAGE);
	pid_t child;

	*word = 0;
	evict((char *)word, 1);
	child = spawn();
	if (!child)
		_exit(syscall(SYS_futex, word, FUTEX_WAIT, 0, NULL, NULL, 0));
	/* A requeue onto the same word counts the waiters and wakes none. */
	ASSERT_TRUE(eventually(syscall(SYS_futex, alias, FUTEX_REQUEUE, 0, 1L, alias, 0) == 1));
	evict(self->memory, PAGES);
	EXPECT_EQ(0, resident_pages((char *)word, 1));
	ASSERT_EQ(1, syscall(SYS_futex, alias, FUTEX_WAKE, 1, NULL, NULL, 0));
	EXPECT_EQ(0, reap(child));
}

TEST_F(region, debugger_reads_and_writes_swapped_pages)
{
	struct iovec local = { malloc(PAGES * PAGE), PAGES * PAGE };
	struct iovec remote = { self->memory, PAGES * PAGE };
	pid_t child = spawn();
	char path[32];
	int mem;

	if (!child) {
		require(!ptrace(PTRACE_TRACEME, 0, 0, 0) && !raise(SIGSTOP));
		_exit(!verify(self->memory, 0, PAGES, 2));
	}
	ASSERT_EQ(child, waitpid(child, NULL, WUNTRACED));
	snprintf(path, sizeof(path), "/proc/%d/mem", child);
	mem = open(path, O_RDWR);
	ASSERT_EQ(PAGES * PAGE, pread(mem, local.iov_base, PAGES * PAGE, (long)self->memory));
	EXPECT_TRUE(verify(local.iov_base, 0, PAGES, 1));
	EXPECT_EQ(*(long *)local.iov_base, ptrace(PTRACE_PEEKDATA, child, self->memory, 0));

	fill(local.iov_base, 0, PAGES, 2);
	ASSERT_EQ(HALF * PAGE, pwrite(mem, local.iov_base, HALF * PAGE, (long)self->memory));
	/* This call pins all of its pages at once, so it gets a few at a time. */
	for (long page = HALF; page < PAGES; page += 8) {
		struct iovec from = { local.iov_base + page * PAGE, 8 * PAGE };
		struct iovec to = { remote.iov_base + page * PAGE, 8 * PAGE };

		ASSERT_EQ(8 * PAGE, process_vm_writev(child, &from, 1, &to, 1, 0));
	}
	ASSERT_EQ(0, ptrace(PTRACE_DETACH, child, 0, 0));
	EXPECT_EQ(0, reap(child));
}

POOL_FIXTURE(paging);

FIXTURE_VARIANT(paging) {
	long frames;
	const char *parameters;
};

FIXTURE_VARIANT_ADD(paging, smallest) { 4, "" };
FIXTURE_VARIANT_ADD(paging, smallest_exact) { 4, "exact=1" };
FIXTURE_VARIANT_ADD(paging, software_bits) { FRAMES, "bits=software" };
FIXTURE_VARIANT_ADD(paging, verified) { FRAMES, "verify=1" };
FIXTURE_VARIANT_ADD(paging, encrypted) { FRAMES, "encrypt=1 verify=1" };

TEST_F(paging, keeps_every_byte)
{
	uint64_t random = 1, seeds[PAGES] = {};
	char *memory;

	pool_load_backed("frames=%ld %s", variant->frames, variant->parameters);
	memory = map_new(PAGES, MAP_SHARED);
	for (long step = 1; step < 3 * PAGES; step++) {
		long page = random_below(&random, PAGES);

		ASSERT_TRUE(verify(memory, page, 1, seeds[page]));
		if (step % 3) {
			seeds[page] = step;
			fill(memory, page, 1, step);
		}
	}
	EXPECT_TRUE(pool_check());
	for (long page = 0; page < PAGES; page++)
		ASSERT_TRUE(verify(memory, page, 1, seeds[page]));
	EXPECT_GT(pool_stat("page_ins"), HALF);
	EXPECT_GT(pool_stat("page_outs"), HALF);
}

TEST_HARNESS_MAIN
