clockpool_state(3) "clockpool"
; SPDX-License-Identifier: GPL-2.0-only

# NAME

clockpool_state, clockpool_wait_state, clockpool_refaults,
clockpool_bucket_start - learn whether the pool is large enough

# SYNOPSIS

```
#include <clockpool.h>

int clockpool_state(void);
int clockpool_wait_state(int states, int timeout_ms);
int clockpool_refaults(int fd, struct clockpool_refaults *refaults);
uint64_t clockpool_bucket_start(unsigned int bucket);
```

# DESCRIPTION

*clockpool_state*() returns *CLOCKPOOL_STATE_IDLE*, *CLOCKPOOL_STATE_HEALTHY* or
*CLOCKPOOL_STATE_THRASHING*.

*clockpool_wait_state*() sleeps until the state is among _states_, an OR of
those, and returns it. It returns 0 after _timeout_ms_, unless that is negative.
An event loop can instead read _/sys/class/misc/clockpool/state_ and *poll*(2)
it for *POLLPRI*.

*clockpool_refaults*() gives a histogram of refault distances: the number of
evictions between a page's own and its return. The counts only rise.
*clockpool_bucket_start*() returns the least distance that a bucket counts.

# RETURN VALUE

*clockpool_refaults*() returns 0. On failure the first three return -1 and set
_errno_.

# ERRORS

*ENOENT*, *ENODEV*
	No pool is running; it stopped meanwhile.

*EINTR*
	A signal ended the wait.

*EINVAL*
	_states_ is empty or has an unknown bit.

# SEE ALSO

*libclockpool*(3), *clockpool-wait*(1), *clockpool-curve*(1)
