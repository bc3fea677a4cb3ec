#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# clockpool watch on the simulator, in a real terminal.
here=$(realpath "$(dirname "$0")")
# shellcheck source=tools/sim/tests/lib.sh
. "$here/lib.sh"
# shellcheck source=tools/sim/tests/screen.sh
. "$here/screen.sh"

steps_through_a_string()
{
	screen_step_example simulated
}

ring_becomes_heat_map()
{
	screen_start 'seq 40 | clockpool watch -f 24 -'
	screen_shows 'step 0 of 40'
	terminal send-keys e
	screen_shows ' 0 \[25 A-\]' '23 \[24 --\]'
	terminal resize-window -x 70 -y 14
	screen_shows '0 █{16}>░{7}$'
	terminal resize-window -x 30 -y 5
	screen_shows 'too small'
}

large_pool_in_ascii()
{
	screen_start 'seq 100000 | LC_ALL=C clockpool watch -f 200000 -'
	screen_shows 'step 0 of'
	terminal send-keys e
	screen_shows 'misses 100000 ' '#{60}' '\.{60}' '#?>\.'
}

run_tests steps_through_a_string ring_becomes_heat_map large_pool_in_ascii
