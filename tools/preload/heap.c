// SPDX-License-Identifier: MIT
/*
 * The malloc family is jemalloc's, preloaded just after this library.  Here its
 * arenas get extent hooks.  What it maps without them, such as its first extents
 * and the arenas that a program makes, reaches the pool through our mmap().
 */
#include <jemalloc/jemalloc.h>
#include <malloc.h>
#include <pthread.h>
#include <stdio.h>

#include "chunks.h"
#include "process.h"
#include "sys.h"

/*
 * narenas:	each arena holds room and freed pages of its own.
 * dss:		sbrk is outside the pool.
 * oversize_threshold: a further arena for large blocks is not worth its room;
 *		every arena gets a threshold for purging instead.
 */
EXPORT const char *malloc_conf = "narenas:16,dss:disabled,oversize_threshold:0";

/*
 * A freed block that is kept may be written to the disk and read back for
 * nothing, and one that is purged must be faulted in again.  So blocks are
 * purged at once if they are large for the pool, or as large as glibc would.
 */
#define PURGE_BUDGET_DIVISOR	8
#define PURGE_MIN_BYTES		(1UL << 20)
#define PURGE_MAX_BYTES		(32UL << 20)

static extent_hooks_t *default_hooks;
static unsigned int arena_count;
static __thread bool commit_failed;

static int arena_control(unsigned int arena, const char *key, void *value, size_t size)
{
	char name[64];

	snprintf(name, sizeof(name), "arena.%u.%s", arena, key);
	return mallctl(name, NULL, NULL, value, size);
}

static int read_control(const char *name, void *value, size_t size)
{
	return mallctl(name, value, &size, NULL, 0);
}

static void purge_all(void)
{
	arena_control(MALLCTL_ARENAS_ALL, "purge", NULL, 0);
}

static long allocate_committed(size_t size, size_t alignment)
{
	/* Such a request is for metadata, which is sparse and comes with locks held. */
	bool metadata = alignment == HUGE_BYTES;
	long at = chunks_reserve(size, alignment, settings.huge && !metadata);

	if (at < 0 || !chunks_commit(at, size))
		return at;

	/* This is jemalloc's last try, and freed blocks may still hold room. */
	if (!metadata) {
		purge_all();
		if (!chunks_commit(at, size))
			return at;
	}
	chunks_unreserve(at, size);
	return -ENOMEM;
}

/* The hooks have jemalloc's signatures, and return true on failure. */
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wunused-parameter"

static void *extent_alloc(extent_hooks_t *hooks, void *address, size_t size, size_t alignment,
			  bool *zero, bool *commit, unsigned int arena)
{
	bool lacked_room = commit_failed;
	long at;

	/* jemalloc answers a failed commit with more address space, and keeps it for ever. */
	commit_failed = false;
	if (address || (lacked_room && !*commit))
		return NULL;
	if (*commit)
		at = allocate_committed(size, alignment);
	else
		at = chunks_reserve(size, alignment, settings.huge);
	if (at < 0)
		return NULL;
	*zero = true;
	return (void *)at;
}

static bool extent_commit(extent_hooks_t *hooks, void *address, size_t size, size_t offset,
			  size_t length, unsigned int arena)
{
	if (!chunks_contain((uintptr_t)address))
		return default_hooks->commit(default_hooks, address, size, offset, length, arena);
	commit_failed = chunks_commit((uintptr_t)address + offset, length);
	return commit_failed;
}

static bool extent_decommit(extent_hooks_t *hooks, void *address, size_t size, size_t offset,
			    size_t length, unsigned int arena)
{
	if (!chunks_contain((uintptr_t)address))
		return true;
	chunks_decommit((uintptr_t)address + offset, length);
	return false;
}

static bool extent_purge(extent_hooks_t *hooks, void *address, size_t size, size_t offset,
			 size_t length, unsigned int arena)
{
	return madvise((char *)address + offset, length, MADV_DONTNEED);
}

static bool extent_split(extent_hooks_t *hooks, void *address, size_t size, size_t size_a,
			 size_t size_b, bool committed, unsigned int arena)
{
	return false;
}

/* jemalloc never offers to merge extents from two calls of extent_alloc(). */
static bool extent_merge(extent_hooks_t *hooks, void *address_a, size_t size_a, void *address_b,
			 size_t size_b, bool committed, unsigned int arena)
{
	return false;
}

EXPORT int malloc_trim(size_t pad)
{
	mallctl("thread.tcache.flush", NULL, NULL, NULL, 0);
	purge_all();
	return 1;
}

#pragma GCC diagnostic pop

/* jemalloc lacks it, and could not free what glibc's returns. */
EXPORT void *pvalloc(size_t size)
{
	return valloc(size < ADDRESS_LIMIT ? align_up(size, PAGE_BYTES) : size);
}

static void hook_arena(unsigned int arena)
{
	static extent_hooks_t pool_hooks = {
		.alloc = extent_alloc,
		.commit = extent_commit,
		.decommit = extent_decommit,
		.purge_forced = extent_purge,
		.split = extent_split,
		.merge = extent_merge,
	};
	size_t threshold = settings.budget_bytes / PURGE_BUDGET_DIVISOR;
	extent_hooks_t *hooks = &pool_hooks;

	threshold = greater(PURGE_MIN_BYTES, lesser(threshold, PURGE_MAX_BYTES));
	arena_control(arena, "extent_hooks", &hooks, sizeof(hooks));
	arena_control(arena, "oversize_threshold", &threshold, sizeof(threshold));
}

/*
 * A program's own options can bring that arena back.  It takes hooks only once
 * it exists, and a request that cannot succeed creates it empty.
 */
static void hook_oversize_arena(void)
{
	size_t threshold;

	if (read_control("opt.oversize_threshold", &threshold, sizeof(threshold)) || !threshold)
		return;
	free(mallocx(ADDRESS_LIMIT, 0));
	hook_arena(arena_count);
}

static void hook_first_arenas(void)
{
	bool retain;

	/* Without retain, every slab would be an extent_alloc() and take a chunk. */
	process_init();
	if (read_control("opt.retain", &retain, sizeof(retain)) || !retain ||
	    read_control("arena.0.extent_hooks", &default_hooks, sizeof(default_hooks)) ||
	    read_control("opt.narenas", &arena_count, sizeof(arena_count)))
		return;
	hook_arena(0);
	hook_oversize_arena();
}

static __attribute__((constructor)) void heap_init(void)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;
	int error = errno;

	pthread_once(&once, hook_first_arenas);
	errno = error;
}

/* Hooking an arena creates it, so each waits until a thread could need it. */
EXPORT int pthread_create(pthread_t *thread, const pthread_attr_t *attributes,
			  void *(*start)(void *), void *argument)
{
	static unsigned long threads;
	static void *next_create;
	__typeof__(pthread_create) *next = next_symbol(&next_create, "pthread_create");
	unsigned long arena = __atomic_add_fetch(&threads, 1, __ATOMIC_RELAXED);

	heap_init();
	if (arena < arena_count)
		hook_arena(arena);
	return next(thread, attributes, start, argument);
}
