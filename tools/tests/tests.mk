# SPDX-License-Identifier: GPL-2.0-only
# The tests that need no kernel. tools/tools.mk includes this.

.PHONY: check-tools test-packages

build/tests/forecast-check: tools/tests/forecast-check.c build/lib/libclockpool.a \
		$(patsubst %.c,build/obj/%.o,tools/cli/forecast.c $(wildcard module/policy/*.c) \
					     $(addprefix tools/sim/,simulator.c lru.c opt.c))
	@mkdir -p $(@D)
	$(CC) $(TOOLS_CFLAGS) $(CLI_CFLAGS) $^ build/lib/libclockpool.a -lm -o $@

build/tests/size-check: tools/tests/size-check.c build/obj/tools/cli/size.o \
			build/obj/tools/cli/text.o
	@mkdir -p $(@D)
	$(CC) $(TOOLS_CFLAGS) -Itools/cli $^ $(CLI_LIBS) -o $@

check-tools: tools build/tests/forecast-check build/tests/size-check
	@tools/tests/run.sh

# "make test" installs the packages on one kernel, with a compiler cache. This is the slow way.
test-packages:
	scripts/setup
	selftests/packages_host_test.sh --thorough
