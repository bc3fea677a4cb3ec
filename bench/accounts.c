// SPDX-License-Identifier: GPL-2.0-only
/*
 * Usage: accounts [survey]
 *
 * Print each named job's account as a line of JSON.  With "survey", also ask
 * the module to estimate working sets.
 */
#include <err.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>

#include <linux/clockpool.h>

#define MAX_ACCOUNTS 256

int main(int argc, char **argv)
{
	static struct clockpool_account list[MAX_ACCOUNTS];
	struct clockpool_accounts request = {
		.size = sizeof(request),
		.flags = argc > 1 && !strcmp(argv[1], "survey") ?
			 CLOCKPOOL_ACCOUNTS_SURVEY : 0,
		.count = MAX_ACCOUNTS,
		.entry_size = sizeof(list[0]),
		.accounts = (uintptr_t)list,
	};
	int fd = open("/dev/clockpool", O_RDWR);

	if (fd < 0 || ioctl(fd, CLOCKPOOL_IOC_ACCOUNTS, &request))
		err(1, "cannot list the accounts");
	if (request.count > MAX_ACCOUNTS)
		errx(1, "too many accounts");

	for (unsigned int i = 0; i < request.count; i++) {
		const struct clockpool_account *job = &list[i];

		/* The module admits no name that JSON would need to escape. */
		if (job->kind == CLOCKPOOL_ACCOUNT_JOB && job->name[0])
			printf("{\"name\":\"%s\",\"evictions\":%llu,\"working_set\":%llu,\"estimated\":%d}\n",
			       job->name, job->evictions, job->working_set,
			       !!(job->flags & CLOCKPOOL_ACCOUNT_ESTIMATED));
	}
	return 0;
}
