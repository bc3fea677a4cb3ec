// SPDX-License-Identifier: MIT
/* mmap() and munmap(): decides what goes to the pool, and whether it reserves room. */
#include <dlfcn.h>
#include <link.h>
#include <string.h>
#include <sys/sysmacros.h>

#include "files.h"
#include "mmap.h"
#include "process.h"
#include "ranges.h"
#include "sys.h"

/* Stacks, and memory that the program wants in RAM, are left to the kernel. */
#define KERNEL_FLAGS	(MAP_STACK | MAP_GROWSDOWN | MAP_HUGETLB | MAP_LOCKED)

/*
 * The kernel merges anonymous mappings but not ours, and allows only
 * vm.max_map_count.  So a program that makes many small ones is served from a
 * stock, mapped in one go.
 */
#define STOCK_AFTER_REQUESTS	256
#define STOCK_REQUEST_BYTES	(1UL << 20)
#define STOCK_FACTOR		32

static void record(uintptr_t at, const struct request *request, bool capped, bool wipe_on_fork)
{
	ranges_add(&(struct range){
		.start = at,
		.end = at + request->length,
		.origin = at,
		.kind = request->flags & MAP_SHARED ? RANGE_SHARED : RANGE_PRIVATE,
		.lazy = request->flags & MAP_NORESERVE,
		.capped = capped,
		.wipe_on_fork = wipe_on_fork,
	});
}

long mmap_zeros(const struct request *request, bool wipe_on_fork)
{
	bool huge = settings.huge && request->length >= HUGE_BYTES &&
		    !(request->flags & (MAP_SHARED | MAP_NORESERVE));
	long at = piece_map_zeros(request, &huge);

	if (at >= 0)
		record(at, request, huge, wipe_on_fork);
	return at;
}

static struct range *find_stock(const struct request *request)
{
	static uintptr_t stock_end[2];
	bool lazy = request->flags & MAP_NORESERVE;
	struct range *stock = ranges_find(stock_end[lazy] - 1, stock_end[lazy]);
	struct request larger = *request;
	long at;

	if (stock && stock->kind == RANGE_STOCK && stock->lazy == lazy) {
		if (stock->end - stock->start >= request->length)
			return stock;
		if (!sys_munmap(stock->start, stock->end - stock->start))
			ranges_remove(stock->start, stock->end);
	}
	larger.length = greater(request->length * STOCK_FACTOR, STOCK_REQUEST_BYTES);
	at = piece_map_zeros(&larger, NULL);
	if (at < 0)
		return NULL;
	stock_end[lazy] = at + larger.length;
	ranges_add(&(struct range){
		.start = at,
		.end = stock_end[lazy],
		.origin = at,
		.kind = RANGE_STOCK,
		.lazy = lazy,
		.capped = true,
	});
	return ranges_find(at, at + 1);
}

static long map_from_stock(const struct request *request)
{
	static unsigned long requests;
	struct range *stock, taken;

	if (request->at || request->prot != PROT_DATA || request->length > STOCK_REQUEST_BYTES ||
	    (request->flags & ~MAP_NORESERVE) != MAP_PRIVATE || ++requests <= STOCK_AFTER_REQUESTS)
		return -EINVAL;
	stock = find_stock(request);
	if (!stock)
		return -ENOMEM;
	taken = *stock;
	taken.end = taken.start + request->length;
	taken.kind = RANGE_PRIVATE;
	ranges_add(&taken);
	return taken.start;
}

static bool is_jemalloc(void *code)
{
	struct dl_find_object object;

	return !_dl_find_object(code, &object) &&
	       strstr(object.dlfo_link_map->l_name, "/libjemalloc.so");
}

static long map_anonymous(struct request *request, void *caller)
{
	long at;

	request->flags &= ~MAP_ANONYMOUS;
	request->offset = 0;

	/*
	 * jemalloc maps its metadata, and its first extents, without asking our
	 * hooks.  They need room too, or a full backing would kill the program.
	 */
	if (request->prot & PROT_WRITE && is_jemalloc(caller)) {
		request->flags &= ~MAP_NORESERVE;
		at = piece_map_zeros(request, NULL);
		if (at >= 0)
			record(at, request, false, false);
		return at;
	}

	/* As in the kernel's own accounting, what cannot be written is only address space. */
	if (!(request->prot & PROT_WRITE))
		request->flags |= MAP_NORESERVE;
	at = map_from_stock(request);
	return at >= 0 ? at : mmap_zeros(request, false);
}

static bool suits_pool(const struct request *request)
{
	int type = request->flags & MAP_TYPE;
	bool fixed = request->flags & (MAP_FIXED | MAP_FIXED_NOREPLACE);

	return request->length && plausible_range(fixed ? request->at : 0, request->length) &&
	       !(request->offset % PAGE_BYTES) && !(request->flags & KERNEL_FLAGS) &&
	       (type == MAP_PRIVATE || type == MAP_SHARED ||
		(type == MAP_SHARED_VALIDATE && !(request->flags & MAP_ANONYMOUS)));
}

static bool is_dev_zero(const struct stat *status)
{
	return S_ISCHR(status->st_mode) && status->st_rdev == makedev(1, 5);
}

static long map_elsewhere(const struct request *request, int fd)
{
	bool replaces = request->flags & MAP_FIXED;
	long at;

	/* Populating a file can take long, so let signals and other threads in. */
	if (!replaces)
		process_unlock();
	at = sys_mmap(request->at, request->length, request->prot, request->flags, fd,
		      request->offset);
	if (!replaces)
		process_lock();
	if (at >= 0 && (replaces || !ranges_prepare()))
		ranges_remove(at, at + align_up(request->length, PAGE_BYTES));
	return at;
}

static long map(const struct request *given, int fd, void *caller)
{
	struct request request = *given;
	struct stat status;
	const char *path;

	request.length = align_up(given->length, PAGE_BYTES);
	/* Touching every page now would only push others out. */
	request.flags &= ~MAP_POPULATE;

	if (suits_pool(&request)) {
		if (request.flags & MAP_ANONYMOUS)
			return map_anonymous(&request, caller);
		if (fstat(fd, &status))
			return -errno;
		if (is_dev_zero(&status))
			return map_anonymous(&request, caller);
		path = files_match(&status);
		if (path)
			return files_map(fd, &status, path, &request);
	}
	return map_elsewhere(given, fd);
}

EXPORT void *mmap(void *at, size_t length, int prot, int flags, int fd, off_t offset)
{
	struct request request = { (uintptr_t)at, length, prot, flags, offset };
	long result;

	process_lock();
	result = ranges_prepare() ?: map(&request, fd, __builtin_return_address(0));
	files_release_unmapped();
	process_unlock();
	return (void *)to_libc(result);
}

EXPORT void *mmap64(void *at, size_t length, int prot, int flags, int fd, off64_t offset)
	__attribute__((alias("mmap")));

EXPORT int munmap(void *address, size_t length)
{
	uintptr_t at = (uintptr_t)address;
	int error;

	process_lock();
	error = ranges_prepare() ?: sys_munmap(at, length);
	if (!error)
		ranges_remove(at, at + align_up(length, PAGE_BYTES));
	files_release_unmapped();
	process_unlock();
	return to_libc(error);
}
