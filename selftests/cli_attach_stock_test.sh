#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# clockpool attach and detach, on plain cgroups and on a container's.
# shellcheck disable=SC2317,SC2016
# shellcheck source=selftests/lib/lib.sh
. "$(dirname "$0")/lib/lib.sh"
# shellcheck source=selftests/lib/cli.sh
. "$(dirname "$0")/lib/cli.sh"

CGROUPS=/sys/fs/cgroup
UNPACKED=$PWD/build/selftests/unpacked
MIB=1048576
work=$(mktemp -d)

# in_cgroup PATH COMMAND...
in_cgroup()
{
	(echo 0 >"$CGROUPS/$1/cgroup.procs" && exec "${@:2}")
}

# is_captured PATH [WRAPPER...]: whether a program that starts there is in the pool.
is_captured()
{
	[[ $(in_cgroup "$@" cat /proc/self/maps) == *clockpool* ]]
}

stalled_us()
{
	sed -n 's/^some.*total=//p' "$1"
}

follows_the_path_until_detached()
{
	local odd='a "b"\x2d.scope'

	pool_load_backed size=8M
	fails 1 "add --missing-ok" clockpool attach --cgroup /web
	fails 1 "/etc is not a cgroup" clockpool attach --cgroup /etc --missing-ok
	fails 1 "whole path" clockpool attach --cgroup nginx.service --missing-ok
	has "$(clockpool attach --cgroup "/web/$odd" --missing-ok --max 9M 2>&1)" \
	    "--max 9M is more than the pool of 8M"
	refuse test -e $CGROUPS/web

	mkdir -p "$CGROUPS/web/$odd/under" "$CGROUPS/web/other/$odd"
	require is_captured "web/$odd/under"
	refuse is_captured web
	fails 1 "attached already" clockpool attach --cgroup "$CGROUPS/web/$odd" --job second
	fails 1 "choose a --job" clockpool attach --cgroup "/web/other/$odd"
	holds "$(clockpool status --json -i 0)" '.attachments ==
		[{uid: 0, user: "root", job: "a__b__x2d.scope", cgroup: $path}]' --arg path "/web/$odd"
	has "$(clockpool status -i 0)" "root a__b__x2d.scope /web/$odd"
	has "$(clockpool metrics)" 'cgroup="/web/a \"b\"\\x2d.scope"} 1'

	rmdir "$CGROUPS/web/$odd"{/under,}
	clockpool detach --cgroup "/web/$odd/"
	mkdir "$CGROUPS/web/$odd"
	refuse is_captured "web/$odd"
	fails 1 "not attached" clockpool detach --cgroup "/web/$odd"
}

is_for_root_or_the_owner()
{
	pool_load_backed size=8M
	chmod 666 /dev/clockpool
	mkdir $CGROUPS/{roots,delegated}
	chown nobody $CGROUPS/delegated
	fails 1 "cgroup's owner" as_nobody clockpool attach --cgroup /roots
	fails 1 "Permission denied" as_nobody clockpool attach --cgroup /roots/new --missing-ok
	refuse is_captured roots
	as_nobody clockpool attach --cgroup /delegated
	require is_captured delegated setpriv --reuid nobody
	refuse is_captured delegated

	clockpool attach --cgroup /roots
	fails 1 "cgroup's owner" as_nobody clockpool detach --cgroup /roots
	holds "$(as_nobody clockpool status --json -i 0)" '[.attachments[].cgroup] == ["/delegated"]'
	as_nobody clockpool detach --cgroup /delegated
}

stalls_are_memory_pressure()
{
	local before

	pool_load_backed size=8M
	mkdir $CGROUPS/{stalled,calm}
	clockpool attach --cgroup /stalled --max 1M
	before=$(stalled_us /proc/pressure/memory)
	for cgroup in stalled calm; do
		in_cgroup $cgroup dd if=/dev/urandom of=/dev/null bs=3M count=3 iflag=fullblock
	done
	require test "$(pool_stat refaults)" -gt 0
	require test "$(stalled_us $CGROUPS/stalled/memory.pressure)" -gt 0
	require test "$(stalled_us /proc/pressure/memory)" -gt "$before"
	same "$(stalled_us $CGROUPS/calm/memory.pressure)" 0
}

a_bad_section_leaves_no_pool()
{
	printf 'size = 4M\n[cgroup /first]\n[cgroup /second]\nmin = 1G\n' >"$work/conf"
	fails 1 "cannot attach /second" clockpool start --config "$work/conf"
	refuse test -e $POOL_SYSFS -o -e $CGROUPS/first -o -e $CGROUPS/second
}

# Podman's profile has conditions that it resolves itself: here for amd64 and no capability.
container_config()
{
	local profile=$UNPACKED/golang-github-containers-common/usr/share/containers/seccomp.json

	crun spec --bundle "$work"
	jq --slurpfile profile "$profile" --arg script "$1" '
		.process += {terminal: false, args: ["/busybox", "sh", "-c", $script],
			     capabilities: {}, user: {uid: 1000, gid: 1000}} |
		.linux.cgroupsPath = "/machine/box" |
		.linux.seccomp = ($profile[0] | {defaultAction, defaultErrnoRet, syscalls: [
			.syscalls[] | select(.includes.caps == null) |
			select(.includes.arches // ["amd64"] | index("amd64")) |
			{names, action, args, errnoRet} | map_values(values)]})' \
		"$work/config.json" >"$work/box.json"
}

a_container_needs_nothing_inside()
{
	local count='BEGIN { for (; i < 30000; i++) a[i] = sprintf("%100d", i)
			     for (i in a) sum += a[i]; print sum }'

	pool_load_backed size=8M
	chmod 755 "$work"
	install -D -t "$work/rootfs" /run/guest/busybox
	container_config "grep Seccomp: /proc/self/status; ls /dev/clockpool; awk '$count'"
	mkdir $CGROUPS/machine
	clockpool attach --cgroup /machine --max 4M

	same "$(crun run --bundle "$work" --config "$work/box.json" box 2>&1 </dev/null)" \
	     $'Seccomp:\t2\nls: /dev/clockpool: No such file or directory\n449985000'
	holds "$(clockpool status --json -i 0)" ".jobs[] | select(.job == \"machine\") |
		.max_bytes == 4 * $MIB and .stats.page_outs > 0 and .stats.page_ins > 0"
}

run_tests follows_the_path_until_detached is_for_root_or_the_owner stalls_are_memory_pressure \
	a_bad_section_leaves_no_pool a_container_needs_nothing_inside
