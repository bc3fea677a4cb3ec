#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# The real pool against the simulator, and the commands that study it.
here=$(realpath "$(dirname "$0")")
# shellcheck source=tools/sim/tests/lib.sh
. "$here/../tools/sim/tests/lib.sh"
# shellcheck source=tools/sim/tests/screen.sh
. "$here/../tools/sim/tests/screen.sh"

TRACING=/sys/kernel/tracing

policies()
{
	tr -d '[]' <$POOL_SYSFS/policy
}

# Usage: replayed FIELD ARGUMENT...; prints that count of the real pool.
replayed()
{
	clockpool replay --csv "${@:2}" | awk -F, -v field="$1" '
		NR == 1 { for (i = 1; i <= NF; i++) if ($i == field) column = i }
		$1 == "pool" { print $column }'
}

# Numbers the pages from 0 without gaps, as replay places them in its region.
make_trace()
{
	"$SIM/workload" mixed "$@" >sparse
	cut -d' ' -f2 sparse | sort -nu |
		awk 'NR == FNR { place[$1] = NR - 1; next } { print $1, place[$2] }' - sparse >trace
}

# Usage: same_victims FRAMES SEED BITS
same_victims()
{
	local frames=$1 seed=$2 policy

	make_trace "$frames" "$seed" $((frames * 60))
	pool_load_backed frames="$frames" exact=1 bits="$3" seed="$seed" chances=$((seed % 4))
	INSTANCE=$TRACING/instances/policy_test
	mkdir "$INSTANCE"
	trap 'rmdir "$INSTANCE"' EXIT
	echo 0 >"$INSTANCE/options/context-info"
	echo 1 >"$INSTANCE/events/clockpool/clockpool_evict/enable"

	for policy in $(policies); do
		echo "$policy" | tee $POOL_SYSFS/policy
		clockpool replay --check trace
		dd if="$INSTANCE/trace_pipe" iflag=nonblock bs=1M status=none 2>/dev/null |
			awk -F'[ =]' '{ print $5, $7 }' >real
		clockpool sim --victims -p "$policy" -f "$frames" --seed "$seed" \
			--chances $((seed % 4)) trace | awk 'NR > 1 { print $3, $4 }' >simulated
		require [ "$(wc -l <simulated)" -gt $((frames * 10)) ]
		require cmp real simulated
	done
}

beladys_anomaly()
{
	local references='1 2 3 4 5 1 2 3 6 1 2 3 4 5 6'

	pool_load_backed frames=4 exact=1 policy=fifo
	same 11 "$(replayed misses "$references")"
	echo 5 >$POOL_SYSFS/frames
	same 12 "$(replayed misses "$references")"
}

# With read-ahead, background reclaim and TLBs that are not flushed.
adaptive_reads_less_by_default()
{
	local clock adaptive

	"$SIM/workload" scans 512 1 30000 >trace
	pool_load_backed frames=512
	clock=$(replayed page_ins --prefill trace)
	echo adaptive >$POOL_SYSFS/policy
	adaptive=$(replayed page_ins --prefill trace)
	echo "clock $clock, adaptive $adaptive"
	require [ $((adaptive * 100)) -le $((clock * 95)) ]
}

# Replay checks every page that it reads.
switching_loses_no_page()
{
	local replay names switches=0

	"$SIM/workload" mixed 128 3 12000 >trace
	pool_load_backed frames=128 "$@"
	read -ra names < <(policies)
	clockpool replay trace &
	replay=$!
	while kill -0 $replay 2>/dev/null; do
		echo "${names[RANDOM % ${#names[@]}]}" >$POOL_SYSFS/policy
		((++switches % 16)) || pool_check
	done
	wait $replay
	require [ $switches -ge 20 ]
	require [ "$(pool_stat page_ins)" -gt 1000 ]
}

replay_explains_itself()
{
	pool_load frames=4
	fails_with 'larger backing' clockpool replay 1 2 3 4 5
	fails_with '--exact' clockpool replay --check 1 2
}

record_holds_the_misses()
{
	pool_load_backed frames=4 exact=1
	clockpool record -o faults --direct -- \
		sh -c 'clockpool replay 0 1 w2 3 4 1 2 0 1 2; exit 7' 2>errors || status=$?
	same 7 "$status"
	require grep 'hits are not' errors
	same 'R 0 R 1 W 2 R 3 R 4 R 0' "$(grep -v '^#' faults | xargs)"
	clockpool sim -f 8 faults 2>&1 | grep 'hits are not in it'
	refuse ls -d $TRACING/instances/clockpool-*
}

record_runs_a_real_program()
{
	pool_load_backed size=1M exact=1
	seq 50000 >numbers
	clockpool record -o faults -- sort -r -o sorted numbers
	same 9999 "$(head -n 1 sorted)"
	same "$(pool_stat misses)" "$(grep -vc '^#' faults)"
	require [ "$(pool_stat evictions)" -gt 0 ]
}

watch_steps_the_kernel()
{
	pool_load_backed frames=4 exact=1
	screen_step_example 'in the kernel'
	require [ "$(pool_stat misses)" -ge 6 ]
}

watch_shows_the_live_pool()
{
	pool_load_backed frames=512
	screen_start 'clockpool watch'
	screen_shows 'clock, 512 frames, in the kernel +misses 0 ' '·{60}'
	"$SIM/workload" uniform 512 1 1500 | clockpool replay -
	screen_shows 'misses [0-9]{4} ' 'left frame [0-9]+: not used since'
	terminal send-keys q
	screen_shows 'status 0'
}

run_tests 'same_victims 5 1 hardware' 'same_victims 40 2 hardware' 'same_victims 24 3 software' \
	beladys_anomaly adaptive_reads_less_by_default switching_loses_no_page \
	'switching_loses_no_page exact=1' replay_explains_itself record_holds_the_misses \
	record_runs_a_real_program watch_steps_the_kernel watch_shows_the_live_pool
