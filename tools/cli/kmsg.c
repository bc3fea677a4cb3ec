// SPDX-License-Identifier: GPL-2.0-only
#include "kmsg.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <syslog.h>
#include <unistd.h>

#define RECORD_MAX	8192
#define PREFIX		";clockpool: "

int kmsg_mark(void)
{
	int mark = open("/dev/kmsg", O_RDONLY | O_NONBLOCK | O_CLOEXEC);

	if (mark >= 0)
		lseek(mark, 0, SEEK_END);
	return mark;
}

/* Copies up to the newline, undoing the \xNN that /dev/kmsg writes for all but ASCII. */
static void unescape(char *to, const char *from)
{
	while (*from && *from != '\n') {
		if (!strncmp(from, "\\x", 2) && isxdigit(from[2]) && isxdigit(from[3])) {
			*to++ = strtol((char[]){ from[2], from[3], '\0' }, NULL, 16);
			from += 4;
		} else {
			*to++ = *from++;
		}
	}
	*to = '\0';
}

const char *kmsg_complaint(int mark)
{
	static char complaint[RECORD_MAX];
	char record[RECORD_MAX];
	ssize_t length;

	if (mark < 0)
		return NULL;
	*complaint = '\0';
	/* A record is "priority,sequence,time,flags;text".  EPIPE: some were overwritten. */
	while ((length = read(mark, record, sizeof(record) - 1)) > 0 ||
	       (length < 0 && errno == EPIPE)) {
		const char *text;

		record[length > 0 ? length : 0] = '\0';
		text = strchr(record, ';');
		if (text && atoi(record) <= LOG_ERR && !strncmp(text, PREFIX, strlen(PREFIX)))
			unescape(complaint, text + strlen(PREFIX));
	}
	close(mark);
	return *complaint ? complaint : NULL;
}
