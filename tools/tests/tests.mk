# SPDX-License-Identifier: GPL-2.0-only
# The tests that need no kernel. tools/tools.mk includes this.

.PHONY: check-tools test-packages

build/tests/forecast-check: tools/tests/forecast-check.c tools/cli/forecast.c \
			    tools/cli/forecast.h build/lib/libclockpool.a
	@mkdir -p $(@D)
	$(CC) $(TOOLS_CFLAGS) -Itools/cli $(filter-out %.h,$^) -lm -o $@

build/tests/size-check: tools/tests/size-check.c build/obj/tools/cli/size.o \
			build/obj/tools/cli/text.o
	@mkdir -p $(@D)
	$(CC) $(TOOLS_CFLAGS) -Itools/cli $^ $(CLI_LIBS) -o $@

check-tools: tools build/tests/forecast-check build/tests/size-check
	@tools/tests/run.sh

# "make test" installs the packages on one kernel only: compiling in a guest is slow.
test-packages:
	CLOCKPOOL_PACKAGE_KERNELS='6.1 6.12' selftests/packages_host_test.sh
