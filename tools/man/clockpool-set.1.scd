clockpool-set(1) "clockpool"
; SPDX-License-Identifier: GPL-2.0-only

# NAME

clockpool-set - change the settings of a pool that is in use

# SYNOPSIS

*clockpool set* [_option_...]

# DESCRIPTION

Root may change these settings at any time; they last until the pool stops.
Without an option, anyone gets the present ones, in the form of
*clockpool.conf*(5).

# OPTIONS

*-p*, *--policy* _name_
	Which page to evict: *clock*, *nth-chance*, *clean-first*, *fifo*, *random*
	or *adaptive*.

*--chances* _n_
	Laps that *nth-chance* spares an unused page, 0 to 255. The default is 2.

*--seed* _n_
	The seed of *random*.

*--scope* *global*|*process*|*job*
	Whose frames a fault takes: anyone's, which is the default, or those of its
	own process or job.

*--load-control*[*=off*]
	When the jobs' working sets do not fit together, run the jobs in groups
	that do, in turn. While only one job is busy, its processes take turns.

*--pause-limit* _time_
	The longest that load control pauses a task, 500ms to 10min. The default is
	10s. A bare number is milliseconds.

*--starve-limit* _time_
	How long a fault tries when no frame can be freed, before SIGBUS: 100ms to
	10min. The default is 10s. A bare number is milliseconds.

*--spin-limit* _time_
	The longest that a fault spins for a read before it sleeps, up to 1ms. The
	default is 500us. A bare number is microseconds.

*--discard*[*=off*]
	Tell the disk of freed space, in the background. It is on by default. Turn it
	off if a thin volume or sparse file might not get the space back.

*--chase*[*=off*]
	Read ahead along the arrays of pointers that a program walks. It is on unless
	the pool is encrypted. What is read then depends on the values in the array, so
	turn it off for code that must keep those from showing in its timing.

# SEE ALSO

*clockpool*(1), *clockpool-start*(1)
