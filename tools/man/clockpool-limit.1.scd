clockpool-limit(1) "clockpool"
; SPDX-License-Identifier: GPL-2.0-only

# NAME

clockpool-limit - cap what one user may take of the pool

# SYNOPSIS

*clockpool limit* _user_ [*--max* _size_] [*--backing-max* _size_]

*clockpool limit*

# DESCRIPTION

Caps all the jobs of a user together, until the pool stops. Only root may.
_user_ is a name or a number. The size *none* lifts a cap, and a cap that is not
named stays as it is.

Without a size it lists the caps: all of them for root, else the caller's own.

# OPTIONS

*-m*, *--max* _size_
	The most RAM of the pool, at least 1M. Beyond it the user's pages are
	swapped. It cannot be less than the *--min* of the user's jobs together.

*-b*, *--backing-max* _size_
	The most memory in all, resident or swapped. Beyond it *mmap*(2) fails.

# EXAMPLES

```
clockpool limit builder --max 256M --backing-max 8G
clockpool limit builder --max none
```

# SEE ALSO

*clockpool*(1), *clockpool-run*(1)
