// SPDX-License-Identifier: GPL-2.0-only
/* A region as the buffer of system calls, which read and write it behind the PTEs. */
#include <liburing.h>
#include <sys/socket.h>

#include "lib/fixture.h"

#define FRAMES	64L
#define PAGES	(4 * FRAMES)
#define BATCH	8L

FIXTURE(buffer) {
	char *from, *to;
};

FIXTURE_VARIANT(buffer) {
	int flags;
	const char *bits;
	bool takes_long_pins;
};

FIXTURE_VARIANT_ADD(buffer, shared) { MAP_SHARED, "hardware", true };
FIXTURE_VARIANT_ADD(buffer, private) { MAP_PRIVATE, "hardware", false };
FIXTURE_VARIANT_ADD(buffer, software_bits) { MAP_SHARED, "software", false };

FIXTURE_SETUP(buffer)
{
	pool_load_backed("frames=%ld bits=%s", FRAMES, variant->bits);
	self->from = map_new(PAGES, variant->flags);
	self->to = map_new(PAGES, variant->flags);
	fill(self->from, 0, PAGES, 1);
	/* A write by the kernel that went unnoticed would bring these bytes back. */
	fill(self->to, 0, PAGES, 2);
	evict(self->to, PAGES);
}

POOL_TEARDOWN(buffer)

TEST_F(buffer, socket)
{
	int ends[2];

	ASSERT_EQ(0, socketpair(AF_UNIX, SOCK_STREAM, 0, ends));
	for (long at = 0; at < PAGES * PAGE; at += BATCH * PAGE) {
		ASSERT_EQ(BATCH * PAGE, write(ends[0], self->from + at, BATCH * PAGE));
		ASSERT_EQ(BATCH * PAGE, recv(ends[1], self->to + at, BATCH * PAGE, MSG_WAITALL));
	}
	EXPECT_TRUE(verify(self->to, 0, PAGES, 1));
}

TEST_F(buffer, direct_io_larger_than_the_pool)
{
	int disk = open(disk_path(1), O_RDWR | O_DIRECT);

	ASSERT_EQ(PAGES * PAGE, pwrite(disk, self->from, PAGES * PAGE, 0));
	ASSERT_EQ(PAGES * PAGE, pread(disk, self->to, PAGES * PAGE, 0));
	EXPECT_TRUE(verify(self->to, 0, PAGES, 1));
}

static int read_fixed(struct io_uring *ring, int fd, char *buffer, long bytes)
{
	struct io_uring_cqe *done;

	io_uring_prep_read_fixed(io_uring_get_sqe(ring), fd, buffer, bytes, 0, 0);
	require(io_uring_submit(ring) == 1 && !io_uring_wait_cqe(ring, &done));
	return done->res;
}

TEST_F(buffer, io_uring_fixed_buffer_works_or_is_refused)
{
	struct iovec fixed = { self->to, BATCH * PAGE };
	int file = memfd_create("source", 0), err;
	struct io_uring ring;

	ASSERT_EQ(BATCH * PAGE, write(file, self->from, BATCH * PAGE));
	ASSERT_EQ(0, io_uring_queue_init(2, &ring, 0));
	err = io_uring_register_buffers(&ring, &fixed, 1);
	if (!kernel_at_least(6, 5) || !variant->takes_long_pins) {
		EXPECT_TRUE(err == -EFAULT || err == -EOPNOTSUPP);
		EXPECT_EQ(0, count_pages(self->to, BATCH, CLOCKPOOL_PAGE_HELD));
		EXPECT_TRUE(verify(self->to, 0, PAGES, 2));
		return;
	}
	ASSERT_EQ(0, err);
	EXPECT_TRUE(verify(self->from, 0, PAGES, 1));
	evict(self->to, BATCH);
	EXPECT_EQ(BATCH, count_pages(self->to, BATCH, CLOCKPOOL_PAGE_HELD));
	ASSERT_EQ(BATCH * PAGE, read_fixed(&ring, file, self->to, BATCH * PAGE));

	ASSERT_EQ(0, io_uring_unregister_buffers(&ring));
	ASSERT_TRUE(eventually(!count_pages(self->to, BATCH, CLOCKPOOL_PAGE_HELD)));
	evict(self->to, BATCH);
	EXPECT_EQ(0, resident_pages(self->to, BATCH));
	EXPECT_TRUE(verify(self->to, 0, BATCH, 1));
}

TEST_HARNESS_MAIN
