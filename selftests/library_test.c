// SPDX-License-Identifier: GPL-2.0-only
/* Each call of libclockpool reaches the ioctl it stands for. */
#include <clockpool.h>
#include <sys/mman.h>

#include "lib/fixture.h"

#define PAGES	8

POOL_FIXTURE(library);

static char *map(int fd, long bytes, int flags)
{
	char *memory = mmap(NULL, bytes, PROT_READ | PROT_WRITE, flags, fd, 0);

	require(memory != MAP_FAILED);
	return memory;
}

static unsigned int flags_of(int fd, const char *address)
{
	struct clockpool_page page;

	require(!clockpool_query_at(fd, address, PAGE, &page));
	return page.flags;
}

TEST_F(library, pages_by_offset)
{
	struct clockpool_page pages[PAGES];
	struct clockpool_info info;
	char *memory;
	int fd;

	pool_load_backed("size=1M");
	fd = clockpool_open();
	EXPECT_EQ(fcntl(fd, F_GETFD), FD_CLOEXEC);
	memory = map(fd, PAGES * PAGE, MAP_SHARED);
	fill(memory, 0, PAGES, 1);

	ASSERT_EQ(clockpool_pin(fd, PAGE, 2 * PAGE), 0);
	ASSERT_EQ(clockpool_unpin(fd, PAGE, PAGE), 0);
	ASSERT_EQ(clockpool_evict(fd, 0, PAGES * PAGE), 0);
	ASSERT_EQ(clockpool_discard(fd, 7 * PAGE, PAGE), 0);
	ASSERT_EQ(clockpool_query(fd, 0, PAGES * PAGE, pages), 0);
	for (int page = 0; page < PAGES; page++)
		EXPECT_EQ(!!(pages[page].flags & CLOCKPOOL_PAGE_RESIDENT), page == 2);
	ASSERT_EQ(clockpool_info(fd, &info), 0);
	EXPECT_EQ((long)info.pinned, PAGE);
	EXPECT_EQ((long)info.swapped, 6 * PAGE);

	ASSERT_EQ(clockpool_prefetch(fd, 4 * PAGE, PAGE), 0);
	EXPECT_TRUE(eventually(flags_of(fd, memory + 4 * PAGE) & CLOCKPOOL_PAGE_RESIDENT));
	EXPECT_TRUE(verify(memory, 0, 7, 1));
	EXPECT_TRUE(verify(memory, 7, 1, ZEROS));
	EXPECT_EQ(clockpool_evict(fd, 1, PAGE), -1);
	EXPECT_EQ(errno, EINVAL);
}

TEST_F(library, pages_by_address)
{
	struct clockpool_info info;
	char *memory;
	int fd;

	pool_load_backed("size=1M");
	memory = map(clockpool_open(), PAGES * PAGE, MAP_PRIVATE);
	fill(memory, 0, PAGES, 1);
	fd = clockpool_open();

	ASSERT_EQ(clockpool_pin_at(fd, memory + PAGE, 2 * PAGE), 0);
	ASSERT_EQ(clockpool_unpin_at(fd, memory + PAGE, PAGE), 0);
	ASSERT_EQ(clockpool_evict_at(fd, memory, PAGES * PAGE), 0);
	ASSERT_EQ(clockpool_discard_at(fd, memory + 7 * PAGE, PAGE), 0);
	EXPECT_TRUE(flags_of(fd, memory + 2 * PAGE) & CLOCKPOOL_PAGE_PINNED);
	ASSERT_EQ(clockpool_info_at(fd, memory, &info), 0);
	EXPECT_EQ((long)info.resident, PAGE);

	ASSERT_EQ(clockpool_prefetch_at(fd, memory + 4 * PAGE, PAGE), 0);
	EXPECT_TRUE(eventually(flags_of(fd, memory + 4 * PAGE) & CLOCKPOOL_PAGE_RESIDENT));
	EXPECT_TRUE(verify(memory, 0, 7, 1));
	EXPECT_TRUE(verify(memory, 7, 1, ZEROS));
}

static unsigned int kind_of(int region)
{
	struct clockpool_info info;

	require(region >= 0 && !clockpool_info(region, &info));
	return info.kind;
}

