#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# Other people's test programs, aimed at the device.
# shellcheck source=selftests/lib/lib.sh
. "$(dirname "$0")/lib/lib.sh"

# fio's direct I/O buffers, four times the pool, are in a region.
fio_buffers_in_a_region()
{
	mount_new ext4
	pool_load_backed size=2M
	require fio --name=buffers --filename=$MOUNT_POINT/data --size=32m --bs=1m \
		--rw=write --direct=1 --ioengine=libaio --iodepth=8 --verify=crc32c \
		--verify_fatal=1 --verify_state_save=0 --iomem=mmapshared:/dev/clockpool
	require test "$(pool_stat page_ins)" -gt 0
	require test "$(pool_stat page_outs)" -gt 0
}

stress_ng_on_the_device()
{
	pool_load_backed size=2M
	require stress-ng --dev 2 --dev-file /dev/clockpool --timeout 3 --temp-path /run \
		--metrics
}

run_tests fio_buffers_in_a_region stress_ng_on_the_device
