// SPDX-License-Identifier: GPL-2.0-only
/*
 * Usage: workload [-n NAME] [-j JOB] idle|uniform|zipf MIB
 *
 * Fills a region, prints a line, and reads it in the pattern until SIGTERM.
 * SIGUSR1 prints how many reads it has made.  Fails if a page is wrong.
 */
#include <err.h>
#include <fcntl.h>
#include <linux/clockpool.h>
#include <math.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <unistd.h>

#define PAGE_WORDS	512

static volatile sig_atomic_t stopped, asked;
static volatile long *memory;

static void note_signal(int number)
{
	if (number == SIGUSR1)
		asked = 1;
	else
		stopped = 1;
}

static void check(long page)
{
	if (memory[page * PAGE_WORDS] != page + 1)
		errx(1, "page %ld is wrong", page);
}

static void join(int region, const char *name)
{
	struct clockpool_job job = { .size = sizeof(job) };

	snprintf(job.name, sizeof(job.name), "%s", name);
	if (ioctl(region, CLOCKPOOL_IOC_JOIN, &job))
		err(1, "join");
}

/* Zipf's ranks are scattered by a prime, so that hot pages are not neighbours. */
static long next_page(const char *pattern, long pages)
{
	if (!strcmp(pattern, "zipf"))
		return ((long)pow(pages + 1, drand48()) - 1) * 1000003 % pages;
	return drand48() * pages;
}

int main(int argc, char **argv)
{
	int region = open("/dev/clockpool", O_RDWR), option;
	const char *pattern;
	long pages;

	if (region < 0)
		err(1, "/dev/clockpool");
	while ((option = getopt(argc, argv, "n:j:")) != -1) {
		if (option == 'n')
			prctl(PR_SET_NAME, optarg);
		else if (option == 'j')
			join(region, optarg);
	}
	if (argc - optind != 2)
		errx(2, "usage: workload [-n NAME] [-j JOB] idle|uniform|zipf MIB");
	pattern = argv[optind];
	pages = atol(argv[optind + 1]) * 256;

	memory = mmap(NULL, pages * 4096, PROT_READ | PROT_WRITE, MAP_SHARED, region, 0);
	if (memory == MAP_FAILED)
		err(1, "mmap");
	close(region);
	for (long page = 0; page < pages; page++)
		memory[page * PAGE_WORDS] = page + 1;
	signal(SIGTERM, note_signal);
	signal(SIGUSR1, note_signal);
	dprintf(STDOUT_FILENO, "ready\n");

	for (long reads = 0; !stopped; reads++) {
		if (!strcmp(pattern, "idle"))
			usleep(100000);
		else
			check(next_page(pattern, pages));
		if (asked) {
			asked = 0;
			dprintf(STDOUT_FILENO, "%ld\n", reads);
		}
	}
	for (long page = 0; page < pages; page++)
		check(page);
	return 0;
}
