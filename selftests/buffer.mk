# SPDX-License-Identifier: GPL-2.0-only
$(OUTPUT)/buffer_test: LDLIBS += -luring
