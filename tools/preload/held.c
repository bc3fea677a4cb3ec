// SPDX-License-Identifier: MIT
/*
 * Descriptors that outlast a program's tidying up.
 *
 * A daemon closes everything, then drops its privileges or changes its root,
 * after which the device cannot be opened again.  So the calls that close
 * descriptors step round ours.  A raw system call still gets through, and so
 * each descriptor is checked before use.
 */
#include <clockpool.h>
#include <sys/resource.h>
#include <sys/stat.h>

#include "held.h"
#include "process.h"
#include "sys.h"

/* Clear of the numbers programs pick, without a large descriptor table. */
#define PREFERRED_FD	960
#define LOWEST_FD	3

struct held {
	int fd;		/* or 0; also read without the lock, as a hint */
	dev_t device;
	ino_t inode;
};

static struct held held[HELD_COUNT];
static int held_limit;
static void *next_close, *next_dup2, *next_dup3;

static int dup_from(int fd, long lowest)
{
	return from_libc(syscall(SYS_fcntl, fd, F_DUPFD_CLOEXEC, lowest));
}

/* When the program has taken every number it may, use one that it may not. */
static int dup_past_limit(int fd, const struct rlimit *limit)
{
	struct rlimit raised = {
		.rlim_cur = lesser(limit->rlim_cur + HELD_COUNT, limit->rlim_max),
		.rlim_max = limit->rlim_max,
	};
	int copy;

	setrlimit(RLIMIT_NOFILE, &raised);
	copy = dup_from(fd, limit->rlim_cur);
	setrlimit(RLIMIT_NOFILE, limit);
	return copy;
}

static int dup_aside(int fd)
{
	struct rlimit limit;
	int copy = dup_from(fd, PREFERRED_FD);

	if (copy >= 0 || getrlimit(RLIMIT_NOFILE, &limit))
		return copy;
	copy = dup_from(fd, greater(LOWEST_FD, lesser(limit.rlim_cur, PREFERRED_FD) / 2));
	if (copy < 0)
		copy = dup_from(fd, LOWEST_FD);
	return copy < 0 ? dup_past_limit(fd, &limit) : copy;
}

int held_set(int index, int fd)
{
	struct stat status;
	int copy;

	if (fd < 0)
		return fd;
	copy = fstat(fd, &status) ? -errno : dup_aside(fd);
	sys_close(fd);
	if (copy < 0)
		return copy;
	held[index].device = status.st_dev;
	held[index].inode = status.st_ino;
	__atomic_store_n(&held[index].fd, copy, __ATOMIC_RELAXED);
	__atomic_store_n(&held_limit, greater(held_limit, index + 1), __ATOMIC_RELAXED);
	return copy;
}

int held_get(int index)
{
	const struct held *entry = &held[index];
	struct stat status;

	if (!entry->fd || fstat(entry->fd, &status) || status.st_dev != entry->device ||
	    status.st_ino != entry->inode)
		return -EBADF;
	return entry->fd;
}

void held_close(int index)
{
	int fd = held_get(index);

	__atomic_store_n(&held[index].fd, 0, __ATOMIC_RELAXED);
	if (fd >= 0)
		sys_close(fd);
}

int held_pool(void)
{
	int fd = held_get(HELD_POOL);

	return fd >= 0 ? fd : held_set(HELD_POOL, sys_open(CLOCKPOOL_DEVICE, O_RDWR));
}

int held_huge(void)
{
	struct clockpool_create create = { .size = sizeof(create), .flags = CLOCKPOOL_REGION_HUGE };
	int fd = held_get(HELD_HUGE);

	if (fd >= 0)
		return fd;
	return held_set(HELD_HUGE, sys_ioctl(held_pool(), CLOCKPOOL_IOC_CREATE, &create));
}

int held_new_region(void)
{
	struct clockpool_snapshot snapshot = { .size = sizeof(snapshot) };
	int fd = sys_open(CLOCKPOOL_DEVICE, O_RDWR);

	/* Our own region is never written, so a copy of it is as good. */
	return fd >= 0 ? fd : sys_ioctl(held_pool(), CLOCKPOOL_IOC_SNAPSHOT, &snapshot);
}

/* The entry with the lowest descriptor from @first to @last, or -1. */
static int lowest_held(unsigned int first, unsigned int last)
{
	int found = -1;

	for (int i = 0; i < held_limit; i++) {
		unsigned int fd = held[i].fd;

		if (fd >= first && fd <= last && held_get(i) >= 0) {
			found = i;
			last = fd;
		}
	}
	return found;
}

static bool may_be_held(int fd)
{
	for (int i = 0; i < __atomic_load_n(&held_limit, __ATOMIC_RELAXED); i++) {
		if (fd && __atomic_load_n(&held[i].fd, __ATOMIC_RELAXED) == fd)
			return true;
	}
	return false;
}

static bool is_held(int fd)
{
	bool found;

	if (!may_be_held(fd))
		return false;
	process_lock();
	found = lowest_held(fd, fd) >= 0;
	process_unlock();
	return found;
}

static void vacate(int fd)
{
	int index;

	/* The numbers we remember are then the parent's, and must stay so. */
	if (!may_be_held(fd) || process_is_borrowing())
		return;
	process_lock();
	index = lowest_held(fd, fd);
	if (index >= 0)
		held_set(index, fd);
	process_unlock();
}

/* dlsym() is not safe in a signal handler or after a fork, but these calls are. */
static __attribute__((constructor)) void find_next_calls(void)
{
	next_symbol(&next_close, "close");
	next_symbol(&next_dup2, "dup2");
	next_symbol(&next_dup3, "dup3");
}

EXPORT int close(int fd)
{
	int (*next)(int fd) = next_symbol(&next_close, "close");

	/* Success, since a program that lists its descriptors expects it. */
	return is_held(fd) ? 0 : next(fd);
}

EXPORT int dup2(int from, int to)
{
	int (*next)(int from, int to) = next_symbol(&next_dup2, "dup2");

	if (from != to)
		vacate(to);
	return next(from, to);
}

EXPORT int dup3(int from, int to, int flags)
{
	int (*next)(int from, int to, int flags) = next_symbol(&next_dup3, "dup3");

	if (from != to)
		vacate(to);
	return next(from, to, flags);
}

EXPORT int close_range(unsigned int first, unsigned int last, int flags)
{
	if (first > last)
		return to_libc(-EINVAL);
	while (first <= last) {
		unsigned int spared;
		int index;

		process_lock();
		index = lowest_held(first, last);
		spared = index < 0 ? 0 : held[index].fd;
		process_unlock();
		if (!spared)
			return syscall(SYS_close_range, first, last, flags);
		if (first < spared && syscall(SYS_close_range, first, spared - 1, flags))
			return -1;
		first = spared + 1;
	}
	return 0;
}

EXPORT void closefrom(int first)
{
	static void *next_closefrom;
	void (*next)(int first);

	/* A seccomp filter may refuse close_range; libc knows another way. */
	if (close_range(first < 0 ? 0 : first, ~0U, 0)) {
		next = next_symbol(&next_closefrom, "closefrom");
		next(first);
	}
}
