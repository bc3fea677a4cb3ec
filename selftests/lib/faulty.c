// SPDX-License-Identifier: GPL-2.0-only
/* By ioctl: starting dmsetup for each change takes too long under emulation. */
#include <errno.h>
#include <fcntl.h>
#include <linux/dm-ioctl.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "disk.h"
#include "faulty.h"
#include "pool.h"

#define SECTOR		512
#define SEGMENTS_MAX	3

struct request {
	struct dm_ioctl header;
	struct segment {
		struct dm_target_spec target;
		char arguments[128];
	} segments[SEGMENTS_MAX];
};

static char lower[64];
static long size;

static int send_request(unsigned long command, unsigned int flags, struct request *request)
{
	int fd = open("/dev/mapper/control", O_RDWR), err;

	if (fd < 0)
		return -ENXIO;
	request->header.version[0] = DM_VERSION_MAJOR;
	request->header.data_size = sizeof(*request);
	request->header.data_start = sizeof(request->header);
	/* A file system on a failing disk could not be frozen. */
	request->header.flags = flags | DM_SKIP_LOCKFS_FLAG;
	snprintf(request->header.name, DM_NAME_LEN, "clockpool-faulty");
	err = ioctl(fd, command, request) ? -errno : 0;
	close(fd);
	return err;
}

static int send_command(unsigned long command, unsigned int flags)
{
	return send_request(command, flags, &(struct request) {});
}

static __printf(5, 6) void add_segment(struct request *table, long start, long bytes,
				       const char *type, const char *format, ...)
{
	struct segment *segment = &table->segments[table->header.target_count++];
	va_list args;

	segment->target.sector_start = start / SECTOR;
	segment->target.length = bytes / SECTOR;
	segment->target.next = sizeof(*segment);
	snprintf(segment->target.target_type, DM_MAX_TYPE_NAME, "%s", type);
	va_start(args, format);
	vsnprintf(segment->arguments, sizeof(segment->arguments), format, args);
	va_end(args);
}

static void switch_to(struct request *table)
{
	require(!send_request(DM_TABLE_LOAD, 0, table));
	faulty_resume();
}

void faulty_heal(void)
{
	struct request table = {};

	add_segment(&table, 0, size, "linear", "%s 0", lower);
	switch_to(&table);
}

void faulty_move_to(const char *device)
{
	snprintf(lower, sizeof(lower), "%s", device);
	faulty_heal();
}

void faulty_fail_all(void)
{
	faulty_fail_range(0, size);
}

void faulty_fail_range(long start, long bytes)
{
	struct request table = {};
	long end = start + bytes;

	if (start)
		add_segment(&table, 0, start, "linear", "%s 0", lower);
	add_segment(&table, start, bytes, "error", "%s", "");
	if (end < size)
		add_segment(&table, end, size - end, "linear", "%s %ld", lower, end / SECTOR);
	switch_to(&table);
}

void faulty_flakey(const char *arguments)
{
	struct request table = {};

	add_segment(&table, 0, size, "flakey", "%s 0 %s", lower, arguments);
	switch_to(&table);
}

void faulty_delay(int read_ms, int write_ms)
{
	struct request table = {};

	add_segment(&table, 0, size, "delay", "%s 0 %d %s 0 %d", lower, read_ms, lower, write_ms);
	switch_to(&table);
}

void faulty_stall(void)
{
	require(!send_command(DM_DEV_SUSPEND, DM_SUSPEND_FLAG));
}

void faulty_resume(void)
{
	require(!send_command(DM_DEV_SUSPEND, 0));
}

const char *faulty_create(const char *device, long bytes)
{
	struct request request = {};
	static char path[32];

	if (access("/sys/module/dm_delay", F_OK) || access("/sys/module/dm_flakey", F_OK))
		require(!shell("modprobe -a dm-flakey dm-delay"));
	require(!send_request(DM_DEV_CREATE, 0, &request));
	size = bytes;
	faulty_move_to(device);
	snprintf(path, sizeof(path), "/dev/dm-%u", minor(request.header.dev));
	return path;
}

bool faulty_teardown(void)
{
	bool clean;

	send_command(DM_DEV_SUSPEND, 0);
	clean = pool_teardown();
	unmount();
	return eventually(send_command(DM_DEV_REMOVE, 0) != -EBUSY) && clean;
}
