// SPDX-License-Identifier: MIT
/* madvise() and mlock(): gives them the meaning that they have outside the pool. */
#include <clockpool.h>
#include <stdlib.h>
#include <string.h>

#include "madvise.h"
#include "maps.h"
#include "pieces.h"
#include "process.h"
#include "ranges.h"
#include "sys.h"

#define KERNEL_WIPE_BYTES	(16 * PAGE_BYTES)

/* Acts on part of @range, or with a NULL @range on addresses that are not ours. */
typedef int action_fn(const struct range *range, uintptr_t start, uintptr_t end, int argument);

static bool any_wipe;

/* Like the kernel's madvise, goes on past a hole and reports it at the end. */
static int apply(uintptr_t start, uintptr_t end, action_fn *action, int argument)
{
	int result = 0;

	while (start < end) {
		const struct range *range;
		struct range copy;
		uintptr_t stop = end;
		int error;

		if (ranges_prepare())
			return -ENOMEM;
		range = ranges_find(start, end);
		if (range && range->start <= start) {
			copy = *range;
			stop = lesser(range->end, end);
			error = action(&copy, start, stop, argument);
		} else {
			stop = range ? range->start : end;
			error = action(NULL, start, stop, argument);
		}
		if (error && error != -ENOMEM)
			return error;
		result = result ?: error;
		start = stop;
	}
	return result;
}

/* Returns false, having done nothing, if no address is ours. */
static bool apply_if_ours(uintptr_t start, size_t length, action_fn *action, int argument,
			  int *error)
{
	uintptr_t end = start + align_up(length, PAGE_BYTES);
	bool ours;

	if (!plausible_range(start, length))
		return false;
	process_lock();
	ours = ranges_find(start, end);
	if (ours)
		*error = apply(start, end, action, argument);
	process_unlock();
	return ours;
}

static bool is_blank(uintptr_t start, uintptr_t end)
{
	const char *bytes = (const char *)start;

	return !bytes[0] && !memcmp(bytes, bytes + 1, end - start - 1);
}

/*
 * Random number generators wipe a fresh page to detect a fork, even one by raw
 * system call, which we would miss.  Such a page goes back to the kernel.
 */
static bool leave_wipe_to_kernel(const struct range *range, uintptr_t start, uintptr_t end)
{
	struct piece piece;

	if (range->kind != RANGE_PRIVATE || end - start > KERNEL_WIPE_BYTES ||
	    !maps_first(start, end, &piece) || piece.end != end || piece.prot != PROT_DATA ||
	    !is_blank(start, end))
		return false;
	if (sys_mmap(start, end - start, PROT_DATA,
		     MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0) < 0)
		return false;
	ranges_remove(start, end);
	return true;
}

static int advise_anonymous(const struct range *range, uintptr_t start, uintptr_t end, int advice)
{
	switch (advice) {
	case MADV_DONTNEED:
	case MADV_DONTNEED_LOCKED:
		return piece_zero(start, end, range->origin);
	case MADV_FREE:
		/* The old bytes may stay, so a failure does no harm. */
		piece_ioctl(CLOCKPOOL_IOC_DISCARD, start, end);
		return 0;
	case MADV_WIPEONFORK:
		if (leave_wipe_to_kernel(range, start, end))
			break;
		any_wipe = true;
		ranges_set_wipe(start, end, true);
		return 0;
	case MADV_KEEPONFORK:
		ranges_set_wipe(start, end, false);
		return 0;
	case MADV_REMOVE:
		return -EINVAL;
	}
	return sys_madvise(start, end - start, advice);
}

static int advise(const struct range *range, uintptr_t start, uintptr_t end, int advice)
{
	bool drop = advice == MADV_DONTNEED || advice == MADV_DONTNEED_LOCKED;

	if (!range)
		return sys_madvise(start, end - start, advice);
	if (advice == MADV_WILLNEED) {
		piece_ioctl(CLOCKPOOL_IOC_PREFETCH, start, end);
		return 0;
	}
	if (advice == MADV_PAGEOUT) {
		piece_ioctl(CLOCKPOOL_IOC_EVICT, start, end);
		return 0;
	}
	if (range_is_anonymous(range))
		return advise_anonymous(range, start, end, advice);
	if ((range->kind == RANGE_FILE_PRIVATE && drop) ||
	    (range->kind == RANGE_SHARED && advice == MADV_REMOVE)) {
		int error = piece_ioctl(CLOCKPOOL_IOC_DISCARD, start, end);

		if (error != -EFAULT)
			return error;
	}
	return sys_madvise(start, end - start, advice);
}

static bool needs_help(int advice)
{
	switch (advice) {
	case MADV_DONTNEED:
	case MADV_DONTNEED_LOCKED:
	case MADV_FREE:
	case MADV_REMOVE:
	case MADV_WIPEONFORK:
	case MADV_KEEPONFORK:
	case MADV_WILLNEED:
	case MADV_PAGEOUT:
		return true;
	}
	return false;
}

EXPORT int madvise(void *address, size_t length, int advice)
{
	uintptr_t start = (uintptr_t)address;
	int error;

	if (!needs_help(advice) || !apply_if_ours(start, length, advise, advice, &error))
		error = sys_madvise(start, length, advice);
	return to_libc(error);
}

void madvise_wipe_child(void)
{
	struct range *range = NULL;

	if (!any_wipe)
		return;
	while ((range = ranges_next(range))) {
		int error = 0;

		if (range->wipe_on_fork)
			error = piece_zero(range->start, range->end, range->origin);
		if (error) {
			complain(error, "cannot wipe memory after a fork");
			abort();
		}
	}
}

/* Programs lock memory to keep secrets off the disk, which here takes a pin. */
static int lock(const struct range *range, uintptr_t start, uintptr_t end, int flags)
{
	int error = range ? piece_ioctl(CLOCKPOOL_IOC_PIN, start, end) : -EFAULT;

	if (error == -EFAULT)
		return from_libc(syscall(SYS_mlock2, start, end - start, flags));
	return error == -ENOSPC || error == -EIO ? -EAGAIN : error;
}

static int unlock(const struct range *range, uintptr_t start, uintptr_t end, int flags)
{
	(void)flags;
	if (range)
		piece_ioctl(CLOCKPOOL_IOC_UNPIN, start, end);
	return from_libc(syscall(SYS_munlock, start, end - start));
}

static int lock_or_unlock(const void *address, size_t length, action_fn *action, int flags)
{
	uintptr_t start = (uintptr_t)address, lead = start % PAGE_BYTES;
	int error;

	if (!length || length >= ADDRESS_LIMIT || flags & ~MLOCK_ONFAULT ||
	    !apply_if_ours(start - lead, length + lead, action, flags, &error))
		error = action(NULL, start, start + length, flags);
	return to_libc(error);
}

EXPORT int mlock2(const void *address, size_t length, unsigned int flags)
{
	return lock_or_unlock(address, length, lock, flags);
}

EXPORT int mlock(const void *address, size_t length)
{
	return lock_or_unlock(address, length, lock, 0);
}

EXPORT int munlock(const void *address, size_t length)
{
	return lock_or_unlock(address, length, unlock, 0);
}
