# SPDX-License-Identifier: GPL-2.0-only
# The programs that the tests of "clockpool run" run.

$(OUTPUT)/progs/run_static: LDFLAGS += -static

# They test malloc and free, which the compiler would otherwise reason away.
$(OUTPUT)/progs/run_heap $(OUTPUT)/progs/run_process: private CFLAGS += -fno-builtin
