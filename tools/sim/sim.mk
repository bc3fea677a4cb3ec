# SPDX-License-Identifier: GPL-2.0-only
# The simulator's flags, tests and benchmark. tools/tools.mk builds its commands.

# As in the kernel: a policy lays its own struct over cp_policy.state.
build/obj/module/policy/%.o build/obj/tools/sim/%.o: CLI_CFLAGS += -fno-strict-aliasing
