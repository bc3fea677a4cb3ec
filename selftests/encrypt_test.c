// SPDX-License-Identifier: GPL-2.0-only
/* The encrypted backing, and encrypted files checked against dm-crypt. */
#include "lib/fixture.h"

#define FRAMES	SMALL_POOL
#define PAGES	(2 * FRAMES)
#define SECRET	"known plaintext "

#define FILE_PATH	MOUNT_POINT "/sealed"
#define KEY_PATH	MOUNT_POINT "/key"
#define PLAIN_NAME	"clockpool-selftest"
#define PLAIN_PATH	"/dev/mapper/" PLAIN_NAME
#define CRYPTSETUP	"DM_DISABLE_UDEV=1 cryptsetup"
#define LAYOUT		"--cipher aes-xts-plain64 --sector-size 4096"

#define ENCRYPTED(kind)	(CLOCKPOOL_REGION_ENCRYPTED | CLOCKPOOL_REGION_FILE_##kind)

static char *read_direct(const char *path, long bytes)
{
	char *data = shared_memory(bytes);
	int fd = open(path, O_RDONLY | O_DIRECT);

	require(read(fd, data, bytes) == bytes);
	close(fd);
	return data;
}

static void write_secrets(char *memory, long pages)
{
	for (long at = 0; at < pages * PAGE; at += strlen(SECRET))
		memcpy(memory + at, SECRET, strlen(SECRET));
}

static bool holds_secret(const char *data, long bytes)
{
	return memmem(data, bytes, SECRET, strlen(SECRET));
}

POOL_FIXTURE(backing);

/* Pages the same text out to a disk with nothing else on it, and returns the disk's bytes. */
static char *page_secrets_out(const char *parameters, long disk_bytes, long *slots)
{
	const char *disk = small_disk(disk_bytes);
	char *memory, *expected = shared_memory(PAGES * PAGE), *raw;

	require(!shell("dd if=/dev/zero of=%s bs=%ld count=1 oflag=direct status=none", disk,
		       disk_bytes));
	pool_load("frames=%ld backing=%s %s", FRAMES, disk, parameters);
	memory = map_new(PAGES, MAP_SHARED);
	write_secrets(memory, PAGES);
	evict(memory, PAGES);
	slots[0] = page_at(memory).slot;
	slots[1] = page_at(memory + PAGE).slot;
	raw = read_direct(disk, disk_bytes);

	write_secrets(expected, PAGES);
	require(!memcmp(memory, expected, PAGES * PAGE));
	unmap(memory, PAGES);
	control_close();
	require(pool_teardown());
	return raw;
}

TEST_F(backing, shows_plaintext_only_without_encryption)
{
	const long bytes = 2 * MIB;
	char *first, *second;
	long slots[2];

	EXPECT_TRUE(holds_secret(page_secrets_out("", bytes, slots), bytes));
	first = page_secrets_out("encrypt=1", bytes, slots);
	EXPECT_FALSE(holds_secret(first, bytes));
	/* Equal blocks look different within a slot, between slots, and at the next load. */
	EXPECT_NE(0, memcmp(first + slots[0] * PAGE, first + slots[0] * PAGE + 16, 16));
	EXPECT_NE(0, memcmp(first + slots[0] * PAGE, first + slots[1] * PAGE, 16));
	second = page_secrets_out("encrypt=1", bytes, slots);
	EXPECT_EQ(NULL, memmem(first, bytes, second + slots[0] * PAGE, 16));
}

TEST_F(backing, hides_huge_pages_too)
{
	const char *disk = small_disk(96 * MIB);
	char *memory;
	long slot;

	pool_load("frames=%ld huge_size=8M encrypt=1 backing=%s", FRAMES, disk);
	memory = region_map(region_create(CLOCKPOOL_REGION_HUGE, 0, NULL, 0), 0, 512, MAP_SHARED);
	write_secrets(memory, 512);
	evict(memory, 512);
	slot = page_at(memory).slot;
	ASSERT_NE(0, slot);
	EXPECT_FALSE(holds_secret(read_direct(disk, slot * PAGE + HUGE_PAGE) + slot * PAGE,
				  HUGE_PAGE));
	EXPECT_TRUE(holds_secret(memory, PAGE));
	EXPECT_EQ(0, memcmp(memory, memory + PAGE, HUGE_PAGE - PAGE));
}

FIXTURE(file) {
	unsigned char key[CLOCKPOOL_KEY_MAX];
	int fd;
};

FIXTURE_VARIANT(file) {
	long key_size;
};

FIXTURE_VARIANT_ADD(file, aes_128) { 32 };
FIXTURE_VARIANT_ADD(file, aes_256) { 64 };

