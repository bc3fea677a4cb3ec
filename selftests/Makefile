# SPDX-License-Identifier: GPL-2.0-only
# Builds the selftests into build/selftests. qemu/selftests runs them.

TOP := $(abspath ..)
OUTPUT ?= $(TOP)/build/selftests

# kselftest from a kernel tree; by default from Debian's 6.12 source.
ifndef KSELFTEST
KSELFTEST := $(shell $(TOP)/scripts/fetch tools)/tools/testing/selftests
endif

CFLAGS += -O2 -g -Wall -Wextra -Werror
CPPFLAGS += -I. -I$(TOP)/include -I$(TOP)/include/uapi -isystem $(KSELFTEST)
LDLIBS += -lpthread

TEST_GEN_PROGS := $(basename $(wildcard *_test.c))
TEST_GEN_FILES := $(basename $(wildcard progs/*.c))
TEST_PROGS := $(wildcard *_test.sh)

HEADERS := $(wildcard *.h lib/*.h progs/*.h $(TOP)/include/*.h \
		      $(TOP)/include/uapi/linux/*.h)
LIB_OBJECTS := $(patsubst %.c,$(OUTPUT)/%.o,$(wildcard lib/*.c))
LIB := $(OUTPUT)/libselftests.a

# lib.mk's own rules know neither our headers nor our library.
OVERRIDE_TARGETS := 1
include $(KSELFTEST)/lib.mk

$(OUTPUT)/%.o: %.c $(HEADERS)
	$(call msg,CC,,$@)
	$(Q)mkdir -p $(@D)
	$(Q)$(COMPILE.c) $< -o $@

$(LIB): $(LIB_OBJECTS)
	$(Q)mkdir -p $(@D)
	$(Q)$(RM) $@
	$(Q)$(AR) rcs $@ $^

$(OUTPUT)/%: %.c $(HEADERS) $(LIB)
	$(call msg,CC,,$@)
	$(Q)mkdir -p $(@D)
	$(Q)$(LINK.c) $(filter %.c %.o,$^) $(LIB) $(LDLIBS) -o $@

-include $(wildcard *.mk)
