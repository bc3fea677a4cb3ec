clockpool-sim(1) "clockpool"
; SPDX-License-Identifier: GPL-2.0-only

# NAME

clockpool-sim - count the misses of replacement policies on a trace

# SYNOPSIS

*clockpool sim* [*-p* _policies_] [*-f* _sizes_] [_option_...] _trace_

# DESCRIPTION

Runs the module's own policy code over a trace, as a pool started with *--exact*
would. It needs no module and no root. Misses include first touches.

# OPTIONS

*-p*, *--policy* _list_
	Any of *clock* (the default), *nth-chance*, *clean-first*, *fifo*, *random*,
	*adaptive*, *lru* and *opt*; or *all*.

*-f*, *--frames* _list_
	Pool sizes, such as 4, 64M, 25% of the trace's pages, 2..8 or 100..900:200.
	The default is 10%,25%,50%.

*--chances* _n_, *--seed* _n_
	The laps that *nth-chance* spares an unused page (2); the seed of *random* (1).

*--resident* _pages_, *--bits* _bits_, *--hand* _frame_
	Start with these pages in frames 0, 1 and so on, with these accessed bits
	(all 1) and this frame under the hand (0). w7 is a dirty page.

*--batch* _n_|*auto*
	Evict _n_ pages a round, as a pool that is not exact does.

*--memory-time* _time_, *--disk-time* _time_, *--write-time* _time_
	For the average access time: what an access costs (100ns), what a miss adds
	(100us), and what a page out adds (as a miss).

# OUTPUT

*--table*
	A summary. It is the default.

*--steps*
	Also the frames after each reference. A short string gets this unasked.

*--victims*
	Each eviction and its reason, separated by tabs.

*--csv*, *--json*
	For each run: *policy*, *frames*, *references*, *pages*, *hits*, *misses*,
	*miss_ratio*, *evictions*, *page_ins*, *page_outs*, *scanned* and *access_ns*.
	JSON is an object for one run and an array of them for several.

*--plot* _file_
	Miss ratio against size, with *gnuplot*(1): _.svg_, _.png_, _.pdf_, or - for
	the terminal.

# TRACES

A trace is a file, - for standard input, or the references themselves. It may be
compressed with gzip or zstd. Text may have either letter case, any line ending,
a BOM, blank lines and comments after # or //. Spaces, tabs, commas and
semicolons separate references. A line that is bad, or could be read two ways,
stops the run with its number.

*--format* _format_
	Needed only where the content leaves doubt:

	- *pages*: 12, R 12, 12 w or W12
	- *names*: A B C
	- *addresses*: 0041f7a0 R, or W 0x7ffd1234
	- *hex-pages*, *decimal-addresses*
	- *lackey*: the log of valgrind --tool=lackey --trace-mem=yes
	- *oracle*: libCacheSim's oracleGeneral

*--page-size* _size_
	For turning addresses into pages. The default is 4K.

*--column* _name_|_n_, *--op-column* _name_|_n_
	The columns of a table that hold the pages or addresses, and R or W. Usual
	headers, such as page, address and op, are found without them.

# EXAMPLES

```
clockpool sim -f 3 -p fifo,lru,opt A B C A B D A D B C B
clockpool sim --resident 0,1,2,6,7 --bits 1,1,0,1,0 5 7 1 4
clockpool sim -p all --plot misses.svg trace.csv.zst
```

# EXIT STATUS

0 on success, 1 for a trace that cannot be read, 2 for a bad option.

# SEE ALSO

*clockpool*(1), *clockpool-replay*(1), *clockpool-watch*(1)