TEST_F(library, kinds_of_region)
{
	unsigned char key[CLOCKPOOL_KEY_MAX + 1] = { 1 };
	unsigned int kind;
	int file;

	pool_load_backed("size=1M huge_size=8M");
	EXPECT_EQ(kind_of(clockpool_open_huge()), CLOCKPOOL_REGION_HUGE);

	mount_new("ext4");
	file = open(MOUNT_POINT "/file", O_RDWR | O_CREAT, 0600);
	ASSERT_EQ(ftruncate(file, PAGE), 0);
	for (kind = CLOCKPOOL_REGION_FILE_READ; kind <= CLOCKPOOL_REGION_FILE_SHARED; kind <<= 1) {
		EXPECT_EQ(kind_of(clockpool_open_file(file, kind)), kind);
		EXPECT_EQ(kind_of(clockpool_open_encrypted(file, kind, key, 32)),
			  kind | CLOCKPOOL_REGION_ENCRYPTED);
	}

	EXPECT_EQ(clockpool_open_file(file, 0), -1);
	EXPECT_EQ(errno, EINVAL);
	EXPECT_EQ(clockpool_open_encrypted(file, CLOCKPOOL_REGION_FILE_READ, key, sizeof(key)), -1);
	EXPECT_EQ(errno, EINVAL);
	close(file);
	EXPECT_EQ(clockpool_open_file(file, CLOCKPOOL_REGION_FILE_READ), -1);
	EXPECT_EQ(errno, EBADF);
}

#define DEAD_STACK_BYTES	8192

/* Whether the stack that the caller's last call used holds the start of @key. */
static __attribute__((noinline)) bool dead_stack_holds(const char *key)
{
	char stack[DEAD_STACK_BYTES];

	asm volatile("" : "=m"(stack));
	return memmem(stack, sizeof(stack), key, 16);
}

static __attribute__((noinline)) int open_deep_in_the_stack(int file, const char *key)
{
	volatile char padding[DEAD_STACK_BYTES / 8];

	padding[0] = 0;
	return clockpool_open_encrypted(file, CLOCKPOOL_REGION_FILE_READ, key, 32) + padding[0];
}

TEST_F(library, key_is_wiped)
{
	static const char key[] = "a key of thirty-two bytes, no less";
	bool left_behind;
	int file, region;

	pool_load("size=1M");
	file = open(disk_path(1), O_RDONLY);
	region = open_deep_in_the_stack(file, key);
	left_behind = dead_stack_holds(key);
	EXPECT_GE(region, 0);
	EXPECT_FALSE(left_behind);
}

/* More accounts than the library's first guess. */
TEST_F(library, accounts)
{
	struct clockpool_account *accounts;
	int fd, count, limited = 0, joined = 0;

	pool_load_backed("size=8M");
	fd = clockpool_open();
	for (int uid = 1000; uid < 1100; uid++)
		ASSERT_EQ(clockpool_limit(fd, uid, MIB, 2 * MIB), 0);
	EXPECT_EQ(clockpool_join(fd, "a-name-of-thirty-two-characters-", 0, 0, 0), -1);
	EXPECT_EQ(errno, ENAMETOOLONG);
	ASSERT_EQ(clockpool_join(fd, "mine", MIB, 2 * MIB, 3 * MIB), 0);

	count = clockpool_accounts(fd, 0, &accounts);
	for (int i = 0; i < count; i++) {
		const struct clockpool_account *account = &accounts[i];

		limited += account->kind == CLOCKPOOL_ACCOUNT_USER && account->max == MIB &&
			   account->room_max == 2 * MIB;
		joined += !strcmp(account->name, "mine") && account->min == MIB &&
			  account->max == 2 * MIB && account->room_max == 3 * MIB;
	}
	EXPECT_EQ(limited, 100);
	EXPECT_EQ(joined, 1);
}

TEST_F(library, the_whole_pool)
{
	struct clockpool_refaults refaults;
	struct clockpool_frame frames[4];
	struct clockpool_frames clock;
	long returned = 0;
	char *memory;
	int fd;

	pool_load_backed("frames=4 exact=1");
	EXPECT_EQ(clockpool_state(), CLOCKPOOL_STATE_IDLE);
	EXPECT_EQ(clockpool_wait_state(CLOCKPOOL_STATE_THRASHING, 10), 0);
	fd = clockpool_open();
	memory = map(fd, 5 * PAGE, MAP_SHARED);
	fill(memory, 0, 5, 1);
	ASSERT_EQ(clockpool_frames(fd, 0, 0, 4, frames, &clock), 4);
	EXPECT_EQ((long)frames[0].page, 4);
	EXPECT_EQ((long)clock.hand, 1);

	peek(memory);
	ASSERT_EQ(clockpool_refaults(fd, &refaults), 0);
	for (int bucket = 0; clockpool_bucket_start(bucket) <= 2; bucket++)
		returned += refaults.buckets[bucket];
	EXPECT_EQ((long)refaults.first_touches, 5);
	EXPECT_EQ(returned, 1);
}

TEST_HARNESS_MAIN
