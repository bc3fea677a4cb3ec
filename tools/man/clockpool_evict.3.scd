clockpool_evict(3) "clockpool"
; SPDX-License-Identifier: GPL-2.0-only

# NAME

clockpool_evict, clockpool_discard, clockpool_pin, clockpool_unpin,
clockpool_prefetch, clockpool_evict_at, clockpool_discard_at, clockpool_pin_at,
clockpool_unpin_at, clockpool_prefetch_at - move pages in and out of the pool

# SYNOPSIS

```
#include <clockpool.h>

int clockpool_evict(int fd, uint64_t offset, uint64_t length);
int clockpool_discard(int fd, uint64_t offset, uint64_t length);
int clockpool_pin(int fd, uint64_t offset, uint64_t length);
int clockpool_unpin(int fd, uint64_t offset, uint64_t length);
int clockpool_prefetch(int fd, uint64_t offset, uint64_t length);

int clockpool_evict_at(int fd, const void *address, size_t length);
int clockpool_discard_at(int fd, void *address, size_t length);
int clockpool_pin_at(int fd, const void *address, size_t length);
int clockpool_unpin_at(int fd, const void *address, size_t length);
int clockpool_prefetch_at(int fd, const void *address, size_t length);
```

# DESCRIPTION

The first five act on a range of the region _fd_. The others act on the caller's
mappings at _address_, which is the only way to name a private mapping; _fd_ may
then be any region's. Ranges are aligned to 4 KiB.

*clockpool_evict*() writes dirty pages and frees their frames before it returns.
Pinned pages stay, and so do those that the kernel holds for I/O.

*clockpool_discard*() drops pages, pinned ones too. They read as zeros again, or
as the file's bytes.

*clockpool_pin*() brings pages in and keeps them resident until
*clockpool_unpin*(). Pins do not nest, and a child does not inherit them. On
failure the whole range is unpinned.

*clockpool_prefetch*() starts reading pages, up to a quarter of the caller's
frames, and does not wait for them.

# RETURN VALUE

0, or -1 with _errno_ set.

# ERRORS

*ENOSPC*
	A dirty page has no slot to go to, or a page to pin has no room.

*EIO*
	The disk failed.

*ENOMEM*, *EPERM*
	Pinning would pass a limit, such as *RLIMIT_MEMLOCK*; that limit is 0.

*EBADF*
	Discarding without write access.

*EINVAL*
	Discarding in a shared file region, or part of a 2 MiB page.

# SEE ALSO

*libclockpool*(3), *clockpool_query*(3)
