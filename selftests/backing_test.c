// SPDX-License-Identifier: GPL-2.0-only
/* What may be a backing, what must be refused, and how it is guarded meanwhile. */
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <linux/fs.h>

#include "lib/fixture.h"

#define FILE_PATH	MOUNT_POINT "/backing"
#define COPY_PATH	MOUNT_POINT "/copy"
#define FILE_BYTES	(4 * MIB)
#define FRAMES		256L

static bool pages_through(long pages)
{
	char *memory = map_new(pages, MAP_SHARED);
	bool intact;

	fill(memory, 0, pages, 1);
	intact = verify(memory, 0, pages, 1);
	unmap(memory, pages);
	return intact && pool_stat("page_ins") >= pages - FRAMES;
}

/* Returns 0 or a negative errno. */
static int put_byte(const char *path, long offset, char byte)
{
	int fd = open(path, O_WRONLY);
	int err = fd < 0 || pwrite(fd, &byte, 1, offset) != 1 || fsync(fd) ? -errno : 0;

	close(fd);
	return err;
}

static const char *page_on_disk(const char *path, long offset)
{
	static char page[PAGE] __attribute__((aligned(PAGE)));
	int fd = open(path, O_RDONLY | O_DIRECT);

	require(pread(fd, page, PAGE, offset) == PAGE);
	close(fd);
	return page;
}

static bool has_header(const char *path, uint32_t first_slot)
{
	struct {
		char magic[32];
		uint32_t version, first_slot;
		char zeros[PAGE - 40];
	} header = { "clockpool backing\n", 1, first_slot, {} };

	return !memcmp(page_on_disk(path, 0), &header, PAGE);
}

POOL_FIXTURE(device);

TEST_F(device, pages_past_the_page_cache_and_loads_again)
{
	const char *disk = small_disk(16 * MIB);

	pool_load("frames=%ld backing=%s", FRAMES, disk);
	EXPECT_EQ(15 * MIB / PAGE, pool_value("slots"));
	EXPECT_TRUE(pages_through(4 * FRAMES));
	EXPECT_EQ(0, cached_pages(disk));
	ASSERT_TRUE(pool_teardown());
	EXPECT_TRUE(has_header(disk, MIB / PAGE));

	pool_load("frames=%ld backing=%s", FRAMES, disk);
	EXPECT_TRUE(verify(map_new(4 * FRAMES, MAP_SHARED), 0, 4 * FRAMES, ZEROS));
}

TEST_F(device, smallest_loads_again_with_old_pages_in_its_first_mib)
{
	const char *disk = small_disk(256 * KIB);
	char *memory;

	pool_load("frames=4 backing=%s", disk);
	EXPECT_EQ(63, pool_value("slots"));
	memory = map_new(32, MAP_SHARED);
	fill(memory, 0, 32, 1);
	unmap(memory, 32);
	ASSERT_TRUE(pool_teardown());
	EXPECT_TRUE(has_header(disk, 1));
	pool_load("frames=4 backing=%s", disk);
}

TEST_F(device, is_closed_to_other_writers_while_loaded)
{
	const char *disk = small_disk(16 * MIB);

	pool_load("frames=4 backing=%s", disk);
	EXPECT_EQ(-ETXTBSY, put_byte(disk, 2 * MIB, 1));
	EXPECT_EQ(-1, open(disk, O_RDONLY | O_EXCL));
	EXPECT_EQ(EBUSY, errno);
	ASSERT_TRUE(pool_teardown());
	EXPECT_EQ(0, put_byte(disk, 2 * MIB, 1));
}

TEST_F(device, with_other_data_needs_force)
{
	const long offsets[] = { 0, 64 * KIB + 64, MIB - 1 };
	const char *disk;

	for (size_t i = 0; i < ARRAY_SIZE(offsets); i++) {
		disk = small_disk(16 * MIB);
		ASSERT_EQ(0, put_byte(disk, offsets[i], 'x'));
		EXPECT_TRUE(pool_refuses("force=1", "frames=4 backing=%s", disk));
		EXPECT_EQ('x', page_on_disk(disk, offsets[i] & -PAGE)[offsets[i] % PAGE]);
	}
	pool_load("frames=4 backing=%s force=1", disk);
	pool_load("frames=4 backing=%s", disk);
	ASSERT_TRUE(pool_teardown());

	/* Some file systems put their signature further in, and leave our header. */
	ASSERT_EQ(0, put_byte(disk, 64 * KIB + 64, 'x'));
	EXPECT_TRUE(pool_refuses("force=1", "frames=4 backing=%s", disk));
}

