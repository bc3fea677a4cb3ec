# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Runs a command on a terminal of its own. Needs selftests/lib/lib.sh.

terminal()
{
	LC_ALL=C.UTF-8 tmux -f /dev/null -S "$TERMINAL/socket" "$@"
}

# Usage: screen_start COMMAND; it ends with the test.
screen_start()
{
	TERMINAL=$(mktemp -d)
	trap 'terminal kill-server; rm -rf "$TERMINAL"' EXIT
	terminal new-session -d -x 80 -y 24 "$1; echo status \$?; sleep 600"
}

screen_has()
{
	terminal capture-pane -p >"$TERMINAL/screen"
	LC_ALL=C.UTF-8 grep -qE -- "$1" "$TERMINAL/screen"
}

# Waits for each pattern.
screen_shows()
{
	local pattern

	for pattern; do
		eventually screen_has "$pattern" ||
			die "no '$pattern' in:"$'\n'"$(<"$TERMINAL/screen")"
	done
}

# The worked example, which must look the same on the simulator and in the kernel.
screen_step_example()
{
	screen_start 'clockpool watch 1 2 3 4 5 2 w3 1 2 3'
	screen_shows "clock, 4 frames, $1 " 'step 0 of 10'
	terminal send-keys Space Space Space Space Space
	screen_shows 'step 5 of 10 miss' '0 \[5 A-\]' '3 \[4 --\].*→ +1 \[2 --\]' \
		'page 1 left frame 0: not used since the hand last passed \(5 samples\)'
	terminal send-keys Right Right
	screen_shows 'step 7 of 10 hit' '2 \[3 AD\]'
	terminal send-keys b
	screen_shows 'step 6 of 10' '2 \[3 --\]'
	terminal send-keys + + + p
	screen_shows 'step 10 of 10' 'misses 6 ' '3 \[1 A-\]'
	terminal send-keys q
	screen_shows 'status 0'
}
