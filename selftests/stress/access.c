// SPDX-License-Identifier: GPL-2.0-only
/* Steps that read and write an area: by the processor, the kernel or the disk. */
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <sys/uio.h>
#include <unistd.h>

#include "lib/disk.h"
#include "stress.h"

#define SECTOR		512UL
#define SHORT_SPAN	(3 * PAGE)

bool step_read(struct actor *actor, struct area *area)
{
	struct span span = span_lock_random(actor, area, 1, SHORT_SPAN);

	span_check(&span, span.bytes);
	span_unlock(&span);
	return true;
}

bool step_write(struct actor *actor, struct area *area)
{
	size_t unit = random_below(&actor->random, 4) ? 1 : PAGE;
	struct span span;

	if (!area_writable(area))
		return false;

	span = span_lock_random(actor, area, unit, SHORT_SPAN);
	/* Without the check, the first fault is a write. */
	if (random_below(&actor->random, 2))
		span_check(&span, span.bytes);
	span_write(actor, &span);
	span_unlock(&span);
	return true;
}

/* A stream for read-ahead to follow: forward, backward or strided. */
bool step_scan(struct actor *actor, struct area *area)
{
	static const int strides[] = { 1, 1, 1, -1, -1, 2, 5, -3 };
	size_t pages = area->length / PAGE, page = random_below(&actor->random, pages);
	int stride = strides[random_below(&actor->random, 8)];
	int count = random_below(&actor->random, 16 * run.config->hold_pages);
	bool write = area_writable(area) && !random_below(&actor->random, 3);

	for (; count-- && page < pages && !run.board->stop; page += stride) {
		struct span span = span_lock(area, page * PAGE, PAGE);

		span_check(&span, span.bytes);
		if (write)
			span_write(actor, &span);
		span_unlock(&span);
	}
	return true;
}

/* Fault, without the lock, on a page that another thread may be working on. */
bool step_poke(struct actor *actor, struct area *area)
{
	uint8_t *byte = area->base + area->hot % area->length;

	/* In assembly, since a compiler may turn adding zero into a load. */
	if (area_writable(area) && random_below(&actor->random, 2))
		asm volatile("lock addb $0, %0" : "+m" (*byte));
	else
		asm volatile("cmpb $0, %0" : : "m" (*byte) : "cc");
	return true;
}

/* Another mapping of a shared area, which grows, moves, splits and is cut. */
bool step_view(struct actor *actor, struct area *area)
{
	int protection = PROT_READ | (area_writable(area) ? PROT_WRITE : 0);
	int flags = MAP_SHARED | (random_below(&actor->random, 2) ? MAP_NORESERVE : 0);
	struct span span;
	uint8_t *view;
	size_t first;

	if (area->private)
		return false;
	if (!random_below(&actor->random, 4))
		flags |= MAP_POPULATE;

	span = span_lock_random(actor, area, PAGE, 2 * run.config->hold_pages * PAGE);
	first = (1 + random_below(&actor->random, span.length / PAGE)) * PAGE;
	view = mmap(NULL, first, protection, flags, area->fd, span.offset);
	must(view != MAP_FAILED);
	compare(area, span.offset, view, area->model + span.offset, first);

	span.bytes = mremap(view, first, span.length, MREMAP_MAYMOVE);
	must(span.bytes != MAP_FAILED);
	if (area_writable(area))
		span_write(actor, &span);
	must(!mprotect(span.bytes, first, PROT_READ));
	span_check(&span, span.bytes);

	must(!munmap(span.bytes, first));
	compare(area, span.offset + first, span.bytes + first, area->model + span.offset + first,
		span.length - first);
	must(first == span.length || !munmap(span.bytes + first, span.length - first));
	span_check(&span, area->base + span.offset);
	span_unlock(&span);
	return true;
}

static struct span lock_buffer(struct actor *actor, struct area *area, size_t unit)
{
	return span_lock_random(actor, area, unit, run.config->hold_pages * PAGE);
}