FIXTURE_SETUP(file)
{
	uint64_t random = variant->key_size;
	int key_file;

	mount_reused("ext4");
	pool_load_backed("frames=%ld", FRAMES);
	for (long i = 0; i < variant->key_size; i++)
		self->key[i] = random_next(&random);
	key_file = creat(KEY_PATH, 0600);
	ASSERT_EQ(variant->key_size, write(key_file, self->key, variant->key_size));
	close(key_file);
	self->fd = open(FILE_PATH, O_RDWR | O_CREAT, 0600);
	ASSERT_EQ(0, ftruncate(self->fd, PAGES * PAGE));
}

POOL_TEARDOWN(file)

/* Opens the file through dm-crypt, which goes away again at the descriptor's close. */
static int open_by_cryptsetup(long key_size)
{
	int fd;

	require(!shell("modprobe -a loop dm-crypt"));
	require(!shell(CRYPTSETUP " open --type plain %s --key-size %ld --key-file %s %s %s",
		       LAYOUT, 8 * key_size, KEY_PATH, FILE_PATH, PLAIN_NAME));
	fd = open(PLAIN_PATH, O_RDWR | O_DIRECT | O_CLOEXEC);
	require(fd >= 0 && !shell(CRYPTSETUP " close -q --deferred %s >/dev/null", PLAIN_NAME));
	return fd;
}

TEST_F(file, agrees_with_cryptsetup_both_ways)
{
	char *buffer = shared_memory(PAGES * PAGE), *memory;
	int region = region_create(ENCRYPTED(SHARED), self->fd, self->key, variant->key_size);
	int plain;

	EXPECT_EQ(ENCRYPTED(SHARED), region_info(region).kind);
	memory = region_map(region, 0, PAGES, MAP_SHARED);
	fill(memory, 0, PAGES - 1, 1);
	fill(memory, PAGES - 1, 1, ZEROS);
	ASSERT_EQ(0, msync(memory, PAGES * PAGE, MS_SYNC));
	/* Writing must leave plaintext in the frames. */
	EXPECT_TRUE(verify(memory, PAGES - 9, 8, 1));
	evict(memory, PAGES);

	plain = open_by_cryptsetup(variant->key_size);
	ASSERT_EQ(PAGES * PAGE, pread(plain, buffer, PAGES * PAGE, 0));
	EXPECT_TRUE(verify(buffer, 0, PAGES - 1, 1));
	EXPECT_TRUE(verify(buffer, PAGES - 1, 1, ZEROS));

	fill(buffer, 0, PAGES, 2);
	ASSERT_EQ(PAGES * PAGE, pwrite(plain, buffer, PAGES * PAGE, 0));
	ASSERT_EQ(0, fsync(plain));
	region = region_create(ENCRYPTED(READ), self->fd, self->key, variant->key_size);
	EXPECT_TRUE(verify(region_map(region, 0, PAGES, MAP_PRIVATE), 0, PAGES, 2));
}

TEST_F(file, holds_only_ciphertext)
{
	int region = region_create(ENCRYPTED(SHARED), self->fd, self->key, variant->key_size);
	char *memory = region_map(region, 0, PAGES, MAP_SHARED);

	write_secrets(memory, PAGES);
	ASSERT_EQ(0, fsync(region));
	EXPECT_FALSE(holds_secret(read_direct(FILE_PATH, PAGES * PAGE), PAGES * PAGE));

	/* Nothing tells a wrong key but the nonsense that it gives. */
	self->key[0] ^= 1;
	region = region_create(ENCRYPTED(PRIVATE), self->fd, self->key, variant->key_size);
	EXPECT_FALSE(holds_secret(region_map(region, 0, PAGES, MAP_SHARED), PAGES * PAGE));
}

TEST_F(file, bad_keys_and_sizes_are_refused)
{
	const long size = variant->key_size;

	EXPECT_EQ(-EINVAL, region_create(ENCRYPTED(READ), self->fd, self->key, size - 16));
	EXPECT_EQ(-EINVAL, region_create(ENCRYPTED(READ), self->fd, NULL, 0));
	EXPECT_EQ(-EINVAL, region_create(ENCRYPTED(READ), self->fd, NULL, 128));
	EXPECT_EQ(-EINVAL, region_create(CLOCKPOOL_REGION_FILE_READ, self->fd, self->key, size));
	EXPECT_EQ(-EINVAL, region_create(CLOCKPOOL_REGION_ENCRYPTED, 0, self->key, size));
	ASSERT_EQ(0, ftruncate(self->fd, PAGE + 512));
	EXPECT_EQ(-EINVAL, region_create(ENCRYPTED(READ), self->fd, self->key, size));
}

int main(int argc, char **argv)
{
	return run_keeping_mounts(argc, argv);
}
