#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# A test program passes only if all of its TAP and its exit status say so.
# shellcheck source=qemu/tests/tap.sh
. "$(dirname "$0")/tap.sh"

# judged NAME SCRIPT STATUS TOTALS [SECONDS]
judged()
{
	capture scripts/tally < <(scripts/run-programs "${5:-60}" sh -- -c "$2")
	check "$1" ended "$3" out "^$4\$"
}

judged "a full plan passes" 'echo 1..2; echo ok 1; echo ok 2' \
	0 "2 passed, 0 failed, 0 skipped"
judged "plans add up" 'echo 1..1; echo ok 1; echo ok 1; printf 1..1' \
	0 "2 passed, 0 failed, 0 skipped"
judged "not ok fails despite status 0" 'echo 1..2; echo ok 1; echo not ok 2' \
	1 "1 passed, 1 failed, 0 skipped"
judged "a short plan fails" 'echo 1..2; echo ok 1' \
	1 "1 passed, 1 failed, 0 skipped"
judged "a missing plan fails" 'echo ok 1' \
	1 "1 passed, 1 failed, 0 skipped"
judged "a skip fails" 'echo 1..1; echo "ok 1 a # SKIP why"' \
	1 "0 passed, 0 failed, 1 skipped"
judged "skipping everything fails" 'echo "1..0 # SKIP why"' \
	1 "0 passed, 1 failed, 0 skipped"
judged "a bad exit status fails" 'echo 1..1; echo ok 1; exit 3' \
	1 "1 passed, 1 failed, 0 skipped"
judged "a hang fails" 'sleep 60' \
	1 "0 passed, 1 failed, 0 skipped" 1

capture scripts/tally <<<$'# program: a\n1..1\nok 1'
check "output that breaks off fails" ended 1 out "did not finish"
capture scripts/tally <<<$'# program: a\n1..1\nok 1\n# exit: 0 after 0 s\nBail out! x'
check "a guest that fails afterwards fails" ended 1 out "^1 passed, 1 failed"
capture scripts/tally <<<$'run: it warned\n\nBail out! x'
check "the summary names a guest's failure" ended 1 out "^FAIL x, after: run: it warned"
capture scripts/tally </dev/null
check "no output fails" ended 1 out "no test ran"
finish
