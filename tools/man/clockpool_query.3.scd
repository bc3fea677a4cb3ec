clockpool_query(3) "clockpool"
; SPDX-License-Identifier: GPL-2.0-only

# NAME

clockpool_query, clockpool_query_at, clockpool_info, clockpool_info_at,
clockpool_frames - look at pages, regions and frames

# SYNOPSIS

```
#include <clockpool.h>

int clockpool_query(int fd, uint64_t offset, uint64_t length,
                    struct clockpool_page *pages);
int clockpool_query_at(int fd, const void *address, size_t length,
                       struct clockpool_page *pages);
int clockpool_info(int fd, struct clockpool_info *info);
int clockpool_info_at(int fd, const void *address,
                      struct clockpool_info *info);
int clockpool_frames(int fd, unsigned int flags, uint32_t first,
                     uint32_t count, struct clockpool_frame *frames,
                     struct clockpool_frames *clock);
```

# DESCRIPTION

None of these changes what it looks at. The structures and flags are in
_<linux/clockpool.h>_.

*clockpool_query*() fills one entry of _pages_ for each 4 KiB of the range, with
the page's frame, slot and *CLOCKPOOL_PAGE_\** flags.

*clockpool_info*() gives the region's number, kind and page size, and how many
of its bytes are resident, swapped, pinned and promised.

*clockpool_query_at*() and *clockpool_info_at*() do the same for the caller's
mapping at _address_. _fd_ may then be any region's.

*clockpool_frames*() describes up to _count_ frames from number _first_ on, or
2 MiB frames if _flags_ is *CLOCKPOOL_FRAMES_HUGE*. _clock_, unless it is NULL,
gets the hand and the last victim. Without *CAP_SYS_ADMIN*, other users' frames
show only as resident.

# RETURN VALUE

*clockpool_frames*() returns how many entries it filled, and the others 0. On
failure they return -1 and set _errno_.

# SEE ALSO

*libclockpool*(3), *clockpool_evict*(3)