TEST_F(device, in_use_is_refused_even_with_force)
{
	int claim = open(small_disk(16 * MIB), O_RDONLY | O_EXCL);

	ASSERT_GE(claim, 0);
	EXPECT_TRUE(pool_refuses("in use", "frames=4 force=1 backing=%s1", disk_path(0)));
	EXPECT_TRUE(pool_refuses("in use", "frames=4 force=1 backing=%s", disk_path(0)));

	mount_reused("ext4");
	EXPECT_TRUE(pool_refuses("in use", "frames=4 force=1 backing=%s", disk_path(1)));
	unmount();
	EXPECT_TRUE(pool_refuses("force=1", "frames=4 backing=%s", disk_path(1)));
	EXPECT_EQ(0, mount(disk_path(1), MOUNT_POINT, "ext4", 0, NULL));
}

TEST_F(device, unfit_is_refused)
{
	const char *disk = small_disk(252 * KIB);
	int read_only = 1, fd;

	EXPECT_TRUE(pool_refuses("256 KiB", "frames=4 backing=%s", disk));
	fd = open(small_disk(MIB), O_RDONLY);
	ASSERT_EQ(0, ioctl(fd, BLKROSET, &read_only));
	EXPECT_TRUE(pool_refuses("read-only", "frames=4 backing=%s", disk));
	EXPECT_TRUE(pool_refuses("regular file", "frames=4 backing=/dev/null"));
	EXPECT_TRUE(pool_refuses("regular file", "frames=4 backing=/run"));
	EXPECT_TRUE(pool_refuses("ext4", "frames=4 backing=/proc/self/fd/%d",
				 memfd_create("tmpfs", 0)));
}

static void make_empty_file(bool nocow)
{
	int fd = open(FILE_PATH, O_RDWR | O_CREAT | O_EXCL, 0600);
	int flags = FS_NOCOW_FL;

	require(fd >= 0 && (!nocow || !ioctl(fd, FS_IOC_SETFLAGS, &flags)));
	close(fd);
}

static void clone_file(void)
{
	int from = open(FILE_PATH, O_RDONLY), to = open(COPY_PATH, O_WRONLY);

	require(!ioctl(to, FICLONE, from));
	close(from);
	close(to);
}

FIXTURE(file) {};

FIXTURE_VARIANT(file) {
	const char *type;
};

FIXTURE_VARIANT_ADD(file, ext4) { "ext4" };
FIXTURE_VARIANT_ADD(file, xfs) { "xfs" };
FIXTURE_VARIANT_ADD(file, btrfs) { "btrfs" };

FIXTURE_SETUP(file)
{
	mount_reused(variant->type);
	make_empty_file(!strcmp(variant->type, "btrfs"));
}

POOL_TEARDOWN(file)

static bool refuses_file(const char *cause)
{
	return pool_refuses(cause, "frames=4 backing=" FILE_PATH);
}

static void use_file_made_by(struct __test_metadata *_metadata, const char *command)
{
	struct stat status;

	ASSERT_EQ(0, shell("%s" FILE_PATH, command));
	pool_load("frames=%ld backing=" FILE_PATH, FRAMES);
	ASSERT_EQ(0, stat(FILE_PATH, &status));
	EXPECT_EQ(FILE_BYTES, status.st_size);
	EXPECT_GE(status.st_blocks * 512, FILE_BYTES);
	EXPECT_EQ(FILE_BYTES / PAGE - 1, pool_value("slots"));

	EXPECT_TRUE(pages_through(pool_value("room")));
	EXPECT_EQ(0, cached_pages(FILE_PATH));
	ASSERT_TRUE(pool_teardown());
	EXPECT_TRUE(has_header(FILE_PATH, 1));
	pool_load("frames=4 backing=" FILE_PATH);
}

