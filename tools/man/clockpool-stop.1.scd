clockpool-stop(1) "clockpool"
; SPDX-License-Identifier: GPL-2.0-only

# NAME

clockpool-stop - take the pool down

# SYNOPSIS

*clockpool stop* [*--keep*] [*--wait* _time_]

# DESCRIPTION

Unloads the module, which gives the pool's RAM back. Only root may. While
programs use the pool it lists them and fails; it never ends one. With no pool
running it succeeds.

The backing is deleted only if it is a file that *clockpool-start*(1) made, in
this boot or an earlier one. Such a file has the extended attribute
_trusted.clockpool.made_, which names its inode.

Pages in the backing are not erased. Start with *--encrypt* to make them
unreadable after the stop.

# OPTIONS

*-k*, *--keep*
	Leave the file for the next start.

*-w*, *--wait* _time_
	How long to wait for the pool's users to end. The default is 2s.

# SEE ALSO

*clockpool*(1), *clockpool-start*(1)
