// SPDX-License-Identifier: GPL-2.0-only
/* The malloc family under "clockpool run". */
#include <dlfcn.h>
#include <malloc.h>
#include <pthread.h>

#include "run_case.h"

#define THREADS		20

static void check_block(void *block, size_t size, size_t alignment)
{
	require(block && !((uintptr_t)block % alignment));
	require(malloc_usable_size(block) >= size);
	require(in_pool(block) && in_pool((char *)block + size - 1));
	poke(block, 1);
	poke((char *)block + size - 1, 1);
	free(block);
}

static void family(void)
{
	void *(*operator_new)(size_t size) = dlsym(RTLD_DEFAULT, "_Znwm");

	require(operator_new);
	for (size_t size = 16; size <= 64 * MIB; size *= 16) {
		void *block;

		check_block(malloc(size), size, 16);
		check_block(calloc(size, 1), size, 16);
		check_block(realloc(strdup("text"), size), size, 16);
		check_block(reallocarray(NULL, size, 2), 2 * size, 16);
		check_block(aligned_alloc(256, size), size, 256);
		check_block(memalign(4 * MIB, size), size, 4 * MIB);
		check_block(valloc(size), size, PAGE);
		check_block(pvalloc(size), size < PAGE ? PAGE : size, PAGE);
		check_block(operator_new(size), size, 16);
		require(!posix_memalign(&block, 64, size));
		check_block(block, size, 64);
	}
	require(!malloc(1L << 50) && errno == ENOMEM);
}

/* Only an arena with our hooks gives room back. */
static void *use_and_return_room(void *unused)
{
	long before = room_used();
	char *block = malloc(64 * MIB);

	require(block && in_pool(block));
	require(room_used() >= before + 60 * MIB);
	free(block);
	require(eventually(room_used() < before + 16 * MIB));
	return unused;
}

static pthread_barrier_t all_started;
static pthread_mutex_t turn = PTHREAD_MUTEX_INITIALIZER;

static void *work_in_thread(void *argument)
{
	uint64_t seed = (uintptr_t)argument;
	char *block = malloc(160 * PAGE);

	require(block);
	fill(block, 0, 160, seed);
	pthread_barrier_wait(&all_started);
	pthread_mutex_lock(&turn);
	use_and_return_room(NULL);
	pthread_mutex_unlock(&turn);
	require(in_pool(block) && verify(block, 0, 160, seed));
	free(block);
	return NULL;
}

static void threads(void)
{
	pthread_t thread[THREADS];

	pthread_barrier_init(&all_started, NULL, THREADS);
	for (long i = 0; i < THREADS; i++)
		require(!pthread_create(&thread[i], NULL, work_in_thread, (void *)(i + 1)));
	for (int i = 0; i < THREADS; i++)
		require(!pthread_join(thread[i], NULL));
}

static void returns_room(void)
{
	use_and_return_room(NULL);
}

/* Many small blocks take about the room that they need, in few mappings. */
static void frugal(void)
{
	long room = room_used(), mappings = count_mappings();

	for (long total = 0; total < GIB; total += 128 * KIB)
		require(malloc(128 * KIB));
	require(room_used() - room >= GIB - 8 * MIB);
	require(room_used() - room <= GIB + GIB / 16);
	require(count_mappings() - mappings < 400);
}

static void reuse_gives_zeros(void)
{
	for (long pages = 5; pages <= BIG_PAGES; pages = pages * 5 - 1) {
		char *block = valloc(pages * PAGE), *neighbour = valloc(5 * PAGE);

		fill(block, 0, pages, 1);
		fill(neighbour, 0, 5, 2);
		free(block);
		malloc_trim(0);
		block = calloc(pages, PAGE);
		require(verify(block, 0, pages, ZEROS) && verify(neighbour, 0, 5, 2));
	}
}

static void growth_keeps_data(void)
{
	char *block = NULL;

	for (long pages = 0; pages < BIG_PAGES; pages += 256) {
		block = realloc(block, (pages + 256) * PAGE);
		require(block);
		fill(block, pages, 256, 3);
	}
	require(verify(block, 0, BIG_PAGES, 3));
	free(block);
}

static void dontneed(void)
{
	char *block = valloc(1024 * PAGE);

	fill(block, 0, 1024, 4);
	require(!madvise(block + PAGE, 1022 * PAGE, MADV_DONTNEED));
	require(verify(block, 0, 1, 4) && verify(block, 1, 1022, ZEROS) &&
		verify(block, 1023, 1, 4));
	free(block);
}

/* Adds blocks to the list until malloc fails, writing every byte. */
static long exhaust(void **list, size_t size)
{
	long bytes = 0;

	for (void **block; (block = malloc(size)); bytes += size) {
		memset(block, 0x5a, size);
		*block = *list;
		*list = block;
	}
	require(errno == ENOMEM);
	return bytes;
}

/* Needs a small backing. */
static void full(void)
{
	long room = pool_value("free_room") * PAGE, bytes, mappings;
	void *list = NULL;

	bytes = exhaust(&list, 4 * MIB);
	bytes += exhaust(&list, 64 * KIB);
	bytes += exhaust(&list, 2 * KIB);
	require(bytes > room - 6 * MIB);

	mappings = count_mappings();
	for (int i = 0; i < 200; i++)
		require(!malloc(100 * MIB));
	require(count_mappings() <= mappings + 2);
	require(mmap(NULL, 4 * MIB, READ_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) == MAP_FAILED);

	while (list) {
		void *next = *(void **)list;

		free(list);
		list = next;
	}

	/* Freed slabs hold room until they are purged. */
	exhaust(&list, 2 * KIB);
	while (list) {
		void *next = *(void **)list;

		free(list);
		list = next;
	}
	require(malloc(room / 2));
	require(pool_stat("sigbus") == 0);
}

static void huge_frames(void)
{
	char *block = malloc(16 * MIB);

	fill(block, 0, 16 * MIB / PAGE, 5);
	require(info_at(block + 8 * MIB).page_size == HUGE_PAGE);
	require(verify(block, 0, 16 * MIB / PAGE, 5));
	free(block);
	require(info_at(map_filled(1024, 6)).page_size == HUGE_PAGE);
}

int main(int argc, char **argv)
{
	static const struct run_case cases[] = {
		CASE(family), CASE(threads), CASE(returns_room), CASE(frugal),
		CASE(reuse_gives_zeros), CASE(growth_keeps_data), CASE(dontneed), CASE(full),
		CASE(huge_frames), { }
	};

	return argc < 2 ? 2 : run_cases(cases, argv + 1);
}
