/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef SIM_TESTS_READER_FUZZ_H
#define SIM_TESTS_READER_FUZZ_H

#include <stddef.h>
#include <stdint.h>

/* The first byte chooses the options, and the rest is the trace.  Aborts on a fault. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#endif /* SIM_TESTS_READER_FUZZ_H */
