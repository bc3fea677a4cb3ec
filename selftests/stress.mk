# SPDX-License-Identifier: GPL-2.0-only
# The stress is made of several files, and the fuzzer is built twice.

STRESS_OBJECTS := $(patsubst %.c,$(OUTPUT)/%.o,$(wildcard stress/*.c))

$(OUTPUT)/stress_test: $(STRESS_OBJECTS) stress/stress.h
$(STRESS_OBJECTS): stress/stress.h

all: $(OUTPUT)/progs/fuzzer32

$(OUTPUT)/progs/fuzzer32: progs/fuzzer.c $(HEADERS)
	$(call msg,CC,,$@)
	$(Q)mkdir -p $(@D)
	$(Q)$(LINK.c) -m32 $< $(LDLIBS) -o $@
