clockpool_open(3) "clockpool"
; SPDX-License-Identifier: GPL-2.0-only

# NAME

clockpool_open, clockpool_open_huge, clockpool_open_file,
clockpool_open_encrypted, clockpool_snapshot - make a region

# SYNOPSIS

```
#include <clockpool.h>

int clockpool_open(void);
int clockpool_open_huge(void);
int clockpool_open_file(int file, unsigned int kind);
int clockpool_open_encrypted(int file, unsigned int kind,
                             const void *key, size_t key_size);
int clockpool_snapshot(int fd);
```

# DESCRIPTION

Each makes a region, to be mapped with *mmap*(2). It lives until its last
descriptor and mapping are gone.

*clockpool_open*() makes a zero-filled region. *clockpool_open_huge*() makes one
of 2 MiB pages.

*clockpool_open_file*() makes one that shows the regular file or block device
_file_, with no more than that descriptor's rights. _file_ may be closed
afterwards. _kind_ is one of:

*CLOCKPOOL_REGION_FILE_READ*
	Pages come from the file and are never swapped.

*CLOCKPOOL_REGION_FILE_PRIVATE*
	Written pages go to the backing; the file never changes.

*CLOCKPOOL_REGION_FILE_SHARED*
	Written pages go to the file: by eviction, *msync*(2) or *fsync*(2), and at
	the last close.

*clockpool_open_encrypted*() does the same for a file in dm-crypt's plain
aes-xts-plain64 layout with 4096-byte sectors. _key_size_ is 32 or 64. The
library wipes its copy of the key; the caller should wipe its own. A wrong key
is not noticed: it gives wrong bytes.

*clockpool_snapshot*() makes a region with the bytes that the region _fd_ has at
one instant. The two share swapped pages until either is written.

# RETURN VALUE

A close-on-exec descriptor, or -1 with _errno_ set.

# ERRORS

*ENOENT*
	No pool is running.

*EACCES*
	The caller may not open _/dev/clockpool_, or _kind_ needs rights that _file_
	lacks.

*ENODEV*
	The pool has no 2 MiB frames.

*EOPNOTSUPP*
	The file does not support direct I/O.

*EINVAL*
	A bad _kind_ or key, an encrypted file that is not whole sectors, or a
	snapshot of a file region.

*ENOMEM*
	There is no room for the snapshot.

# SEE ALSO

*libclockpool*(3), *clockpool*(4)
