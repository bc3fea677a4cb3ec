// SPDX-License-Identifier: GPL-2.0-only
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <linux/blkpg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <unistd.h>

#include "disk.h"
#include "kernel.h"
#include "pattern.h"

const char *disk_path(int disk)
{
	static char paths[2][32];
	const char *disks = getenv("CLOCKPOOL_DISKS");

	if (!disks || sscanf(disks, "%31s %31s", paths[0], paths[1]) != 2)
		die("CLOCKPOOL_DISKS must name two disks: use qemu/selftests");
	return paths[disk];
}

static const char *blank(const char *path, long bytes)
{
	char *zeros = mmap(NULL, bytes, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	int fd = open(path, O_WRONLY | O_DIRECT);

	require(fd >= 0 && write(fd, zeros, bytes) == bytes);
	close(fd);
	munmap(zeros, bytes);
	return path;
}

const char *blank_device(const char *path)
{
	return blank(path, MIB);
}

const char *blank_disk(void)
{
	return blank_device(disk_path(0));
}

static int change_partition(int op, long bytes)
{
	struct blkpg_partition part = { .length = bytes, .pno = 1 };
	struct blkpg_ioctl_arg arg = { .op = op, .datalen = sizeof(part), .data = &part };
	int fd = open(disk_path(0), O_RDONLY);
	int err = ioctl(fd, BLKPG, &arg) ? -errno : 0;

	close(fd);
	return err;
}

const char *small_disk(long bytes)
{
	static char path[40];

	small_disk_remove();
	require(!change_partition(BLKPG_ADD_PARTITION, bytes));
	snprintf(path, sizeof(path), "%s1", disk_path(0));
	return blank(path, bytes < MIB ? bytes : MIB);
}

void small_disk_resize(long bytes)
{
	require(!change_partition(BLKPG_RESIZE_PARTITION, bytes));
}

void small_disk_remove(void)
{
	require(eventually(change_partition(BLKPG_DEL_PARTITION, 0) != -EBUSY));
}

struct disk_io disk_io(int disk)
{
	const char *text = read_text("/sys/block/%s/stat", basename(disk_path(disk)));
	struct disk_io io;

	require(sscanf(text, "%ld %*d %ld %*d %ld %*d %ld", &io.reads, &io.pages_read,
		       &io.writes, &io.pages_written) == 4);
	io.pages_read /= PAGE / 512;
	io.pages_written /= PAGE / 512;
	return io;
}

struct disk_io disk_io_since(int disk, struct disk_io before)
{
	struct disk_io io = disk_io(disk);

	io.reads -= before.reads;
	io.pages_read -= before.pages_read;
	io.writes -= before.writes;
	io.pages_written -= before.pages_written;
	return io;
}

void mount_new(const char *type)
{
	unmount();
	mkdir(MOUNT_POINT, 0755);
	require(!shell("selftests/lib/mkfs.sh %s %s", type, disk_path(1)));
	require(!mount(disk_path(1), MOUNT_POINT, type, 0, NULL));
}

void mount_reused(const char *type)
{
	char entry[64];
	glob_t files;

	snprintf(entry, sizeof(entry), " " MOUNT_POINT " %s rw", type);
	if (!strstr(read_text("/proc/mounts"), entry)) {
		mount_new(type);
		return;
	}
	if (glob(MOUNT_POINT "/*", 0, NULL, &files))
		return;
	for (size_t i = 0; i < files.gl_pathc; i++)
		require(!remove(files.gl_pathv[i]));
	globfree(&files);
	/* btrfs frees their space only at a commit. */
	sync();
}

void unmount(void)
{
	require(eventually(!umount(MOUNT_POINT) || errno != EBUSY));
}

long cached_pages(const char *path)
{
	int fd = open(path, O_RDONLY);
	long pages = (lseek(fd, 0, SEEK_END) + PAGE - 1) / PAGE, cached = 0;
	char *map = mmap(NULL, pages * PAGE, PROT_READ, MAP_SHARED, fd, 0);
	unsigned char *present = malloc(pages);

	require(map != MAP_FAILED && !mincore(map, pages * PAGE, present));
	for (long i = 0; i < pages; i++)
		cached += present[i] & 1;
	free(present);
	munmap(map, pages * PAGE);
	close(fd);
	return cached;
}

void drop_cached_pages(const char *path)
{
	int fd = open(path, O_RDONLY);

	require(!fsync(fd) && !posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED));
	close(fd);
}
