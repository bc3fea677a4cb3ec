// SPDX-License-Identifier: GPL-2.0-only
/* Prints how each argument is read and shown as a size. */
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>

#include "size.h"

int main(int argc, char **argv)
{
	for (int i = 1; i < argc; i++) {
		uint64_t bytes;
		int error = size_parse(argv[i], &bytes);

		if (error)
			puts(error == -ERANGE ? "large" : "bad");
		else
			printf("%" PRIu64 " %s\n", bytes, size_text(bytes));
	}
	return 0;
}
