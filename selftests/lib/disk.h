/* SPDX-License-Identifier: GPL-2.0-only */
/* The guest's two scratch disks: 0 for backings, 1 for file systems. */
#ifndef SELFTESTS_DISK_H
#define SELFTESTS_DISK_H

#define MOUNT_POINT	"/run/clockpool-selftest"

/* As the block layer counts it. */
struct disk_io {
	long reads, pages_read;
	long writes, pages_written;
};

const char *disk_path(int disk);
/* Zeroes the first MiB of a device. */
const char *blank_device(const char *path);
/* Disk 0 with its first MiB zeroed. */
const char *blank_disk(void);
/* A blank partition of disk 0 with exactly this size. */
const char *small_disk(long bytes);
void small_disk_resize(long bytes);
struct disk_io disk_io(int disk);
struct disk_io disk_io_since(int disk, struct disk_io before);

/* Makes an ext4, xfs or btrfs on disk 1 and mounts it at MOUNT_POINT. */
void mount_new(const char *type);
/* The same, but keeps and empties one of that type that is there already. */
void mount_reused(const char *type);
/* Pages of a file or device that are in the page cache. */
long cached_pages(const char *path);
void drop_cached_pages(const char *path);

/* Undo small_disk() and mount_new(), if need be. */
void small_disk_remove(void);
void unmount(void);

#endif
