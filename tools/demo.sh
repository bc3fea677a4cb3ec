#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# The last part of "make demo", run in the guest: sqlite3 is killed for lack of
# memory, then finishes in the same RAM under "clockpool run".
set -euo pipefail

read -r disk _ <<<"${CLOCKPOOL_DISKS:?run this in a guest: make demo}"
cgroup=/sys/fs/cgroup/demo

build_database()
{
	sh -c 'echo $$ >"$0/cgroup.procs" && exec "$@"' $cgroup "$@" sqlite3 :memory: <<-'END'
	CREATE TABLE t(id INTEGER PRIMARY KEY, name TEXT, body TEXT);
	INSERT INTO t SELECT value, printf('%d-%06d', value % 7, value),
		(SELECT printf('%.1900c', 'x')) FROM generate_series(1, 32000);
	CREATE INDEX by_name ON t(name);
	SELECT count(*) || ' rows, ' || sum(length(body)) || ' bytes of text' FROM t;
	SELECT 'integrity_check: ' || integrity_check FROM pragma_integrity_check;
	END
}

# Cached outside the cgroup, or it would drop and reread their code for minutes.
for program in sqlite3 clockpool; do
	path=$(command -v $program)
	ldd "$path" | grep -o '/[^ ]*' | xargs cat "$path" >/dev/null
done

echo +memory >/sys/fs/cgroup/cgroup.subtree_control
mkdir $cgroup
[[ ! -e $cgroup/memory.swap.max ]] || echo 0 >$cgroup/memory.swap.max

echo "== sqlite3 builds a 64 MiB database in memory, with 24 MiB of RAM and no swap"
echo 24M >$cgroup/memory.max
echo '$ sqlite3 :memory: <big.sql'
if build_database 2>/dev/null || ! grep -q '^oom_kill [1-9]' $cgroup/memory.events; then
	echo "The kernel should have killed it, but did not" >&2
	exit 1
fi
echo "Killed: out of memory"

echo
echo "== The same RAM, with 16 MiB of it as the pool"
echo 8M >$cgroup/memory.max
insmod "$CLOCKPOOL_KO" size=16M backing="$disk"
echo '$ clockpool run --stats -- sqlite3 :memory: <big.sql'
result=$(build_database clockpool run --stats --)
echo "$result"
[[ $result == *'32000 rows'*'integrity_check: ok' ]]
rmmod clockpool
rmdir $cgroup
