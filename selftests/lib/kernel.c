// SPDX-License-Identifier: GPL-2.0-only
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "kernel.h"

static int log_fd = -1;

char *read_text(const char *path_format, ...)
{
	static __thread char *text;
	static __thread long capacity;
	char path[PATH_MAX];
	long length = 0, got;
	va_list args;
	int fd;

	va_start(args, path_format);
	vsnprintf(path, sizeof(path), path_format, args);
	va_end(args);
	fd = open(path, O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		die("cannot open %s: %m", path);
	do {
		if (capacity - length < 4096) {
			capacity = 2 * capacity + 8192;
			text = realloc(text, capacity);
			require(text);
		}
		got = read(fd, text + length, capacity - length - 1);
		if (got < 0)
			die("cannot read %s: %m", path);
		length += got;
	} while (got);
	close(fd);
	if (length && text[length - 1] == '\n')
		length--;
	text[length] = '\0';
	return text;
}

int write_text(const char *path, const char *format, ...)
{
	int fd = open(path, O_WRONLY | O_TRUNC | O_CLOEXEC);
	char text[256];
	va_list args;
	int err;

	if (fd < 0)
		return -errno;
	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	err = write(fd, text, strlen(text)) < 0 ? -errno : 0;
	close(fd);
	return err;
}

long field(const char *text, const char *key)
{
	const char *at;

	for (at = text; (at = strstr(at, key)); at++)
		if (at == text || at[-1] == '\n')
			return strtol(at + strlen(key), NULL, 10);
	die("no line starts with \"%s\"", key);
}

long smaps_kib(const void *start, long length, const char *key)
{
	unsigned long first = (unsigned long)start, from, to;
	char *rest = read_text("/proc/self/smaps"), *line;
	bool inside = false;
	long sum = 0;

	while ((line = strsep(&rest, "\n"))) {
		if (sscanf(line, "%lx-%lx ", &from, &to) == 2)
			inside = from < first + length && to > first;
		else if (inside && !strncmp(line, key, strlen(key)))
			sum += field(line, key);
	}
	return sum;
}

long free_ram_pages(void)
{
	const char *at;
	long pages;

	require(!write_text("/proc/sys/vm/stat_refresh", "1"));
	pages = field(read_text("/proc/vmstat"), "nr_free_pages ");
	for (at = read_text("/proc/zoneinfo"); (at = strstr(at, " count:")); at++)
		pages += field(at, " count:");
	return pages;
}

void log_mark(void)
{
	if (log_fd < 0)
		log_fd = open("/dev/kmsg", O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	require(log_fd >= 0 && lseek(log_fd, 0, SEEK_END) == 0);
}

const char *log_lines(void)
{
	static char lines[16384];
	char record[8192], *message;
	size_t used = 0;
	long got;

	lines[0] = '\0';
	while ((got = read(log_fd, record, sizeof(record) - 1)) > 0) {
		record[got] = '\0';
		message = strstr(record, ";clockpool: ");
		/* The module loader writes its taint warnings under our name. */
		if (!message || strstr(message, "taint") || used >= sizeof(lines))
			continue;
		message++;
		used += snprintf(lines + used, sizeof(lines) - used, "%.*s\n",
				 (int)strcspn(message, "\n"), message);
	}
	return lines;
}

bool kernel_at_least(int major, int minor)
{
	struct utsname name;
	int have[2];

	require(!uname(&name) && sscanf(name.release, "%d.%d", &have[0], &have[1]) == 2);
	return have[0] > major || (have[0] == major && have[1] >= minor);
}
