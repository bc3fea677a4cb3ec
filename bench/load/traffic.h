/* SPDX-License-Identifier: GPL-2.0-only */
/* I/O as the block layer counts it in a partition's stat file. */
#ifndef BENCH_TRAFFIC_H
#define BENCH_TRAFFIC_H

#include <stdint.h>

struct traffic {
	unsigned long long reads;
	unsigned long long read_sectors;
	unsigned long long writes;
	unsigned long long write_sectors;
	unsigned long long in_flight;
};

/* Wait for quiet.  Returns when the last I/O was seen, or 0 if none was. */
uint64_t traffic_drain(int stat_fd, struct traffic *traffic);

#endif /* BENCH_TRAFFIC_H */
