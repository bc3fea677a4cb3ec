#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# Installing: from a clone, and as Debian packages in a guest.
# shellcheck disable=SC2317
cd "$(dirname "$0")/.." || exit
# shellcheck source=selftests/lib/lib.sh
. selftests/lib/lib.sh
# shellcheck source=selftests/lib/cli.sh
. selftests/lib/cli.sh

unset MAKEFLAGS MAKELEVEL
PATH=$PATH:/usr/sbin:/sbin
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

installs_from_a_clone()
{
	local root=$work/root module

	# Of the files as they are now, committed or not.
	git init -q "$work/origin"
	git --git-dir "$work/origin/.git" add -A
	git -C "$work/origin" -c user.name=test -c user.email=test commit -qm snapshot
	git clone -q "file://$work/origin" "$work/clone"
	make -s -j"$(nproc)" -C "$work/clone" install DESTDIR="$root" \
		KDIR="$(scripts/fetch 6.1)/headers"

	module=$(echo "$root"/lib/modules/6.1.*/updates/clockpool.ko)
	has "$module" "/$(modinfo -F vermagic "$module" | cut -d' ' -f1)/"
	require "$root/usr/local/bin/clockpool" --version
	require grep -q '^ExecStart="/usr/local/bin/clockpool" .*"/etc/clockpool.conf"' \
		"$root/usr/local/lib/systemd/system/clockpool.service"
	require test -f "$root/etc/clockpool.conf"
}

packages_are_lintian_clean()
{
	make -s deb
	same "$(lintian --allow-root --fail-on error,warning build/deb/*.changes 2>&1)" ''
}

packages_work()
{
	qemu/run --kernel "$1" --no-module --memory 2G --timeout 1500 -- \
		selftests/progs/use-packages.sh build/deb </dev/null
}

tests=(installs_from_a_clone packages_are_lintian_clean)
for kernel in ${CLOCKPOOL_PACKAGE_KERNELS:-6.12}; do
	tests+=("packages_work $kernel")
done
run_tests "${tests[@]}"
