// SPDX-License-Identifier: GPL-2.0-only
/* Making each kind of area, and checking it for the last time. */
#include <errno.h>
#include <fcntl.h>
#include <linux/clockpool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "lib/disk.h"
#include "lib/region.h"
#include "stress.h"

/* Far from all else, so that private areas can grow and move without a clash. */
#define PRIVATE_HOMES	((uint8_t *)0x200000000000)
#define HOME_BYTES	(1UL << 30)

static const struct {
	const char *shared_name, *private_name;
	uint32_t flags;
} kinds[] = {
	[AREA_PLAIN] = { "shared memory", "private memory" },
	[AREA_HUGE] = { "shared 2 MiB pages", "private 2 MiB pages", CLOCKPOOL_REGION_HUGE },
	[AREA_FILE_READ] = { "read-only file", "private mapping of a file",
			     CLOCKPOOL_REGION_FILE_READ },
	[AREA_FILE_PRIVATE] = { "private file", NULL, CLOCKPOOL_REGION_FILE_PRIVATE },
	[AREA_FILE_SHARED] = { "shared file", NULL, CLOCKPOOL_REGION_FILE_SHARED },
	[AREA_FILE_ENCRYPTED] = { "encrypted file", NULL,
				  CLOCKPOOL_REGION_FILE_SHARED | CLOCKPOOL_REGION_ENCRYPTED },
};

const char *area_name(const struct area *area)
{
	return area->private ? kinds[area->kind].private_name : kinds[area->kind].shared_name;
}

bool area_writable(const struct area *area)
{
	return area->private || area->kind != AREA_FILE_READ;
}

bool area_is_file(const struct area *area)
{
	return area->kind >= AREA_FILE_READ;
}

int area_ioctl(const struct area *area, unsigned long command, size_t offset, size_t length,
	       bool by_address)
{
	struct clockpool_range range = { .size = sizeof(range), .start = offset, .length = length };

	if (by_address || area->private) {
		range.flags = CLOCKPOOL_BY_ADDRESS;
		range.start += (uintptr_t)area->base;
	}
	return ioctl(area->fd, command, &range);
}

/* A fork that could not reserve may lose private pages: it then leaves quietly. */
void area_may_lack_room(const struct area *area)
{
	if (run.config->tight && run.generation && area->private)
		_exit(0);
}

void area_init_locks(struct area *area)
{
	pthread_rwlockattr_t layout;
	pthread_mutexattr_t stripe;

	pthread_rwlockattr_init(&layout);
	pthread_rwlockattr_setkind_np(&layout, PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP);
	pthread_rwlock_init(&area->layout, &layout);

	pthread_mutexattr_init(&stripe);
	pthread_mutexattr_setpshared(&stripe, PTHREAD_PROCESS_SHARED);
	pthread_mutexattr_setrobust(&stripe, PTHREAD_MUTEX_ROBUST);
	for (size_t i = 0; i <= area->capacity / area->stripe_size; i++) {
		pthread_mutex_init(&area->stripes[i].lock, &stripe);
		area->stripes[i].changing = false;
	}
}

static void *ordinary_memory(const struct area *area, size_t length)
{
	void *bytes = mmap(NULL, length, PROT_READ | PROT_WRITE,
			   MAP_ANONYMOUS | (area->private ? MAP_PRIVATE : MAP_SHARED), -1, 0);

	must(bytes != MAP_FAILED);
	return bytes;
}

static struct area *area_add(enum area_kind kind, bool private, size_t length)
{
	struct area *area = &run.areas[run.nr_areas++];

	*area = (struct area) {
		.kind = kind,
		.private = private,
		.file_fd = -1,
		.page_size = kind == AREA_HUGE ? HUGE_PAGE : PAGE,
		.stripe_size = kind == AREA_HUGE ? HUGE_PAGE : STRIPE,
		.capacity = private ? length * 3 / 2 : length,
		.length = length,
	};
	area->model = ordinary_memory(area, area->capacity);
	area->stripes = ordinary_memory(area, (area->capacity / area->stripe_size + 1) *
					      sizeof(struct stripe));
	area_init_locks(area);
	return area;
}

static int open_region(const struct area *area)
{
	struct clockpool_create create = { sizeof(create), kinds[area->kind].flags, 0, 0, {} };
	int device = region_open(), fd;

	if (area->kind == AREA_PLAIN)
		return device;

	if (area_is_file(area))
		create.fd = area->file_fd;
	if (area->kind == AREA_FILE_ENCRYPTED) {
		create.key_size = sizeof(create.key);
		pattern_fill(create.key, run.seed | 1, 0, sizeof(create.key));
	}
	fd = ioctl(device, CLOCKPOOL_IOC_CREATE, &create);
	must(fd >= 0);
	close(device);
	return fd;
}

