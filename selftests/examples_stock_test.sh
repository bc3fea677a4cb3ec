#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# The programs of examples/, which cli.mk builds against an installed library.
# shellcheck disable=SC2317
# shellcheck source=selftests/lib/lib.sh
. "$(dirname "$0")/lib/lib.sh"
# shellcheck source=selftests/lib/cli.sh
. "$(dirname "$0")/lib/cli.sh"

PATH=$PWD/build/selftests/examples:$PATH
export LD_LIBRARY_PATH=$PWD/build/selftests/examples/prefix/lib

sieve_pages()
{
	pool_load_backed size=64K
	has "$(sieve 100000)" "9592 primes"
	require test "$(pool_stat page_ins)" -gt 0
}

snapshot_stays()
{
	pool_load_backed size=1M
	same "$(snapshot)" "snapshot: before; region: after"
}

lines_are_counted()
{
	pool_load_backed size=16M
	mount_new ext4
	seq 1000000 >$MOUNT_POINT/lines
	same "$(count-lines $MOUNT_POINT/lines)" 1000000
	require test "$(pool_stat evictions)" -gt 0
}

note_is_secret()
{
	local note=$MOUNT_POINT/note key=$MOUNT_POINT/key

	pool_load size=1M
	mount_new ext4
	head -c 64 /dev/urandom >$key
	secret-note $note $key write <<<"under the mat"
	refuse grep -q "the mat" $note
	same "$(secret-note $note $key)" "under the mat"
}

run_tests sieve_pages snapshot_stays lines_are_counted note_is_secret
