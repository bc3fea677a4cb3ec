// SPDX-License-Identifier: MIT
/* Makes and zeroes mappings of the pool. */
#include <clockpool.h>
#include <string.h>

#include "held.h"
#include "maps.h"
#include "pieces.h"
#include "process.h"
#include "sys.h"

/* Less than any machine has. */
#define OVERCOMMIT_BYTES	(16UL << 20)

static long map_directly(int fd, const struct request *request)
{
	size_t length = request->length;
	int prot = request->prot;
	long at, error;

	/* The overcommit check refuses a writable private mapping larger than RAM, but not this. */
	if (length >= OVERCOMMIT_BYTES && !(request->flags & MAP_SHARED))
		prot = PROT_NONE;
	/* Likewise mmap, but not mprotect, refuses code if /dev is mounted noexec. */
	if (!(request->flags & MAP_SHARED))
		prot &= ~PROT_EXEC;
	at = sys_mmap(request->at, length, prot, request->flags, fd, request->offset);
	if (at < 0 || prot == request->prot)
		return at;
	error = sys_mprotect(at, length, request->prot);
	if (error)
		sys_munmap(at, length);
	return error ?: at;
}

/*
 * MAP_FIXED unmaps before it asks for room.  A refusal would leave a hole, which
 * another thread could fill while the caller still counts it as its own.
 */
static long map_then_move(int fd, const struct request *request)
{
	struct request anywhere = *request;
	size_t length = request->length;
	long at, moved;

	anywhere.at = 0;
	anywhere.flags &= ~MAP_FIXED;
	at = map_directly(fd, &anywhere);
	if (at < 0)
		return at;

	/* The place was partly vacant, and the kernel happened to choose it. */
	if ((uintptr_t)at < request->at + length && request->at < at + length) {
		sys_munmap(at, length);
		return map_directly(fd, request);
	}
	moved = sys_mremap(at, length, length, MREMAP_MAYMOVE | MREMAP_FIXED, request->at);
	if (moved < 0)
		sys_munmap(at, length);
	return moved;
}

long piece_map(int fd, const struct request *request)
{
	if (fd < 0)
		return fd;
	if ((request->flags & (MAP_FIXED | MAP_FIXED_NOREPLACE | MAP_NORESERVE)) == MAP_FIXED)
		return map_then_move(fd, request);
	return map_directly(fd, request);
}

static long map_outside(const struct request *request, int error)
{
	static bool told;

	if (!told)
		complain(error, "new memory stays outside the pool: cannot use " CLOCKPOOL_DEVICE);
	told = true;
	return sys_mmap(request->at, request->length, request->prot,
			request->flags | MAP_ANONYMOUS, -1, 0);
}

long piece_map_zeros(const struct request *request, bool *huge)
{
	bool shared = request->flags & MAP_SHARED;
	long at;
	int fd;

	if (huge && *huge) {
		at = piece_map(held_huge(), request);
		if (at >= 0)
			return at;
		*huge = false;
	}
	fd = shared ? held_new_region() : held_pool();
	if (fd < 0)
		return map_outside(request, fd);
	at = piece_map(fd, request);
	if (shared)
		sys_close(fd);
	return at;
}

int piece_ioctl(unsigned long command, uintptr_t start, uintptr_t end)
{
	struct clockpool_range range = {
		.size = sizeof(range),
		.flags = CLOCKPOOL_BY_ADDRESS,
		.start = start,
		.length = end - start,
	};

	return sys_ioctl(held_pool(), command, &range);
}

static int write_zeros(uintptr_t start, uintptr_t end, int prot)
{
	int error;

	if (start == end)
		return 0;
	if (prot & PROT_WRITE) {
		memset((void *)start, 0, end - start);
		return 0;
	}
	error = sys_mprotect(start, end - start, prot | PROT_WRITE);
	if (error)
		return error;
	memset((void *)start, 0, end - start);
	return sys_mprotect(start, end - start, prot);
}

static int zero_one_piece(const struct piece *piece, uintptr_t origin)
{
	uintptr_t first = origin + align_up(piece->start - origin, HUGE_BYTES);
	uintptr_t last = origin + align_down(piece->end - origin, HUGE_BYTES);

	if (!piece->shared)
		return sys_madvise(piece->start, piece->end - piece->start, MADV_DONTNEED);
	if (!piece_ioctl(CLOCKPOOL_IOC_DISCARD, piece->start, piece->end))
		return 0;
	if (first >= last || piece_ioctl(CLOCKPOOL_IOC_DISCARD, first, last))
		return write_zeros(piece->start, piece->end, piece->prot);
	return write_zeros(piece->start, first, piece->prot) ?:
	       write_zeros(last, piece->end, piece->prot);
}

int piece_zero(uintptr_t start, uintptr_t end, uintptr_t origin)
{
	struct piece piece;
	struct maps maps;
	int error = 0;

	if (!piece_ioctl(CLOCKPOOL_IOC_DISCARD, start, end))
		return 0;

	/* Part of a 2 MiB page, memory outside the pool, or no descriptor. */
	maps_open(&maps, start, end);
	while (!error && maps_next(&maps, &piece))
		error = zero_one_piece(&piece, origin);
	maps_close(&maps);
	return error;
}

long piece_reserve(size_t length, size_t alignment, size_t phase)
{
	size_t slack = alignment - PAGE_BYTES;
	size_t lead;
	long at;

	if (length >= ADDRESS_LIMIT || alignment >= ADDRESS_LIMIT)
		return -ENOMEM;
	at = sys_reserve(0, length + slack, 0);
	if (at < 0)
		return at;
	lead = (phase - at) & (alignment - 1);
	if (lead)
		sys_munmap(at, lead);
	if (lead < slack)
		sys_munmap(at + lead + length, slack - lead);
	return at + lead;
}
