// SPDX-License-Identifier: MIT
/* Counts the primes below LIMIT with an array that may be far larger than the pool. */
#include <clockpool.h>
#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

int main(int argc, char **argv)
{
	size_t limit = argc == 2 ? strtoull(argv[1], NULL, 10) : 0, primes = 0;
	struct clockpool_info info;
	char *composite;
	int region;

	if (!limit)
		errx(2, "usage: sieve LIMIT");
	region = clockpool_open();
	if (region < 0)
		err(1, "clockpool_open");
	composite = mmap(NULL, limit, PROT_READ | PROT_WRITE, MAP_SHARED, region, 0);
	if (composite == MAP_FAILED)
		err(1, "mmap");

	for (size_t n = 2; n < limit; n++) {
		if (composite[n])
			continue;
		primes++;
		for (size_t factor = n; factor <= (limit - 1) / n; factor++)
			composite[n * factor] = 1;
	}

	if (clockpool_info(region, &info))
		err(1, "clockpool_info");
	printf("%zu primes; %llu KiB resident, %llu KiB swapped\n", primes, info.resident / 1024,
	       info.swapped / 1024);
	return 0;
}