static void transferred(const struct span *span, ssize_t result, const char *how)
{
	if (result == (ssize_t)span->length)
		return;
	area_may_lack_room(span->area);
	fail("%s: %s at %#zx+%#zx gave %zd: %m", area_name(span->area), how, span->offset,
	     span->length, result);
}

/* Puts the span's next bytes in the actor's buffer. */
static void prepare_write(struct actor *actor, const struct span *span)
{
	uint64_t seed = random_next(&actor->random);

	pattern_fill(actor->buffer, seed, span->offset, span->length);
	span_intend(span, seed);
}

static int scratch_file(struct actor *actor)
{
	if (actor->scratch_fd < 0)
		actor->scratch_fd = open(MOUNT_POINT, O_TMPFILE | O_RDWR | O_DIRECT, 0600);
	must(actor->scratch_fd >= 0);
	return actor->scratch_fd;
}

bool step_direct_read(struct actor *actor, struct area *area)
{
	int fd = scratch_file(actor);
	struct span span;

	if (!area_writable(area))
		return false;

	span = lock_buffer(actor, area, SECTOR);
	prepare_write(actor, &span);
	must(pwrite(fd, actor->buffer, span.length, 0) == (ssize_t)span.length);
	transferred(&span, pread(fd, span.bytes, span.length, 0), "direct read");
	span_commit(&span);
	span_check(&span, span.bytes);
	span_unlock(&span);
	return true;
}

bool step_direct_write(struct actor *actor, struct area *area)
{
	int fd = scratch_file(actor);
	struct span span = lock_buffer(actor, area, SECTOR);

	transferred(&span, pwrite(fd, span.bytes, span.length, 0), "direct write");
	must(pread(fd, actor->buffer, span.length, 0) == (ssize_t)span.length);
	span_check(&span, actor->buffer);
	span_unlock(&span);
	return true;
}

static void check_pipe(struct actor *actor, const struct span *span)
{
	must(read(actor->pipe[0], actor->buffer, span->length) == (ssize_t)span->length);
	span_check(span, actor->buffer);
}

bool step_buffered(struct actor *actor, struct area *area)
{
	struct span span = lock_buffer(actor, area, 1);

	transferred(&span, write(actor->pipe[1], span.bytes, span.length), "write");
	check_pipe(actor, &span);
	if (area_writable(area)) {
		prepare_write(actor, &span);
		must(write(actor->pipe[1], actor->buffer, span.length) == (ssize_t)span.length);
		transferred(&span, read(actor->pipe[0], span.bytes, span.length), "read");
		span_commit(&span);
	}
	span_unlock(&span);
	return true;
}

bool step_debugger(struct actor *actor, struct area *area)
{
	struct span span = lock_buffer(actor, area, 1);
	struct iovec local = { actor->buffer, span.length }, remote = { span.bytes, span.length };

	transferred(&span, process_vm_readv(getpid(), &local, 1, &remote, 1, 0), "remote read");
	span_check(&span, actor->buffer);
	if (area_writable(area)) {
		prepare_write(actor, &span);
		transferred(&span, process_vm_writev(getpid(), &local, 1, &remote, 1, 0),
			    "remote write");
		span_commit(&span);
	}
	span_unlock(&span);
	return true;
}

/* The pipe must keep its bytes while the hand and an eviction pass over them. */
bool step_vmsplice(struct actor *actor, struct area *area)
{
	struct span span = lock_buffer(actor, area, 1);
	struct iovec pages = { span.bytes, span.length };

	transferred(&span, vmsplice(actor->pipe[1], &pages, 1, 0), "vmsplice");
	evict_around(area, span.offset, span.length);
	check_pipe(actor, &span);
	span_unlock(&span);
	return true;
}

/* Leave a page in a pipe until the next time, whatever becomes of it. */
bool step_hoard(struct actor *actor, struct area *area)
{
	struct iovec byte = { area->base + area->hot % area->length, 1 };

	if (area->kind == AREA_HUGE)
		return false;
	if (read(actor->hoard[0], actor->buffer, 1) < 0 &&
	    vmsplice(actor->hoard[1], &byte, 1, 0) < 0) {
		area_may_lack_room(area);
		fail("%s: vmsplice: %m", area_name(area));
	}
	return true;
}
