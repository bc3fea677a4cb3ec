// SPDX-License-Identifier: MIT
/* Calls on pages, named by offset in a region or by address in the caller. */
#include <clockpool.h>
#include <sys/ioctl.h>

static int get_info(int fd, uint32_t flags, uint64_t address, struct clockpool_info *info)
{
	*info = (struct clockpool_info){
		.size = sizeof(*info), .flags = flags, .address = address,
	};
	return ioctl(fd, CLOCKPOOL_IOC_INFO, info);
}

static int query(int fd, uint32_t flags, uint64_t start, uint64_t length,
		 struct clockpool_page *pages)
{
	struct clockpool_query args = {
		.size = sizeof(args), .flags = flags, .start = start, .length = length,
		.pages = (uintptr_t)pages,
	};

	return ioctl(fd, CLOCKPOOL_IOC_QUERY, &args);
}

static int by_offset(int fd, unsigned int command, uint64_t offset, uint64_t length)
{
	struct clockpool_range args = { .size = sizeof(args), .start = offset, .length = length };

	return ioctl(fd, command, &args);
}

static int by_address(int fd, unsigned int command, const void *address, size_t length)
{
	struct clockpool_range args = {
		.size = sizeof(args), .flags = CLOCKPOOL_BY_ADDRESS,
		.start = (uintptr_t)address, .length = length,
	};

	return ioctl(fd, command, &args);
}

int clockpool_info(int fd, struct clockpool_info *info)
{
	return get_info(fd, 0, 0, info);
}

int clockpool_info_at(int fd, const void *address, struct clockpool_info *info)
{
	return get_info(fd, CLOCKPOOL_BY_ADDRESS, (uintptr_t)address, info);
}

int clockpool_query(int fd, uint64_t offset, uint64_t length, struct clockpool_page *pages)
{
	return query(fd, 0, offset, length, pages);
}

int clockpool_query_at(int fd, const void *address, size_t length, struct clockpool_page *pages)
{
	return query(fd, CLOCKPOOL_BY_ADDRESS, (uintptr_t)address, length, pages);
}

int clockpool_discard(int fd, uint64_t offset, uint64_t length)
{
	return by_offset(fd, CLOCKPOOL_IOC_DISCARD, offset, length);
}

int clockpool_discard_at(int fd, void *address, size_t length)
{
	return by_address(fd, CLOCKPOOL_IOC_DISCARD, address, length);
}

int clockpool_evict(int fd, uint64_t offset, uint64_t length)
{
	return by_offset(fd, CLOCKPOOL_IOC_EVICT, offset, length);
}

int clockpool_evict_at(int fd, const void *address, size_t length)
{
	return by_address(fd, CLOCKPOOL_IOC_EVICT, address, length);
}

int clockpool_pin(int fd, uint64_t offset, uint64_t length)
{
	return by_offset(fd, CLOCKPOOL_IOC_PIN, offset, length);
}

int clockpool_pin_at(int fd, const void *address, size_t length)
{
	return by_address(fd, CLOCKPOOL_IOC_PIN, address, length);
}

int clockpool_unpin(int fd, uint64_t offset, uint64_t length)
{
	return by_offset(fd, CLOCKPOOL_IOC_UNPIN, offset, length);
}

int clockpool_unpin_at(int fd, const void *address, size_t length)
{
	return by_address(fd, CLOCKPOOL_IOC_UNPIN, address, length);
}

int clockpool_prefetch(int fd, uint64_t offset, uint64_t length)
{
	return by_offset(fd, CLOCKPOOL_IOC_PREFETCH, offset, length);
}

int clockpool_prefetch_at(int fd, const void *address, size_t length)
{
	return by_address(fd, CLOCKPOOL_IOC_PREFETCH, address, length);
}
