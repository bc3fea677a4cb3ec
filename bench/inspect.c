// SPDX-License-Identifier: GPL-2.0-only
/*
 * Usage: inspect jobs | survey | dirty
 *
 * Print each named job's account as a line of JSON; the same, asking the module
 * to estimate working sets; or the number of dirty frames.
 */
#include <err.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>

#include <linux/clockpool.h>

#define BATCH 1024

static void print_jobs(int fd, unsigned int flags)
{
	static struct clockpool_account list[BATCH];
	struct clockpool_accounts request = {
		.size = sizeof(request),
		.flags = flags,
		.count = BATCH,
		.entry_size = sizeof(list[0]),
		.accounts = (uintptr_t)list,
	};

	if (ioctl(fd, CLOCKPOOL_IOC_ACCOUNTS, &request))
		err(1, "cannot list the accounts");
	if (request.count > BATCH)
		errx(1, "too many accounts");

	for (unsigned int i = 0; i < request.count; i++) {
		const struct clockpool_account *job = &list[i];

		if (job->kind != CLOCKPOOL_ACCOUNT_JOB || !job->name[0])
			continue;
		/* The module admits no name that JSON would need to escape. */
		printf("{\"name\":\"%s\",\"evictions\":%llu,", job->name, job->evictions);
		printf("\"working_set\":%llu,\"estimated\":%d}\n", job->working_set,
		       !!(job->flags & CLOCKPOOL_ACCOUNT_ESTIMATED));
	}
}

static void print_dirty(int fd)
{
	static struct clockpool_frame list[BATCH];
	struct clockpool_frames request = {
		.size = sizeof(request),
		.frames = (uintptr_t)list,
	};
	unsigned int dirty = 0;

	do {
		request.count = BATCH;
		if (ioctl(fd, CLOCKPOOL_IOC_FRAMES, &request))
			err(1, "cannot list the frames");
		for (unsigned int i = 0; i < request.count; i++)
			dirty += !!(list[i].flags & CLOCKPOOL_PAGE_DIRTY);
		request.first += request.count;
	} while (request.count && request.first < request.limit);
	printf("%u\n", dirty);
}

int main(int argc, char **argv)
{
	const char *what = argc == 2 ? argv[1] : "";
	int fd = open("/dev/clockpool", O_RDWR);

	if (fd < 0)
		err(1, "cannot open /dev/clockpool");
	if (!strcmp(what, "jobs"))
		print_jobs(fd, 0);
	else if (!strcmp(what, "survey"))
		print_jobs(fd, CLOCKPOOL_ACCOUNTS_SURVEY);
	else if (!strcmp(what, "dirty"))
		print_dirty(fd);
	else
		errx(2, "usage: inspect jobs | survey | dirty");
	return 0;
}
