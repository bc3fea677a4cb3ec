#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# memtester and fio, unmodified, at four times the pool, on a device and on a file.
# shellcheck source=selftests/lib/lib.sh
. "$(dirname "$0")/lib/lib.sh"

POOL_MIB=1
TEST_MIB=$((4 * POOL_MIB))
TEST_PAGES=$((TEST_MIB * 256))

on_device()
{
	pool_load_backed size=${POOL_MIB}M
}

on_file()
{
	mount_new ext4
	(umask 077 && fallocate -l 32M $MOUNT_POINT/backing)
	pool_load size=${POOL_MIB}M backing=$MOUNT_POINT/backing
}

# A verifier passes just as well on memory that never left the pool.
require_paging()
{
	require test "$(pool_stat page_outs)" -ge $TEST_PAGES
	require test "$(pool_stat page_ins)" -ge $((TEST_PAGES / 2))
}

# The stuck-address test, then random values, XOR and sequential increments.
memtester_passes()
{
	$1
	MEMTESTER_TEST_MASK=0x83 require memtester -p 0 -d /dev/clockpool ${TEST_MIB}M 1
	require_paging
}

# fio opens the device again for a separate verify pass, and would get a new region.
# A backlog of all blocks makes it verify before that.
fio_verifies()
{
	$1
	require fio --name=verify --filename=/dev/clockpool --ioengine=mmap --rw=randwrite \
		--bs=4k --size=${TEST_MIB}m --io_size=$((2 * TEST_MIB))m --verify=crc32c \
		--verify_backlog=$TEST_PAGES --verify_fatal=1 --verify_state_save=0
	require_paging
}

run_tests "memtester_passes on_device" "memtester_passes on_file" \
	  "fio_verifies on_device" "fio_verifies on_file"
