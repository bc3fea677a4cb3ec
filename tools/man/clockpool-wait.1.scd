clockpool-wait(1) "clockpool"
; SPDX-License-Identifier: GPL-2.0-only

# NAME

clockpool-wait - sleep until the pool is thrashing, healthy or idle

# SYNOPSIS

*clockpool wait* [*--timeout* _time_] [*idle*] [*healthy*] [*thrashing*]

# DESCRIPTION

Sleeps until the pool is in one of the named states, by default *thrashing*, and
prints that state. Any user may run it.

# OPTIONS

*-t*, *--timeout* _time_
	Give up after this long.

# EXIT STATUS

0 when the state is reached, 124 after the timeout, and 1 if there is no pool
or it stops.

# EXAMPLES

```
clockpool wait thrashing && sudo clockpool resize +256M
```

# SEE ALSO

*clockpool*(1), *clockpool_wait_state*(3)
