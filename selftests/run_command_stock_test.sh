#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# The command "clockpool run": statuses, signals, messages, budgets and --stats.
# shellcheck disable=SC2016,SC2317
# shellcheck source=selftests/lib/lib.sh
. "$(dirname "$0")/lib/lib.sh"

top=$(realpath "$(dirname "$0")/..")
progs=$top/build/selftests/progs
work=$(mktemp -d)
chmod 755 "$work"
cd "$work" || exit

as_user=(setpriv --reuid 1234 --regid 1234 --clear-groups)

# ends STATUS PATTERN COMMAND...: the pattern is for its standard error.
ends()
{
	local status=0

	"${@:3}" 2>errors || status=$?
	cat errors
	((status == $1)) || die "status $status, not $1, from ${*:3}"
	[[ $(<errors) =~ $2 ]] || die "no '$2' from ${*:3}"
}

# A death by signal must be one, not an exit status that looks like it.
killed_by()
{
	perl -e 'system @ARGV; print $? & 127' "$@"
}

status_passes_through()
{
	pool_load_backed size=4M
	ends 0 '' clockpool run "$@" true
	ends 42 '' clockpool run "$@" -- sh -c 'exit 42'
	require test "$(killed_by clockpool run "$@" sh -c 'kill -USR1 $$')" = 10
	require test "$(echo in | clockpool run "$@" sed -n 's/in/out/p')" = out
	# Ignored and blocked signals are the caller's.
	trap '' HUP
	require test "$(clockpool run "$@" grep '^Sig[BI]' /proc/self/status)" = \
		"$(grep '^Sig[BI]' /proc/self/status)"
}

signals_pass_through()
{
	local program

	pool_load_backed size=4M
	rm -f pid
	clockpool run "$@" -- perl -e '$SIG{TERM} = sub { exit 7 }; `echo $$ >pid`; sleep 60' &
	require eventually test -s pid
	kill -TERM $!
	ends 7 '' wait $!

	rm pid
	clockpool run "$@" -- sh -c 'echo $$ >pid; exec sleep 60' &
	require eventually test -s pid
	program=$(<pid)
	[[ $# != 0 ]] || require test "$program" = $!
	kill -KILL $!
	ends 137 '' wait $!
	require eventually test ! -e "/proc/$program/exe"
}

unfit_programs()
{
	pool_load_backed size=4M
	ends 127 'no such program' clockpool run no-such-program
	ends 127 'No such file' clockpool run ./no-such-program
	ends 126 'Permission denied' clockpool run /etc/passwd
	ends 126 'statically linked.*dynamically' clockpool run "$progs/run_static"

	echo "#! $progs/run_static -x" >script
	chmod +x script
	ends 126 'run_static is statically linked' clockpool run ./script

	cp /bin/true narrow
	printf '\1' | dd of=narrow bs=1 seek=4 conv=notrunc status=none
	ends 126 'not an x86-64' clockpool run ./narrow

	install -o 1234 -m 4755 /bin/true setuid
	ends 126 'is setuid.*plain copy' clockpool run ./setuid
	install -g 1234 -m 2755 /bin/true setgid
	ends 126 'is setgid' clockpool run ./setgid
}

missing_pool_or_permission()
{
	ends 1 'clockpool start' clockpool run true
	pool_load_backed size=4M
	ends 1 'group' "${as_user[@]}" clockpool run true
	chmod 666 /dev/clockpool
	require "${as_user[@]}" clockpool run "$progs/run_process" require_pool
}

bad_options()
{
	pool_load_backed size=4M
	ends 2 'no program' clockpool run --stats
	ends 2 'frobnicate' clockpool run --frobnicate true
	ends 2 'lots' clockpool run --max lots true
	ends 2 'letters, digits' clockpool run --job 'a b' true
	ends 2 'at least --min' clockpool run --min 2M --max 1M true
	ends 2 'needs a --file' clockpool run --key-file key true
	ends 1 'cannot guarantee 1G' clockpool run --min 1G true
	ends 1 'room to start' clockpool run --backing-max 2M true
	ends 1 'huge-size' clockpool run --huge true
	ends 1 'No such file' clockpool run --file missing true
	ends 1 'regular file' clockpool run --file . true
	ends 1 '32 or 64 bytes' clockpool run --file "$DISK1" --key-file /etc/passwd true
}

warned()
{
	grep 'run_process (process [0-9]*) has .*M of anonymous memory outside.* 6M' errors
}

# The child has no preload at all.
warns_of_memory_outside()
{
	pool_load_backed size=4M
	: >errors
	# shellcheck disable=SC2094
	eventually warned | clockpool run "$@" --warn-outside 6M -- \
		sh -c 'env -i "$0" escape; :' "$progs/run_process" 2>errors
	require warned
	ends 0 '' clockpool run --warn-outside 6M -- "$progs/run_heap" growth_keeps_data
	refuse grep warning errors
}

figure()
{
	sed -n "s/^  $1  *\([0-9]*\).*/\1/p" errors
}

stats_count_children()
{
	local ins outs

	pool_load_backed size=4M
	ends 3 'stalled' clockpool run --stats -- sh -c '"$0" private; exit 3' "$progs/run_mmap"
	ins=$(figure 'paged in') outs=$(figure 'paged out')
	require test "$ins" -ge 2048 -a "$ins" -le "$(pool_stat page_ins)"
	require test "$outs" -ge 2048 -a "$outs" -le "$(pool_stat page_outs)"

	chmod 666 /dev/clockpool
	ends 0 'job outer' "${as_user[@]}" clockpool run --job outer clockpool run --stats true
}

budgets()
{
	pool_load_backed size=64M
	require clockpool run -- "$progs/run_mmap" private
	require test "$(pool_stat page_outs)" = 0
	require clockpool run --max 4M -- "$progs/run_mmap" private
	require test "$(pool_stat page_outs)" -ge 2048

	clockpool run --job build --min 2M --max 4M -- clockpool status --json >status.json
	require jq -e '.jobs[] | select(.job == "build") |
		       .min_bytes == 2097152 and .max_bytes == 4194304' status.json
	require clockpool run --backing-max 40M -- "$progs/run_process" require_pool
	ends 1 '' clockpool run --backing-max 40M -- "$progs/run_heap" returns_room

	chmod 666 /dev/clockpool
	ends 1 'from inside' "${as_user[@]}" clockpool run --max 4M clockpool run --job other true
}

# The pool's own 2 MiB frames need them allowed.
no_transparent_huge_pages_outside()
{
	pool_load_backed size=4M huge_size=8M
	require clockpool run grep -q 'THP_enabled:.0' /proc/self/status
	require clockpool run clockpool run --huge grep -q 'THP_enabled:.1' /proc/self/status
}

works_once_installed()
{
	pool_load_backed size=4M
	require make -s -C "$top" install-preload DESTDIR="$work" PREFIX=/opt/any
	install -D -t opt/any/bin "$top/build/bin/clockpool"
	ln -s opt/any/bin/clockpool link
	require ./link run grep -q "$work/opt/any/lib/clockpool/" /proc/self/maps
	mv opt/any 'opt/a space'
	ends 1 'without spaces' 'opt/a space/bin/clockpool' run true
	rm -r 'opt/a space/lib'
	ends 1 'reinstall' 'opt/a space/bin/clockpool' run true
}

run_tests status_passes_through "status_passes_through --stats" \
	signals_pass_through "signals_pass_through --stats" \
	unfit_programs missing_pool_or_permission bad_options \
	warns_of_memory_outside "warns_of_memory_outside --stats" \
	stats_count_children budgets no_transparent_huge_pages_outside works_once_installed
