clockpool-run(1)

; SPDX-License-Identifier: GPL-2.0-only

# NAME

clockpool-run - run an unmodified program with its heap in the pool

# SYNOPSIS

*clockpool run* [_option_...] [*--*] _program_ [_argument_...]

# DESCRIPTION

Runs _program_ with a library preloaded that puts the *malloc*(3) family, C++
*new* and anonymous *mmap*(2) in the pool. Children inherit it. Stacks, static
data and page tables stay in ordinary memory.

The program takes over the process, so its pid, signals and exit status are
those of the command. With *--stats*, clockpool stays as its parent and passes
them on; only SIGSTOP cannot be passed.

When the backing is full, *malloc*(3) returns NULL and *mmap*(2) fails with
ENOMEM. Memory that was mapped with MAP_NORESERVE, or without write access,
gets SIGBUS instead.

# OPTIONS

Sizes are written as 512M, 1.5G or 2GiB.

*--job* _name_
	Join your job of that name, making it if need be. Its processes share one
	budget. Without this option, a budget gets a job of its own.

*--min* _size_
	Frames that others may never take from the job. Refused if the pool cannot
	guarantee them.

*--max* _size_
	The most frames that the job may hold. At least 1M.

*--backing-max* _size_
	The most memory that the job may have, swapped or not.

*--huge*
	Put the heap, and private mappings of 2 MiB or more, in 2 MiB frames. The
	pool must have been started with *--huge-size*.

*--file* _path_
	Page the program's mappings of this file through the pool as well. May be
	given up to 32 times. While the file is mapped, nothing may read or write it
	but the mappings of that process and its forks.

*--key-file* _path_
	Every *--file* is encrypted with the key in this regular file of 32 or 64
	bytes. Mappings show plaintext; *read*(2) shows ciphertext.

*--warn-outside* _size_
	Warn, once, when the program or a descendant has this much anonymous memory
	outside the pool. The default is 64M; 0 turns the check off.

*--stats*
	When the program ends, print to standard error what paging cost its job.

*-h*, *--help*
	Show the options.

# EXIT STATUS

That of _program_, or:

*1*
	The pool, the job or a file could not be used.

*2*
	The command line is wrong.

*126*
	_program_ cannot be run, or would ignore the library: it is static, setuid,
	setgid, has file capabilities or is not built for x86-64 and glibc.

*127*
	_program_ was not found.

# ENVIRONMENT

*LD_PRELOAD*
	Gets the library and jemalloc in front. A child started without it runs
	outside the pool.

*CLOCKPOOL_RUN\_*\*
	Carry the options to the library. They hold paths, never a key.

*MALLOC_CONF*
	Tunes the allocator; see *jemalloc*(3).

# EXAMPLES

```
clockpool run -- sqlite3 :memory: < big.sql
clockpool run --job build --min 128M --max 1G --stats -- make -j8
```

# SEE ALSO

*clockpool*(1), *clockpool-start*(1), *jemalloc*(3), *ld.so*(8)
