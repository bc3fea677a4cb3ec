# SPDX-License-Identifier: GPL-2.0-only
# bench_stock_test.sh runs the benchmark's own programs.

.PHONY: bench-programs
all: bench-programs

bench-programs:
	$(Q)env -u CFLAGS -u MAKEFLAGS make -s -C $(TOP) bench-programs
