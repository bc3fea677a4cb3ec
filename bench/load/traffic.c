// SPDX-License-Identifier: GPL-2.0-only
#include <err.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "play.h"
#include "traffic.h"

#define POLL_US		500
#define QUIET_NS	10000000

static void traffic_read(int stat_fd, struct traffic *traffic)
{
	char text[256] = "";

	if (pread(stat_fd, text, sizeof(text) - 1, 0) < 0 ||
	    sscanf(text, "%llu %*u %llu %*u %llu %*u %llu %*u %llu",
		   &traffic->reads, &traffic->read_sectors, &traffic->writes,
		   &traffic->write_sectors, &traffic->in_flight) != 5)
		errx(1, "cannot read the partition's counters");
}

uint64_t traffic_drain(int stat_fd, struct traffic *traffic)
{
	uint64_t busy_ns = 0, quiet_since = now_ns();

	traffic_read(stat_fd, traffic);
	while (traffic->in_flight || now_ns() - quiet_since < QUIET_NS) {
		struct traffic before = *traffic;

		usleep(POLL_US);
		traffic_read(stat_fd, traffic);
		if (memcmp(&before, traffic, sizeof(before))) {
			busy_ns = now_ns();
			quiet_since = busy_ns;
		}
	}
	return busy_ns;
}
