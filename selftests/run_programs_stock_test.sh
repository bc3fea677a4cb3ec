#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# Real programs under "clockpool run". CLOCKPOOL_PROGRAMS=all runs every one, at
# full length; a list of names runs those.
# shellcheck disable=SC2016,SC2317
# shellcheck source=selftests/lib/lib.sh
. "$(dirname "$0")/lib/lib.sh"

POOL_MIB=8
# A plain run that dies in this much has a heap of over three times the pool.
PLAIN_LIMIT=$((3 * POOL_MIB + 4))M
POOLED_LIMIT=12M

export LC_ALL=C

# Each workload_NAME runs its program through "$@" and prints its result.

workload_sqlite()
{
	"$@" sqlite3 :memory: <<-'END'
	CREATE TABLE t(id INTEGER PRIMARY KEY, name TEXT, body TEXT);
	INSERT INTO t SELECT value, printf('%d-%06d', value % 7, value),
		char(65 + value % 26) || (SELECT printf('%.1900c', 'x')) || value
		FROM generate_series(1, 18000);
	CREATE INDEX by_name ON t(name);
	PRAGMA integrity_check;
	SELECT count(*), sum(unicode(body) * id), max(name) FROM t;
	END
}

workload_python()
{
	"$@" /usr/bin/python3 -c '
import multiprocessing, subprocess, zlib

table = {key: "%0300d" % (key * key) for key in range(90000)}

def digest(part: int) -> int:
    keys = range(part * 22500, (part + 1) * 22500)
    return sum(zlib.crc32(table.pop(key).encode()) for key in keys)

print(subprocess.check_output(["rev"], input=table[12345], text=True))
with multiprocessing.Pool(2) as workers:
    print(workers.map(digest, range(4)))
print(len(table), digest(1))'
}

workload_perl()
{
	"$@" perl -e '
		my (%hash, $sum);
		$hash{$_} = "$_," x 400 for 10000 .. 25000;
		$hash{$_} =~ tr/0-4/a-e/ for 10000 .. 25000;
		$sum += unpack "%32C*", $hash{$_} for 10000 .. 25000;
		print scalar(keys %hash), " $sum\n"'
}

workload_jq()
{
	"$@" jq -nc '("x" * 1500) as $pad |
		[range(12000) | {id: ., name: "\(.)\($pad)", tags: [. % 7]}] |
		[length, (map(.id * .tags[0]) | add), .[-1]]'
}

workload_sort()
{
	seq -f '%0200.0f' 160000 | "$@" sort -r -S 64M --parallel=2 | cksum
}

workload_xz()
{
	seq 1100000 | tr 3-9 0120120 |
		"$@" xz --lzma2=preset=0,dict=8MiB,mf=hc3 >packed.xz
	cksum <packed.xz
	"$@" xz -dc packed.xz | cksum
}

workload_ld()
{
	[[ -e big.o ]] || perl -e '
		print ".globl _start\n_start: ret\n.data\n";
		print ".globl s$_\ns$_: .quad s", $_ * 7 % 4000, "\n.fill 1100, 8, $_\n"
			for 0 .. 3999' | as -o big.o
	"$@" ld -o linked big.o
	cksum <linked
}

redis()
{
	redis-cli -e -s redis.sock "$@"
}

redis_is_ready()
{
	[[ $(redis ping 2>&1) == PONG ]]
}

redis_start()
{
	"$@" redis-server --port 0 --unixsocket redis.sock --save '' --logfile redis.log \
		--rdbcompression no --rdbchecksum no &
	eventually redis_is_ready
}

redis_is_saving()
{
	[[ $(redis info persistence) == *rdb_bgsave_in_progress:1* ]]
}

# Reads every byte, at a fraction of DEBUG DIGEST's cost.
redis_digest()
{
	redis eval 'local sum = 0
	for i = 0, 4499 do
		local key = "key:" .. i
		sum = (sum * 31 + redis.call("bitcount", key)) % 1000000007
	end
	return sum' 0
}

# The dump holds the data as it was at BGSAVE, whatever was written meanwhile.
workload_redis()
{
	local before

	rm -f dump.rdb
	redis_start "$@"
	trap 'redis shutdown nosave 2>/dev/null || :; wait' EXIT
	redis eval 'for i = 0, 4499 do
		redis.call("set", "key:" .. i, i)
		redis.call("setrange", "key:" .. i, 8000, i)
	end' 0
	before=$(redis_digest)
	redis config set rdb-key-save-delay 500
	redis bgsave
	redis eval 'for i = 0, 4499, 9 do redis.call("setrange", "key:" .. i, 99, i) end' 0
	require redis_is_saving
	while redis_is_saving; do
		sleep 0.5
	done
	redis_digest
	redis shutdown nosave
	wait

	redis_start
	require test "$(redis_digest)" = "$before"
}

# The limit is on the program alone, not on what feeds it.
in_cgroup()
{
	sh -c 'echo $$ >"$0/cgroup.procs" && exec "$@"' "$@"
}

new_cgroup()
{
	local cgroup

	echo +memory >/sys/fs/cgroup/cgroup.subtree_control
	cgroup=$(mktemp -d -p /sys/fs/cgroup)
	echo "$1" >"$cgroup/memory.max"
	[[ ! -e $cgroup/memory.swap.max ]] || echo 0 >"$cgroup/memory.swap.max"
	echo "$cgroup"
}

oom_kills()
{
	sed -n 's/^oom_kill //p' "$1/memory.events"
}

require_paging()
{
	require test "$(pool_stat page_ins)" -gt 0 -a "$(pool_stat page_outs)" -gt 0
}

same_result()
{
	local plain pooled

	set -o pipefail
	plain=$(new_cgroup $PLAIN_LIMIT)
	pooled=$(new_cgroup $POOLED_LIMIT)
	mount_new ext4
	cd $MOUNT_POINT || exit
	pool_load_backed size=${POOL_MIB}M

	# These two also cache the code, which the cgroups would otherwise pay for.
	clockpool run true
	("workload_$1") >expected
	require test -s expected

	("workload_$1" in_cgroup "$plain") >/dev/null &
	refuse wait $!
	require test "$(oom_kills "$plain")" -gt 0

	("workload_$1" in_cgroup "$pooled" clockpool run --) >actual
	require diff expected actual
	require test "$(oom_kills "$pooled")" = 0
	require_paging
}

# stress POOL COMMAND...
stress()
{
	pool_load_backed size="$1"
	cd "$(mktemp -d)" || exit
	require clockpool run -- "${@:2}"
	require_paging
}

stress_sat()
{
	stress 24M stressapptest -M 64 -s "${seconds:-20}" -m 2 -i 1 -W
}

# It builds and empties its trees, at random, however long that takes.
stress_tsearch()
{
	stress 12M stress-ng --tsearch 2 --tsearch-size 200000 --verify -t "${seconds:-20}"
}

stress_vm()
{
	stress 16M stress-ng --vm 2 --vm-bytes 64M --vm-method all --verify -t "${seconds:-30}"
}

case ${CLOCKPOOL_PROGRAMS:-quick} in
quick)	names=(sqlite redis sat vm) seconds=4 ;;
all)	names=(sqlite python perl jq sort xz ld redis sat tsearch vm) ;;
*)	read -ra names <<<"$CLOCKPOOL_PROGRAMS" ;;
esac
tests=()
for name in "${names[@]}"; do
	case $name in
	sat|tsearch|vm)	tests+=("stress_$name") ;;
	*)		tests+=("same_result $name") ;;
	esac
done
run_tests "${tests[@]}"
