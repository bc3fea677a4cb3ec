// SPDX-License-Identifier: GPL-2.0-only
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "pattern.h"
#include "pool.h"
#include "region.h"

#define ACCOUNTS_MAX	128

static int control = -1;

int region_open(void)
{
	int fd = open(POOL_DEVICE, O_RDWR | O_CLOEXEC);

	require(fd >= 0);
	return fd;
}

int control_fd(void)
{
	if (control < 0)
		control = region_open();
	return control;
}

void control_close(void)
{
	if (control >= 0)
		close(control);
	control = -1;
}

char *region_try_map(int fd, long first, long pages, int flags)
{
	char *address = mmap(NULL, pages * PAGE, PROT_READ | PROT_WRITE, flags, fd, first * PAGE);

	return address == MAP_FAILED ? NULL : address;
}

char *region_map(int fd, long first, long pages, int flags)
{
	char *address = region_try_map(fd, first, pages, flags);

	if (!address)
		die("cannot map %ld pages from page %ld: %m", pages, first);
	return address;
}

char *map_new(long pages, int flags)
{
	int fd = region_open();
	char *address = region_map(fd, 0, pages, flags);

	close(fd);
	return address;
}

void unmap(char *address, long pages)
{
	require(!munmap(address, pages * PAGE));
}

char *address_space(long pages)
{
	char *space = mmap(NULL, pages * PAGE + HUGE_PAGE, PROT_NONE,
			   MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);

	require(space != MAP_FAILED);
	return space + -(uintptr_t)space % HUGE_PAGE;
}

char *move_mapping(char *from, long pages, char *to, long new_pages)
{
	require(mremap(from, pages * PAGE, new_pages * PAGE, MREMAP_MAYMOVE | MREMAP_FIXED,
		       to) == to);
	return to;
}

int region_ioctl(int fd, unsigned long command, void *argument)
{
	int result = ioctl(fd, command, argument);

	return result < 0 ? -errno : result;
}

static int range_ioctl(int fd, unsigned long command, __u32 flags, __u64 start, long pages)
{
	struct clockpool_range range = { sizeof(range), flags, start, pages * PAGE };

	return region_ioctl(fd, command, &range);
}

int region_range(int fd, unsigned long command, long first, long pages)
{
	return range_ioctl(fd, command, 0, first * PAGE, pages);
}

int range_at(const char *address, unsigned long command, long pages)
{
	return range_ioctl(control_fd(), command, CLOCKPOOL_BY_ADDRESS, (uintptr_t)address, pages);
}

void evict(const char *address, long pages)
{
	require(!range_at(address, CLOCKPOOL_IOC_EVICT, pages));
}

static struct clockpool_info get_info(int fd, __u32 flags, const char *address)
{
	struct clockpool_info info = {
		.size = sizeof(info), .flags = flags, .address = (uintptr_t)address,
	};

	require(!ioctl(fd, CLOCKPOOL_IOC_INFO, &info));
	return info;
}

struct clockpool_info region_info(int fd)
{
	return get_info(fd, 0, NULL);
}

struct clockpool_info info_at(const char *address)
{
	return get_info(control_fd(), CLOCKPOOL_BY_ADDRESS, address);
}

static void query_pages(int fd, __u32 flags, __u64 start, long pages,
			struct clockpool_page *result)
{
	struct clockpool_query query = {
		sizeof(query), flags, start, pages * PAGE, (uintptr_t)result,
	};

	require(!ioctl(fd, CLOCKPOOL_IOC_QUERY, &query));
}

struct clockpool_page region_page(int fd, long page)
{
	struct clockpool_page result;

	query_pages(fd, 0, page * PAGE, 1, &result);
	return result;
}

void query_at(const char *address, long pages, struct clockpool_page *result)
{
	query_pages(control_fd(), CLOCKPOOL_BY_ADDRESS, (uintptr_t)address, pages, result);
}

struct clockpool_page page_at(const char *address)
{
	struct clockpool_page result;

	query_at(address, 1, &result);
	return result;
}

long count_pages(const char *address, long pages, unsigned int flags)
{
	struct clockpool_page *all = calloc(pages, sizeof(*all));
	long count = 0;

	require(all);
	query_at(address, pages, all);
	for (long i = 0; i < pages; i++)
		count += (all[i].flags & flags) == flags;
	free(all);
	return count;
}

long resident_pages(const char *address, long pages)
{
	return count_pages(address, pages, CLOCKPOOL_PAGE_RESIDENT);
}

int region_snapshot(int fd)
{
	struct clockpool_snapshot snapshot = { .size = sizeof(snapshot) };

	return region_ioctl(fd, CLOCKPOOL_IOC_SNAPSHOT, &snapshot);
}

int region_create(unsigned int kind, int file, const void *key, unsigned int key_size)
{
	struct clockpool_create create = {
		.size = sizeof(create), .flags = kind, .fd = file, .key_size = key_size,
	};

	if (key)
		memcpy(create.key, key, key_size);
	return region_ioctl(control_fd(), CLOCKPOOL_IOC_CREATE, &create);
}

struct clockpool_frames list_frames(unsigned int flags, struct clockpool_frame *frames,
				    long count)
{
	struct clockpool_frames list = {
		.size = sizeof(list), .flags = flags, .count = count, .frames = (uintptr_t)frames,
	};

	require(!ioctl(control_fd(), CLOCKPOOL_IOC_FRAMES, &list));
	return list;
}

int job_join(const char *name, long min, long max, long room_max)
{
	struct clockpool_job job = {
		.size = sizeof(job), .min = min, .max = max, .room_max = room_max,
	};

	snprintf(job.name, sizeof(job.name), "%s", name);
	return region_ioctl(control_fd(), CLOCKPOOL_IOC_JOIN, &job);
}

int user_limit(unsigned int uid, long max, long room_max)
{
	struct clockpool_limit limit = {
		.size = sizeof(limit), .uid = uid, .max = max, .room_max = room_max,
	};

	return region_ioctl(control_fd(), CLOCKPOOL_IOC_LIMIT, &limit);
}

long list_accounts(unsigned int flags, struct clockpool_account *accounts, long count)
{
	struct clockpool_accounts list = {
		sizeof(list), flags, count, sizeof(*accounts), (uintptr_t)accounts,
	};

	require(!ioctl(control_fd(), CLOCKPOOL_IOC_ACCOUNTS, &list));
	return list.count;
}

static struct clockpool_account find_account(__u32 kind, __u32 id, const char *name)
{
	struct clockpool_account all[ACCOUNTS_MAX];
	long count = list_accounts(0, all, ACCOUNTS_MAX);

	require(count <= ACCOUNTS_MAX);
	for (struct clockpool_account *one = all; one < all + count; one++) {
		__u32 its_id = kind == CLOCKPOOL_ACCOUNT_USER ? one->uid : one->pid;

		if (one->kind == kind && (name ? !strcmp(one->name, name) : its_id == id))
			return *one;
	}
	return (struct clockpool_account){};
}

struct clockpool_account user_account(unsigned int uid)
{
	return find_account(CLOCKPOOL_ACCOUNT_USER, uid, NULL);
}

struct clockpool_account job_account(const char *name)
{
	return find_account(CLOCKPOOL_ACCOUNT_JOB, 0, name);
}

struct clockpool_account process_account(int pid)
{
	return find_account(CLOCKPOOL_ACCOUNT_PROCESS, pid, NULL);
}
