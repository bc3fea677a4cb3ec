#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# clockpool start and stop.
# shellcheck disable=SC2317
# shellcheck source=selftests/lib/lib.sh
. "$(dirname "$0")/lib/lib.sh"
# shellcheck source=selftests/lib/cli.sh
. "$(dirname "$0")/lib/cli.sh"

disk=$MOUNT_POINT

parameter()
{
	echo "$(<"/sys/module/clockpool/parameters/$1")"
}

makes_and_deletes_its_file()
{
	local file="$disk/new folder/deeper/back ing"

	mount_new "$1"
	umask 0
	has "$(clockpool start --size 1.5m --backing "$file" --backing-size 32MiB)" "pool of 1.5M"
	same "$(stat -c '%a %U %s' "$file")" "600 root 33554432"
	same "$(pool_value frames) $(pool_value backing)" "384 $file"
	has "$(pool_value policy)" '[adaptive]'
	start_workload idle 4
	stop_workload
	require test "$(pool_stat page_ins)" -gt 0
	has "$(clockpool stop)" deleted
	refuse test -e "$file"
	same "$(clockpool stop)" "No pool is running."
}

passes_every_setting()
{
	blank_disk "$DISK0"
	clockpool start --frames 300 -b "$DISK0" --verify --encrypt --bits software \
		--huge-size 8M --huge-backing 64M --policy nth-chance --chances 5 --seed 7 \
		--scope job --load-control --pause-limit 2s --starve-limit 700 --spin-limit 0 \
		--compress ZSTD --discard=off --chase
	same "$(pool_value frames) $(pool_value huge_frames) $(pool_value huge_slots)" "300 4 32"
	same "$(parameter verify) $(parameter encrypt) $(parameter bits)" "Y Y software"
	same "$(clockpool set | xargs)" "policy = nth-chance chances = 5 seed = 7 scope = job \
load-control = on pause-limit = 2000ms starve-limit = 700ms spin-limit = 0us discard = off \
chase = on"
	has "$(clockpool status)" "compressed by zstd into"
	holds "$(clockpool status --json)" '.compress == "zstd" and .pool.tier_bytes == 0'
	fails 1 "running already" clockpool start
	fails 1 sudo as_nobody clockpool stop
	clockpool stop
	require test -b "$DISK0"

	has "$(clockpool start --exact)" "policy clock, with no backing"
	same "$(parameter exact)" Y
}

keeps_what_it_did_not_make()
{
	mount_new ext4
	truncate -s 8M $disk/mine
	chmod 644 $disk/mine
	exec 3<$disk/mine
	fails 1 "in use" clockpool start --size 1M -b $disk/mine
	exec 3<&-
	same "$(stat -c %a $disk/mine)" 644
	clockpool start --size 1M -b $disk/mine
	clockpool stop
	same "$(stat -c '%a %s' $disk/mine)" "600 8388608"

	# Its own file stays its own over a restart, but a copy does not.
	clockpool start --size 1M -b $disk/made -B 8M
	clockpool stop --keep
	cp -a $disk/made $disk/copy
	clockpool start --size 1M -b $disk/copy
	clockpool stop
	clockpool start --size 1M -b $disk/made -B 4M
	same "$(stat -c %s $disk/made)" 4194304
	clockpool stop
	same "$(cd $disk && echo *)" "copy lost+found mine"
}

remakes_a_backing_that_was_snapshotted()
{
	local sum

	mount_new btrfs
	clockpool start --size 1M -b $disk/backing -B 8M
	start_workload idle 2
	stop_workload
	clockpool stop --keep
	touch $disk/blank
	chattr +C $disk/blank
	fallocate -l 8M $disk/blank
	btrfs subvolume snapshot -r $disk $disk/then
	sum=$(cksum <$disk/then/backing)

	fails 1 "add --force" clockpool start --size 1M -b $disk/blank
	has "$(clockpool start --size 1M -b $disk/backing 2>&1)" "making it anew"
	start_workload idle 7
	stop_workload
	has "$(clockpool stop)" deleted
	echo 1 >/proc/sys/vm/drop_caches
	same "$(cksum <$disk/then/backing)" "$sum"
}

spares_other_data()
{
	mount_new ext4
	seq 200000 >$disk/data
	fails 1 "add --force" clockpool start --size 1M -b $disk/data -B 8M
	seq 200000 | cmp - $disk/data
	fails 1 "Unmount it" clockpool start --size 1M -b "$DISK1" --force

	blank_disk "$DISK0"
	echo precious >"$DISK0"
	fails 1 "add --force" clockpool start --size 1M -b "$DISK0"
	clockpool start --size 1M -b "$DISK0" --force
}

follows_no_symlink()
{
	mount_new ext4
	mkdir $disk/real
	ln -s real $disk/folder
	ln -s real/target $disk/file
	fails 1 "$disk/folder is a symlink" clockpool start -b $disk/folder/backing -B 8M
	fails 1 "$disk/file is a symlink" clockpool start -b $disk/file -B 8M --force
	same "$(ls -A $disk/real)" ''
}

works_in_a_folder_of_another_user()
{
	local file=$disk/home/$'a "b" force=1\e[0m'

	mount_new ext4
	install -d -o nobody $disk/home
	has "$(clockpool start --size 1M -b "$file" -B 8M)" '"b" force=1?[0m'
	same "$(parameter force)" N
	same "$(clockpool status --json -i 0 | jq -r .backing.path)" "$file"
	clockpool stop
	same "$(ls -A $disk/home)" ''
}

leaves_nothing_after_a_failure()
{
	mount_new ext4
	fails 1 "smaller --size" clockpool start --size 1T -b $disk/a/b/backing -B 8M
	fails 1 "smaller --backing-size" clockpool start -b $disk/a/backing -B 1T
	fails 2 "give --backing-size" clockpool start -b $disk/a/backing
	fails 1 "make module" clockpool start --module /bin/true -b $disk/a/backing -B 8M
	fails 1 "not on ext4, xfs or btrfs" clockpool start -b /run/new/backing -B 8M
	fails 1 "no device /dev/nodisk" clockpool start -b /dev/nodisk
	fails 1 sudo as_nobody clockpool start
	same "$(ls -A $disk)" lost+found
	refuse test -e /run/new -o -e $POOL_SYSFS
}

stop_names_who_is_in_the_way()
{
	clockpool start --size 4M
	start_workload -n $'hog\e[2J' idle 1
	fails 1 "$workload  root       hog?[2J" clockpool stop --wait 0
	kill "$workload"
	clockpool stop --wait 10
}

run_tests "makes_and_deletes_its_file "{ext4,xfs,btrfs} passes_every_setting \
	keeps_what_it_did_not_make remakes_a_backing_that_was_snapshotted spares_other_data \
	follows_no_symlink works_in_a_folder_of_another_user leaves_nothing_after_a_failure \
	stop_names_who_is_in_the_way