TEST_F(file, made_by_dd)
{
	use_file_made_by(_metadata, "dd if=/dev/zero bs=1M count=4 status=none of=");
}

TEST_F(file, made_by_fallocate)
{
	use_file_made_by(_metadata, "fallocate -l 4M ");
}

TEST_F(file, made_by_truncate)
{
	use_file_made_by(_metadata, "truncate -s 4M ");
}

TEST_F(file, is_closed_to_other_writers_while_loaded)
{
	ASSERT_EQ(0, truncate(FILE_PATH, MIB));
	pool_load("frames=4 backing=" FILE_PATH);
	EXPECT_EQ(-ETXTBSY, put_byte(FILE_PATH, PAGE, 1));
	EXPECT_EQ(-1, truncate(FILE_PATH, 0));
	EXPECT_EQ(-1, unlink(FILE_PATH));
	EXPECT_EQ(-1, umount(MOUNT_POINT));
	ASSERT_TRUE(pool_teardown());
	EXPECT_EQ(0, put_byte(FILE_PATH, PAGE, 1));
	EXPECT_EQ(0, unlink(FILE_PATH));
}

TEST_F(file, unfit_is_refused)
{
	int writer;

	EXPECT_TRUE(refuses_file("256 KiB"));
	/* More than its file system has. */
	ASSERT_EQ(0, truncate(FILE_PATH, GIB));
	EXPECT_TRUE(refuses_file("space"));
	ASSERT_EQ(0, truncate(FILE_PATH, 0) || truncate(FILE_PATH, MIB));

	ASSERT_EQ(0, chmod(FILE_PATH, 0604));
	EXPECT_TRUE(refuses_file("chmod 600"));
	ASSERT_EQ(0, chmod(FILE_PATH, 0620));
	EXPECT_TRUE(refuses_file("chmod 600"));
	ASSERT_EQ(0, chmod(FILE_PATH, 0600) || chown(FILE_PATH, 1000, 0));
	EXPECT_TRUE(refuses_file("root"));
	ASSERT_EQ(0, chown(FILE_PATH, 0, 0));

	writer = open(FILE_PATH, O_WRONLY);
	EXPECT_TRUE(pool_refuses("in use", "frames=4 force=1 backing=" FILE_PATH));
	close(writer);

	ASSERT_EQ(0, mount(NULL, MOUNT_POINT, NULL, MS_REMOUNT | MS_BIND | MS_RDONLY, NULL));
	EXPECT_TRUE(refuses_file("read-only"));
	ASSERT_EQ(0, mount(NULL, MOUNT_POINT, NULL, MS_REMOUNT | MS_BIND, NULL));

	/* Data that has not reached the disk yet counts too. */
	writer = open(FILE_PATH, O_WRONLY);
	ASSERT_EQ(1, pwrite(writer, "x", 1, MIB - 1));
	close(writer);
	EXPECT_TRUE(refuses_file("force=1"));
	pool_load("frames=4 force=1 backing=" FILE_PATH);
}

POOL_FIXTURE(shared_extents);

TEST_F(shared_extents, btrfs_needs_nocow_and_no_clone)
{
	mount_new("btrfs");
	make_empty_file(false);
	ASSERT_EQ(0, truncate(FILE_PATH, MIB));
	EXPECT_TRUE(refuses_file("chattr +C"));

	ASSERT_EQ(0, unlink(FILE_PATH));
	make_empty_file(true);
	ASSERT_EQ(0, rename(FILE_PATH, COPY_PATH));
	make_empty_file(true);
	ASSERT_EQ(0, shell("dd if=/dev/zero bs=1M count=2 status=none of=" FILE_PATH));
	clone_file();
	EXPECT_TRUE(refuses_file("share"));
}

TEST_F(shared_extents, xfs_needs_no_clone)
{
	mount_reused("xfs");
	make_empty_file(false);
	ASSERT_EQ(0, shell("dd if=/dev/zero bs=1M count=2 status=none of=" FILE_PATH));
	close(creat(COPY_PATH, 0600));
	clone_file();
	EXPECT_TRUE(refuses_file("shared"));
}

int main(int argc, char **argv)
{
	return run_keeping_mounts(argc, argv);
}
