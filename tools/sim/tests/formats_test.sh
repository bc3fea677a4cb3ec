#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# Traces as people have them: each is read rightly, or refused with its line.
# shellcheck source=tools/sim/tests/lib.sh
. "$(dirname "$0")/lib.sh"

# The references, as the first row of the table spells them.
references()
{
	clockpool sim --steps -f 1 "$@" | sed -n 's/^reference//p' | xargs
}

# Usage: reads WANTED CONTENT [OPTION...]; CONTENT may have backslash escapes.
reads()
{
	local got

	printf %b "$2" >trace
	got=$(references "${@:3}" trace)
	[[ $got == "$1" ]] || die "line ${BASH_LINENO[0]}: wanted '$1', got '$got'"
}

# Usage: refuses MESSAGE CONTENT [OPTION...]
refuses()
{
	printf %b "$2" >trace
	fails_with "$1" clockpool sim -f 1 "${@:3}" trace
}

strings()
{
	same '1 2w 3 4w' "$(references 1, w2 '3;4W')"
	same '1 2w' "$(references 'R 1 W 2')"
	same '7 0 1' "$(references '[7, 0, 1]')"
	same 'A Bw' "$(references r a w b)"
	same 'A W B' "$(references --format names A W B)"
	same '1 2' "$(echo 1 2 | references -)"
	fails_with 'give --format names' clockpool sim A W B
	fails_with 'does not pair' clockpool sim 1 W 2
	fails_with 'missing.trace: No such file' clockpool sim missing.trace
	fails_with 'Is a directory' clockpool sim .
}

lists()
{
	reads '1 2 3' '\xef\xbb\xbf# pages\r\n1\r\n\r\n  2 // two\r\n3'
	reads '1 2 3 4 5 6' '1,2;3\t4\n5\n6\n'
	reads '12 3w' 'r,12\nWRITE;3\n'
	reads '1 2w' '\xff\xfe1\x00\n\x00W\x00 \x002\x00'
	reads '10 8' '010\n08\n'
	reads 18446744073709551615 '18446744073709551615\n'
	refuses 'line 2: '\''18446744073709551616'\'' does not fit' '1\n18446744073709551616\n'
	refuses 'line 3' '1\n2\n-3\n'
	refuses 'line 2' '1\n2.5\n'
	refuses 'line 2' 'R 1\nX 2\n'
	refuses 'line 2' 'R 1\nR\n'
	refuses 'line 1' 'R 1 4096\n'
	refuses 'line 4' '1\n2\n3\n4 5\n'
	refuses "'?[2J'" '1\n\x1b[2J\n' --column 1
	refuses 'no references' '# nothing\n'
	refuses 'line 30001' "$(seq 100000 129999)\noops\n"
}

addresses()
{
	reads '0x41f 0x13f5ew 0x0' '0041f7a0 R\n13F5E2C0 w\n00000123 R\n'
	reads '0x0 0x1w 0x1' 'R 0\nW 0x1000\nR 0X1FFF\n'
	reads '0x10 0x11' '0x1000\n0x1100\n' --page-size 256
	reads '0x1a 0x20' '1a 20' --format hex-pages
	reads '0 1' '4095 4096' --format decimal-addresses
}

ambiguities()
{
	refuses 'line 3' '1\n2\n0x3000\n'
	refuses 'line 2' '0x1000\n4096\n'
	refuses 'line 100' "$(printf '0x%x000\n' {1..99})\n4096\n$(printf '0x%x000\n' {1..99})"
	refuses 'line 5' '1000\n2000\n3000\n4000\n12e4\n'
	refuses 'line 1' 'R 1a\nW 20\n'
	refuses 'line 1: is this decimal, or' '00001000 R\n00002000 W\n'
	reads '0x1 0x2w' '00001000 R\n00002000 W\n' --format addresses
	refuses 'line 2: is this one number' '999\n1,234\n'
	refuses 'line 1: every line has 2' '1,70\n2,71\n3,70\n'
	reads '70 71 70' '1,70\n2,71\n3,70\n' --column 2
	reads '1 70 2 71 3 70' '1,70\n2,71\n3,70\n' --format pages
}

tables()
{
	reads '5 6w' 'id,Page Number,op\n1,5,R\n2,6,W\n'
	reads '5 6w' 'sep=;\nPages, by time\n\n"time";"page";"kind"\n0,5;5;read\n;;\n1,5;"6";write\n'
	reads '5w 6' 'page\twrite\n5\t1\n6\t0\n'
	reads '5 6w' 'op  page\nR   5\nW   6\n'
	reads '0x1 0x2w' 'rw,addr\nr,0x1000\nw,0x2fff\n'
	reads '1 2' 'address\n4096\n8192\n'
	reads '0x10' 'vpn\n0x10\n'
	reads '7w' 'a,b,c\nR,7,W\n' --column B --op-column c
	refuses 'line 1: 2 columns' 'page,address\n1,4096\n'
	refuses 'line 1: '\''when'\'' is not a page; if this is a header' 'when,what\n1,2\n'
	refuses 'line 3' 'page,op\n1,R\n,W\n'
	refuses 'line 2' 'page,op\n1,0\n'
	refuses 'line 3' 'page\n1\n#DIV/0!\n'
	refuses 'line 3' 'page\n1\n""\n'
	refuses 'line 2' 'page\n1.000\n'
	reads '1 2' 'page\n1.0\n2.0\n'
	refuses 'line 2' 'op,page\nR,1,234\n'
	refuses 'line 2' 'page,note\n1,"open\n'
	refuses 'that --column names' 'page\n1\n' --column frame
}

lackey()
{
	reads '0x400 0x1w 0x2w 0x3w 0x4' \
		'==9== Lackey\nI  00400000,3\nSB 400\n S 00001ffe,4\n M 00003000,8\n L 00004000,8\n'
	refuses 'line 2' 'I  00400000,3\nhello\n'
	valgrind --tool=lackey --trace-mem=yes --log-file=trace true
	require [ "$(counts references -f 8 trace)" -ge "$(grep -vc '^==' trace)" ]
}

oracle_general()
{
	local zero='\0\0\0\0' never='\xff\xff\xff\xff\xff\xff\xff\xff'
	local record="$zero\x07\x01\0\0$zero\0\x10\0\0$never"

	reads '263 263' "$record$record"
	refuses 'cut short' "$record$zero"
	refuses 'neither text' '\x7fELF\0\0abcdefghijklmnopqrstuvwxyz'
}

compressed()
{
	for tool in gzip zstd; do
		{ seq 2 | $tool; seq 3 4 | $tool; } >packed
		same '1 2 3 4' "$(references packed)"
		same '1 2 3 4' "$(references <packed)"
		head -c -3 packed >short
		fails_with 'cut short' clockpool sim -f 1 short
		echo rubbish >>packed
		fails_with damaged clockpool sim -f 1 packed
	done
	refuses xzcat '\xfd7zXZ\0'
}

run_tests strings lists addresses ambiguities tables lackey oracle_general compressed
