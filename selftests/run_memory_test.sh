#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# The library that "clockpool run" preloads. The cases are in progs/run_*.c.
# shellcheck disable=SC2317
# shellcheck source=selftests/lib/lib.sh
. "$(dirname "$0")/lib/lib.sh"

progs=$(realpath "$(dirname "$0")/../build/selftests/progs")

# A heap that straddles a GiB boundary needs more metadata, so cases that count room fix its place.
unrandomized=(setarch -R)

# cases PROGRAM CASE...: each in a process of its own.
cases()
{
	local name before

	pool_load_backed size=4M
	for name in "${@:2}"; do
		before=()
		[[ $name != @(frugal|returns_room|threads) ]] || before=("${unrandomized[@]}")
		require "${before[@]}" clockpool run -- "$progs/run_$1" "$name"
	done
}

huge_cases()
{
	pool_load_backed size=4M huge_size=8M
	require clockpool run --huge -- "$progs/run_$1" "${@:2}"
}

oversize_arena()
{
	MALLOC_CONF=oversize_threshold:1048576 cases heap returns_room
}

program_with_other_options()
{
	MALLOC_CONF=retain:false cases heap family growth_keeps_data
}

full_backing()
{
	mount_new ext4
	require install -m 600 /dev/null $MOUNT_POINT/backing
	require fallocate -l 32M $MOUNT_POINT/backing
	pool_load size=4M backing=$MOUNT_POINT/backing
	require "${unrandomized[@]}" clockpool run -- "$progs/run_heap" full
}

device_on_noexec_mount()
{
	trap 'mount -o remount,exec /dev' EXIT
	require mount -o remount,noexec /dev
	cases mmap executable
}

lost_pool_is_reported()
{
	local output

	pool_load_backed size=4M
	output=$(clockpool run -- "$progs/run_process" lose_pool 2>&1) || die "$output"
	require grep 'stays outside the pool.*Permission denied' <<<"$output"
}

make_files()
{
	pool_load_backed size=4M
	mount_new ext4
	cd $MOUNT_POINT || exit
	require truncate -s 12M first second third
}

files()
{
	make_files
	require clockpool run --file first --file second -- "$progs/run_file" \
		write_first first_is_plain read_first coherent private unnamed
	require test "$(pool_stat page_ins)" -ge 2048
}

encrypted_file()
{
	make_files
	printf 'the first half of the test key..and the second half of that key.' >key
	require clockpool run --file first --key-file key -- "$progs/run_file" write_first
	require "$progs/run_file" first_is_not_plain
	require clockpool run --file first --key-file key -- "$progs/run_file" read_first
	clockpool run --file first --key-file key -- env >environment
	refuse grep 'first half' environment
}

run_tests \
	"cases heap family returns_room reuse_gives_zeros growth_keeps_data dontneed" \
	"cases heap threads" "cases heap frugal" \
	oversize_arena program_with_other_options full_backing \
	"cases mmap private larger_than_ram shared lazy executable lock" "cases mmap many" \
	"cases mmap grow move_pieces grow_from_middle" \
	"cases mmap dontneed lazy_free wipe_on_fork" device_on_noexec_mount \
	"cases process fork_apart fork_while_busy exec_children" \
	"cases process close_all close_all_raw dup_over_all" lost_pool_is_reported \
	"huge_cases heap huge_frames reuse_gives_zeros dontneed" \
	"huge_cases mmap grow move_pieces dontneed wipe_on_fork" \
	"huge_cases process fork_apart" \
	files encrypted_file
