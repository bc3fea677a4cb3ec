# SPDX-License-Identifier: GPL-2.0-only
# docs/benchmarks.md describes the variables.

BENCH_OUT ?= build/bench/results
BENCH_CFLAGS := -O2 -g -Wall -Wextra -Werror -D_GNU_SOURCE -Iinclude/uapi
BENCH_HEADERS := $(wildcard bench/load/*.h) include/uapi/linux/clockpool.h
BENCH_PROGRAMS := build/bench/load build/bench/inspect build/bench/stopwatch build/bench/heat
BENCH_REPORT := /usr/bin/python3 -B -m bench.report

bench_option = $(if $($(2)),--$(1) '$($(2))')

.PHONY: bench bench-programs bench-report bench-docs

build/bench/load: $(wildcard bench/load/*.c) $(BENCH_HEADERS)
	@mkdir -p $(@D)
	$(CC) $(BENCH_CFLAGS) $(filter %.c,$^) -pthread -lm -o $@

build/bench/%: bench/%.c $(BENCH_HEADERS)
	@mkdir -p $(@D)
	$(CC) $(BENCH_CFLAGS) $< -o $@

build/bench/inputs: bench/inputs.py
	/usr/bin/python3 -B $< $@
	touch $@

bench-programs: $(BENCH_PROGRAMS)

bench:
	@bench/run $(if $(COUNTED),--counted) '$(BENCH_OUT)' '$(or $(KERNEL),generic)' \
		$(call bench_option,suite,SUITE) \
		$(call bench_option,workload,WORKLOAD) \
		$(call bench_option,contender,CONTENDER) \
		$(call bench_option,threads,THREADS) \
		$(call bench_option,repeat,REPEAT) \
		$(call bench_option,effort,EFFORT) \
		$(call bench_option,search,SEARCH) \
		$(call bench_option,params,PARAMS)

bench-report:
	@$(BENCH_REPORT) '$(BENCH_OUT)'

bench-docs:
	@$(BENCH_REPORT) --docs docs/benchmarks.md '$(BENCH_OUT)'
