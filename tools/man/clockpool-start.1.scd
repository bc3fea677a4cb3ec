clockpool-start(1) "clockpool"
; SPDX-License-Identifier: GPL-2.0-only

# NAME

clockpool-start - set a pool up

# SYNOPSIS

*clockpool start* [*--size* _size_] [*--backing* _path_ [*--backing-size* _size_]] [_option_...]

# DESCRIPTION

Prepares the backing and loads the module. Only root may. If anything fails,
or the command is interrupted, it removes the file and folders that it made.

A backing file must be on ext4, xfs or btrfs. A missing one is made, with its
folders: it gets mode 600, all its blocks, and on btrfs the NOCOW flag.
*clockpool-stop*(1) deletes it again.

An existing file is used if it is root's, has one name, is open nowhere, and
starts with a MiB of zeros or with clockpool's header. Its mode becomes 600.
If a snapshot or a reflink copy shares its blocks, it gets new ones; for a file
that has never been a backing, that needs *--force*.

No symlink is followed, in any part of the path, except to a block device
under _/dev_.

# OPTIONS

*-s*, *--size* _size_
	The RAM of the pool, taken at once. The default is 64M.

*--frames* _n_
	The same, in frames of 4 KiB.

*-b*, *--backing* _path_
	The file or block device to page to. Without one nothing is swapped.

*-B*, *--backing-size* _size_
	The size of the file. An existing file grows to it, and shrinks only if it
	has been a backing before. A block device is used whole.

*-f*, *--force*
	Overwrite a backing that holds something else. Never one that is in use.

*--compress* *off*|*lz4*|*zstd*
	Keep evicted pages compressed in part of the pool, where that costs less than
	reading them back. zstd holds more and is slower. An exact pool, or one of 96
	frames or fewer, does not compress.

*--encrypt*
	Write the backing with AES-XTS under a random key that stays in the kernel
	and is wiped at the stop.

*--verify*
	Keep a checksum of every page in the backing. A page that comes back
	changed gives SIGBUS.

*--exact*
	Textbook behaviour: one eviction a miss, no read-ahead, no background work.

*--bits* *hardware*|*software*
	Learn of use and writes from page-table bits, the default, or from faults.

*--huge-size* _size_
	A further pool of 2 MiB frames.

*--huge-backing* _size_
	The part of the backing kept for 2 MiB pages. By default it is shared out
	in proportion to the two pools.

*-p*, *--policy*, *--chances*, *--seed*, *--scope*, *--load-control*, *--pause-limit*, *--starve-limit*, *--spin-limit*, *--discard*, *--chase*
	As in *clockpool-set*(1). The default policy is *adaptive*, or *clock* with
	*--exact*.

*-c*, *--config* _file_
	Take the settings that no option gives from _file_, and attach its cgroups;
	see *clockpool.conf*(5). No file is read otherwise.

*-n*, *--dry-run*
	Only check the settings, and print them. It needs no privilege, and does not
	look at the backing.

*--module* _file_
	Load this _clockpool.ko_. The default is *$CLOCKPOOL_KO*, then the one in
	the build tree that the command runs from, then the installed one. Options
	in *modprobe.d*(5) are not used.

A switch takes *=off* to override the configuration file, as in *--encrypt=off*.

# EXAMPLES

```
clockpool start --size 512M \\
	--backing /var/lib/clockpool/backing --backing-size 20G
clockpool start --size 2G --backing /dev/nvme0n1p3 --encrypt
```

# SEE ALSO

*clockpool*(1), *clockpool-stop*(1), *clockpool*(4)
