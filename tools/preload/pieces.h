/* SPDX-License-Identifier: MIT */
#ifndef PRELOAD_PIECES_H
#define PRELOAD_PIECES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

/* The arguments of mmap(). */
struct request {
	uintptr_t at;
	size_t length;
	int prot;
	int flags;
	off_t offset;
};

/* All but the last need the process lock.  None touches the table of ranges. */

/* Maps the region of @fd.  A failure leaves the old mappings as they were. */
long piece_map(int fd, const struct request *request);

/*
 * Maps zeros, private or shared; outside the pool only if that is out of reach.
 * @huge asks for 2 MiB frames, and says whether they were had.
 */
long piece_map_zeros(const struct request *request, bool *huge);

/* Issues one of the ioctls that take a range of addresses. */
int piece_ioctl(unsigned long command, uintptr_t start, uintptr_t end);

/* Makes private memory read as zeros.  @origin tells where 2 MiB pages start. */
int piece_zero(uintptr_t start, uintptr_t end, uintptr_t origin);

/* Address space that starts @phase bytes past a multiple of @alignment. */
long piece_reserve(size_t length, size_t alignment, size_t phase);

#endif
