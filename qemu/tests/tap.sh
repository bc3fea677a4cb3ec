# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# What the harness's own tests share.

cd "$(dirname "$0")/../.." || exit
tmp=$(mktemp -d)
trap 'rm -rf "$tmp"' EXIT
count=0 failures=0 status=0

# capture COMMAND...: leave its results in $status, $tmp/out and $tmp/err.
capture()
{
	status=0
	"$@" >"$tmp/out" 2>"$tmp/err" || status=$?
}

# check NAME COMMAND...
check()
{
	count=$((count + 1))
	if "${@:2}"; then
		echo "ok $count $1"
	else
		echo "# exit status $status"
		tail -n 40 "$tmp/out" "$tmp/err" | cat -v | cut -c -160 | sed 's/^/# /'
		echo "not ok $count $1"
		failures=$((failures + 1))
	fi
}

# ended STATUS out|err PATTERN
ended()
{
	((status == $1)) && grep -aq -- "$3" "$tmp/$2"
}

finish()
{
	echo "1..$count"
	exit $((failures > 0))
}

echo "TAP version 13"
