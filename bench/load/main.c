// SPDX-License-Identifier: GPL-2.0-only
/*
 * Usage: load [OPTION...] KIND PAGES
 *
 * Hold one region and obey commands, a line each, answering each with a line of
 * JSON: "fill", "check", "advise ADVICE", and "play" with the fields of struct
 * slice in order.  Wrong data ends the program with status 1.
 */
#include <err.h>
#include <fcntl.h>
#include <getopt.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <unistd.h>

#include <linux/clockpool.h>

#include "page.h"
#include "play.h"
#include "traffic.h"

static struct region region;
static unsigned int threads = 1;
static int stat_fd = -1;
static struct traffic counted;

static int open_or_die(const char *path, int flags)
{
	int fd = open(path, flags);

	if (fd < 0)
		err(1, "cannot open %s", path);
	return fd;
}

static void join_job(const struct clockpool_job *job)
{
	int fd = open_or_die("/dev/clockpool", O_RDWR);

	if (ioctl(fd, CLOCKPOOL_IOC_JOIN, job))
		err(1, "cannot join job %s", job->name);
	close(fd);
}

/*
 * A slice ends when its I/O does, and is charged all I/O since the last one, so
 * nothing is gained by putting work off until another contender's turn.
 */
static void command_play(const struct slice *slice)
{
	struct traffic before = counted;
	struct outcome outcome;

	if (!slice->threads || slice->threads > threads || slice->span < slice->threads ||
	    slice->span > region.pages)
		errx(2, "the slice does not fit the region or its threads");

	play(slice, &outcome);
	if (slice->sync) {
		region_sync(&region);
		outcome.end_ns = now_ns();
	}
	if (stat_fd >= 0) {
		uint64_t busy_ns = traffic_drain(stat_fd, &counted);

		outcome.end_ns = MAX(outcome.end_ns, busy_ns);
	}

	printf("{\"start_ns\":%" PRIu64 ",\"ns\":%" PRIu64 ",\"accesses\":%" PRIu64 ",",
	       outcome.start_ns, outcome.end_ns - outcome.start_ns, outcome.accesses);
	printf("\"faults\":%" PRIu64 ",\"p99_fault_ns\":%" PRIu64 ",",
	       outcome.faults, outcome.p99_fault_ns);
	printf("\"reads\":%llu,\"read_bytes\":%llu,\"writes\":%llu,\"write_bytes\":%llu}\n",
	       counted.reads - before.reads, (counted.read_sectors - before.read_sectors) * 512,
	       counted.writes - before.writes,
	       (counted.write_sectors - before.write_sectors) * 512);
}

static void obey(const char *line)
{
	struct slice slice;
	char advice[16];

	if (sscanf(line, "play %15s %u %u %u %u %u %u %u %u %u", slice.pattern, &slice.span,
		   &slice.write_percent, &slice.accesses, &slice.laps, &slice.threads,
		   &slice.seed, &slice.limit_ms, &slice.timed, &slice.sync) == 10) {
		command_play(&slice);
	} else if (sscanf(line, "advise %15s", advice) == 1) {
		region_advise(&region, advice);
		puts("{}");
	} else if (!strcmp(line, "fill\n")) {
		region_fill(&region);
		if (stat_fd >= 0)
			traffic_drain(stat_fd, &counted);
		puts("{}");
	} else if (!strcmp(line, "check\n")) {
		region_check(&region);
		printf("{\"checked_bytes\":%lu}\n", region.pages * PAGE_BYTES);
	} else {
		errx(2, "unknown command: %s", line);
	}
}

int main(int argc, char **argv)
{
	static const struct option options[] = {
		{ "path", required_argument, NULL, 'p' },	/* of the file or disk */
		{ "stat", required_argument, NULL, 's' },	/* the partition's counters */
		{ "cgroup", required_argument, NULL, 'c' },	/* its cgroup.procs */
		{ "threads", required_argument, NULL, 't' },
		{ "job", required_argument, NULL, 'j' },
		{ "min", required_argument, NULL, 'm' },	/* the job's, in bytes */
		{ },
	};
	static char input[BUFSIZ], output[BUFSIZ], line[256];
	struct clockpool_job job = { .size = sizeof(job) };
	const char *path = NULL, *kind;
	int option, cgroup_fd = -1;

	while ((option = getopt_long(argc, argv, "", options, NULL)) != -1) {
		if (option == 'p')
			path = optarg;
		else if (option == 's')
			stat_fd = open_or_die(optarg, O_RDONLY);
		else if (option == 'c')
			cgroup_fd = open_or_die(optarg, O_WRONLY);
		else if (option == 't')
			threads = strtoul(optarg, NULL, 10);
		else if (option == 'j')
			snprintf(job.name, sizeof(job.name), "%s", optarg);
		else if (option == 'm')
			job.min = strtoull(optarg, NULL, 10);
		else
			return 2;
	}
	if (argc - optind != 2)
		errx(2, "usage: load [OPTION...] KIND PAGES");
	kind = argv[optind];
	region.pages = strtoul(argv[optind + 1], NULL, 10);
	if (!region.pages || region.pages > ACCESS_PAGE || !threads || threads > MAX_THREADS)
		errx(2, "bad number of pages or threads");

	setvbuf(stdin, input, _IOFBF, sizeof(input));
	setvbuf(stdout, output, _IOLBF, sizeof(output));
	if (job.name[0])
		join_job(&job);
	page_init(region.pages);
	if (path)
		region.chunk = chunk_alloc();
	play_init(&region, threads, !strcmp(kind, "disk"));

	/* Charges do not move, so our own memory stays outside every budget. */
	if (!geteuid() && mlockall(MCL_CURRENT))
		err(1, "cannot lock the program's own memory");
	if (cgroup_fd >= 0 && write(cgroup_fd, "0", 1) != 1)
		err(1, "cannot enter the cgroup");
	puts("{}");

	/* The driver reads our page tables' size before the region adds to it. */
	if (!fgets(line, sizeof(line), stdin))
		return 0;
	region_open(&region, kind, path);
	do {
		obey(line);
	} while (fgets(line, sizeof(line), stdin));
	return 0;
}