static void make_file(struct area *area)
{
	area->file_fd = open(MOUNT_POINT, O_TMPFILE | O_RDWR | O_DIRECT, 0600);
	must(area->file_fd >= 0);
	area->file_seed = (run.seed + area->kind) << 32 | 1;
	origin_fill(area, area->model, 0, area->length);
	must(pwrite(area->file_fd, area->model, area->length, 0) == (ssize_t)area->length);
}

static void map_shared(struct area *area)
{
	area->fd = open_region(area);
	area->base = mmap(NULL, area->length, PROT_READ | (area_writable(area) ? PROT_WRITE : 0),
			  MAP_SHARED, area->fd, 0);
	must(area->base != MAP_FAILED);
}

/* Fill most of it, so that even a short run starts with swapped pages. */
static void age(struct area *area)
{
	size_t length = rounddown(area->length * 3 / 4, PAGE);
	uint64_t seed = (uintptr_t)area->base + getpid();

	pattern_fill(area->base, seed, 0, length);
	pattern_fill(area->model, seed, 0, length);
}

static void create_shared(enum area_kind kind, size_t length)
{
	struct area *area = area_add(kind, false, length);

	if (area_is_file(area))
		make_file(area);
	map_shared(area);
	if (kind == AREA_FILE_ENCRYPTED)
		memcpy(area->base, area->model, length);
	if (!area_is_file(area))
		age(area);
}

void areas_create_shared(void)
{
	create_shared(AREA_PLAIN, run.config->shared_bytes);
	if (run.config->huge)
		create_shared(AREA_HUGE, 6 * HUGE_PAGE);
	if (run.config->file_bytes)
		for (int kind = AREA_FILE_READ; kind <= AREA_FILE_ENCRYPTED; kind++)
			create_shared(kind, run.config->file_bytes);
}

/* Maps the descriptor of a shared area, whose writes must not show here. */
static void create_private(const struct area *source, size_t length)
{
	uint8_t *home = PRIVATE_HOMES + 2 * HOME_BYTES * run.nr_areas;
	struct area *area = area_add(source->kind, true, length);

	area->fd = source->fd;
	area->file_seed = source->file_seed;
	area->spare_base = home + HOME_BYTES;
	area->starts_piece = ordinary_memory(area, area->capacity / PAGE + 1);
	if (area_is_file(area))
		origin_fill(area, area->model, 0, length);

	/* In a tight pool, the room is free once a killed worker's children have gone. */
	while ((area->base = mmap(home, length, PROT_READ | PROT_WRITE,
				  MAP_PRIVATE | MAP_FIXED_NOREPLACE, area->fd, 0)) != home) {
		must(errno == ENOMEM && run.config->tight);
		if (run.board->stop)
			_exit(0);
		sleep_ms(20);
	}
	if (area->kind == AREA_PLAIN)
		age(area);
}

void areas_create_private(void)
{
	for (int i = 0, nr_shared = run.nr_areas; i < nr_shared; i++) {
		const struct area *source = &run.areas[i];

		if (source->kind == AREA_PLAIN)
			create_private(source, run.config->private_bytes);
		else if (source->kind == AREA_HUGE)
			create_private(source, 2 * HUGE_PAGE);
		else if (source->kind == AREA_FILE_READ)
			create_private(source, source->length / 2);
	}
}

/* After the last close, a shared file holds the model and any other is unchanged. */
static void check_file(struct area *area)
{
	uint8_t *bytes;

	if (area->kind == AREA_FILE_ENCRYPTED) {
		map_shared(area);
		area_check(area, 0, area->length);
		must(!munmap(area->base, area->length) && !close(area->fd));
		return;
	}

	bytes = ordinary_memory(area, area->length);
	if (area->kind != AREA_FILE_SHARED)
		origin_fill(area, area->model, 0, area->length);
	must(pread(area->file_fd, bytes, area->length, 0) == (ssize_t)area->length);
	compare(area, 0, bytes, area->model, area->length);
	munmap(bytes, area->length);
}

void areas_destroy(void)
{
	for (int i = 0; i < run.nr_areas; i++) {
		struct area *area = &run.areas[i];

		area_check(area, 0, area->length);
		must(!munmap(area->base, area->length) && !close(area->fd));
		if (area_is_file(area)) {
			check_file(area);
			close(area->file_fd);
		}
	}
}
