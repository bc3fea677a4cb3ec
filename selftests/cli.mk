# SPDX-License-Identifier: GPL-2.0-only
$(OUTPUT)/progs/workload: LDLIBS += -lm
$(OUTPUT)/library_test: $(wildcard $(TOP)/lib/*.c)

# The examples are built as a user would: through pkg-config, against an installed library.
EXAMPLES := $(OUTPUT)/examples

all: $(EXAMPLES)/.built

$(EXAMPLES)/.built: $(wildcard $(TOP)/examples/* $(TOP)/lib/*) $(HEADERS)
	$(Q)rm -rf $(EXAMPLES)
	$(Q)env -u CFLAGS -u CPPFLAGS -u MAKEFLAGS make -s -C $(TOP) install-library \
		PREFIX=$(EXAMPLES)/prefix
	$(Q)PKG_CONFIG_PATH=$(EXAMPLES)/prefix/lib/pkgconfig $(MAKE) -s -C $(TOP)/examples \
		O=$(EXAMPLES) CFLAGS='-O2 -Wall -Wextra -Werror'
	$(Q)touch $@

$(OUTPUT)/progs/notify: LDLIBS += -lsystemd

# The guest has no network, so these are fetched beforehand.
UNPACKED := $(addprefix $(OUTPUT)/unpacked/,golang-github-containers-common promtool)

all: $(UNPACKED)

$(UNPACKED):
	$(Q)mkdir -p $(@D)
	$(Q)folder=$$($(TOP)/scripts/unpack $(@F)) && ln -sfn "$$folder" $@
