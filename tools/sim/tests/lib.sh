# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# For the simulator's tests, which run in a scratch folder with clockpool on PATH.

SIM=$(realpath "${BASH_SOURCE[0]%/*}/..")
# shellcheck source=selftests/lib/lib.sh
. "$SIM/../../selftests/lib/lib.sh"

WORK=$(mktemp -d)
trap 'rm -rf "$WORK"' EXIT
cd "$WORK" || exit

# Usage: same WANTED GOT
same()
{
	[[ $1 == "$2" ]] || die "line ${BASH_LINENO[0]}: wanted '$1', got '$2'"
}

# Usage: counts FIELD ARGUMENT...; prints that field of each run.
counts()
{
	clockpool sim --json "${@:2}" | jq -r "[.] | flatten | map(.$1) | join(\" \")"
}

# Usage: fails_with TEXT COMMAND...; it must print no result, and must not crash.
fails_with()
{
	local status=0

	ASAN_OPTIONS=detect_leaks=0 "${@:2}" >out 2>errors || status=$?
	if ((status < 1 || status > 2)) || [[ -s out ]] || ! grep -qF -- "$1" errors ||
		grep -q 'Sanitizer\|runtime error' errors; then
		die "line ${BASH_LINENO[0]}: wanted '$1', got status $status: $(cat out errors)"
	fi
}
