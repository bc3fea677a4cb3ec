#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# What msync acknowledged survives the death of the machine. One boot writes
# through file regions and resets itself; a second looks at the disks.
#
# The files are sparse, so their data is lost unless msync also committed the
# file system's journal.
here=$(dirname "$0")
# shellcheck source=selftests/lib/lib.sh
. "$here/lib/lib.sh"

FILE_SYSTEMS=(ext4 xfs btrfs)

# in_guest write|verify: the last disk is used raw.
in_guest()
{
	local disks files=() type

	read -ra disks <<<"$CLOCKPOOL_DISKS"
	for type in "${FILE_SYSTEMS[@]}"; do
		mkdir /run/"$type"
		[[ $1 == verify ]] || "$here/lib/mkfs.sh" "$type" "${disks[0]}"
		mount -t "$type" "${disks[0]}" /run/"$type"
		files+=("/run/$type/data")
		disks=("${disks[@]:1}")
	done
	if [[ $1 == write ]]; then
		truncate -s 1M "${files[@]}"
		sync
	fi
	build/selftests/progs/msync_then_crash "$1" "${files[@]}" "${disks[0]}"
}

boot()
{
	"$here/../qemu/run" --kernel "$1" --load frames=64 --timeout 200 "${images[@]}" -- \
		selftests/durability_host_test.sh "$2" </dev/null
}

msync_survives_a_reset()
{
	local name status=0

	scratch=$(mktemp -d)
	trap 'rm -r "$scratch"' EXIT
	images=()
	for name in "${FILE_SYSTEMS[@]}" raw; do
		truncate -s 320M "$scratch/$name"
		images+=(--image "$scratch/$name")
	done
	boot "$1" write || status=$?
	# The guest fell silent.
	require test $status = 125
	require boot "$1" verify
}

if (($#)); then
	set -e
	in_guest "$1"
else
	make -s -C "$here" >&2 || exit
	run_tests "msync_survives_a_reset 6.1" "msync_survives_a_reset 6.12"
fi
