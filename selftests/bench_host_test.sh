#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# The benchmark report's arithmetic, on made-up records whose answers are known.
# shellcheck source=selftests/lib/lib.sh
. "$(dirname "$0")/lib/lib.sh"
cd "$(dirname "$0")/.." || exit

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# suite NAME [EMULATED] starts afresh.
suite()
{
	name=$1
	rm -rf "${work:?}"/*
	jq -nc --argjson emulated "${2-true}" '{machine: {kernel: "k", cpus: 2, cpu: "c",
		date: "d", params: "", effort: 1, emulated: $emulated}}, {end: {}}' \
		>"$work/$name.jsonl"
}

record()
{
	echo "{\"$1\": {$2}}" >>"$work/$name.jsonl"
}

# sample WORKLOAD CONTENDER NS [MORE] adds a slice of 10 accesses that take NS each.
sample()
{
	record sample "\"workload\": \"$1\", \"contender\": \"$2\", \"threads\": ${threads-1},
		\"accesses\": 10, \"ns\": ${3}0${4+, $4}"
}

report()
{
	jq -c . "$work/$name.jsonl" >"$work/lines"
	mv "$work/lines" "$work/$name.jsonl"
	require /usr/bin/python3 -B -m bench.report "$@" "$work"
}

# expect FILTER JSON
expect()
{
	local found

	found=$(jq -c ".$name | $1" "$work/report.json")
	# As values: from 1.7 on, jq prints 200.0 as it was written.
	[[ $(jq -n "$found == $2") == true ]] || die "$1 gave $found, not $2"
}

verdicts='[.verdicts[] | [(.value * 1000 | round) / 1000, .bound, .met]]'

median_spread_and_bytes()
{
	suite paging
	sample zipf clockpool 400 '"read_bytes": 100, "p99_fault_ns": 7'
	sample zipf clockpool 100 '"read_bytes": 200, "p99_fault_ns": 9'
	sample zipf clockpool 200 '"write_bytes": 900, "p99_fault_ns": 1'
	report
	expect '.rows[0] | [.ns, .spread, .read_bytes, .write_bytes, .p99_fault_ns]' \
		'[200,1.5,10,30,7]'
	expect .verdicts '[]'
	require grep -q 'Emulated' "$work/report.md"
	require grep -q '(emulated)' "$work/paging.svg"
}

fastest_and_most_frugal_peers_differ()
{
	suite paging false
	sample randread clockpool 300 '"read_bytes": 110'
	sample randread adaptive 400 '"read_bytes": 110'
	sample randread swap 900 '"read_bytes": 60, "write_bytes": 50, "deferred_bytes": -10'
	sample randread mmap-mglru 450 '"read_bytes": 500'
	sample randread disk 400 '"read_bytes": 1'
	report
	expect "$verdicts" "$(printf %s '[[1.5,1.5,true],[1.125,1.5,false],' \
		'[1,1.25,true],[1.333,1.25,false],[1.1,1.15,true],[1.1,1,false]]')"
	refuse grep -q 'Emulated' "$work/report.md"
}

killed_peer_is_shown_and_not_compared()
{
	suite paging
	sample loop clockpool 100
	sample loop swap 290
	record oom '"workload": "loop", "contender": "mmap", "threads": 1'
	report
	expect "$verdicts" '[[2.9,3,false]]'
	require grep -q 'mmap .*OOM-killed' "$work/report.md"
}

overrun_budget_meets_nothing()
{
	suite slow
	sample loop clockpool 100 '"ram_bytes": 101, "budget_bytes": 100'
	sample loop swap 900
	report
	expect "$verdicts" '[[9,1,false]]'
}

programs_have_a_geometric_mean()
{
	local program zswap swap

	suite programs
	for program in sort:900:1800 lua:25:200 jq:400:400; do
		IFS=: read -r program zswap swap <<<"$program"
		sample "$program 1/2" lz4 100
		sample "$program 1/2" zswap "$zswap"
		sample "$program 1/2" swap "$swap"
	done
	report
	expect "$verdicts" "$(printf %s '[[9,1,true],[0.25,1,false],[4,1,true],' \
		'[1.5,2,false],[6,3,true],[4,2,true],[4,3,true]]')"

	record search '"workload": "lua 1/2", "tried": 3, "skipped": 9, "families": ["swap"]'
	record search '"workload": "jq 1/2", "tried": 5, "skipped": 0, "families": ["swap"]'
	printf '<!-- programs -->\n<!-- end -->\n' >"$work/page.md"
	report --docs "$work/page.md"
	[[ $(grep 'cut short' "$work/page.md" | cut -d '|' -f 2 | xargs) == "lua 1/2" ]] ||
		die "the page does not say which search was cut short"
}

costs_are_judged_without_jemalloc()
{
	local fact kind case value

	suite cost
	for fact in start:own:216 start:jemalloc:300 fits:sort:240 'fits:sort, jemalloc:100' \
		    'syscall:beside a job:300' 'syscall:inside a job:900' \
		    'syscall:after the last job:201'; do
		IFS=: read -r kind case value <<<"$fact"
		record fact "\"name\": \"$kind\", \"contender\": \"$case\", \"value\": $value,
			\"truth\": 200"
	done
	report
	expect "$verdicts" '[[0.08,0.1,true],[1.2,1.1,false],[100,100,true],[1,0,false]]'
}

slower_than_the_release_is_a_miss()
{
	suite release
	record fact '"name": "release", "contender": "sort 1/2", "value": 150, "truth": 200'
	record fact '"name": "release", "contender": "sort 1/4", "value": 210, "truth": 200'
	report
	expect "$verdicts" '[[0.75,1,true],[1.05,1,false]]'
}

sharing_is_judged()
{
	local threads=4

	suite sharing
	sample reuse in-turn 100
	sample reuse load-control 140
	sample reuse clockpool 1400
	sample reuse swap 560
	record fact '"name": "evicted_percent", "contender": "--min", "value": 1'
	record fact '"name": "working_set", "contender": "a", "value": 8, "truth": 10'
	record fact '"name": "forecast", "contender": "b", "value": 0.55, "truth": 0.5'
	report
	expect "$verdicts" "$(printf %s '[[1,1,false],[1.4,1.5,true],[10,5,true],' \
		'[4,5,false],[20,15,false],[10,15,true]]')"
}

killed_jobs_are_reported_and_restarted()
{
	require /usr/bin/python3 -B - <<-'END'
	from unittest.mock import MagicMock, call, patch
	from bench.driver import sharing

	counts = {"accesses": 1, "ns": 1}
	arena = MagicMock(pages=64)
	arena.session.effort = 1
	arena.swap_names.return_value = ["swap"]
	arena.pool_job.return_value.play.return_value = counts
	arena.swap_job.return_value.play.side_effect = [sharing.OomKilled] + [counts] * 99
	with patch.multiple(sharing, run_jobs=MagicMock(return_value=counts),
	                    set_mglru=MagicMock(), SWAP_NONE=MagicMock()):
	    sharing.reuse(arena)
	arena.session.record.assert_called_once_with("oom", workload="reuse", threads=1,
	                                             contender="swap")
	arena.restart.assert_called_once()
	assert call("reuse", 6, "swap", counts) in arena.sample.call_args_list
	END
}

docs_are_refreshed_in_place()
{
	suite large
	sample loop clockpool 100
	sample "loop x10" clockpool 119
	printf '%s\n' before '<!-- large -->' stale '<!-- end -->' after >"$work/page.md"
	report --docs "$work/page.md"
	require grep -q '1.19 met' "$work/page.md"
	require test "$(grep -cx -e before -e after -e stale "$work/page.md")" = 2
}

run_tests median_spread_and_bytes fastest_and_most_frugal_peers_differ \
	killed_peer_is_shown_and_not_compared overrun_budget_meets_nothing \
	programs_have_a_geometric_mean sharing_is_judged killed_jobs_are_reported_and_restarted \
	costs_are_judged_without_jemalloc slower_than_the_release_is_a_miss \
	docs_are_refreshed_in_place
