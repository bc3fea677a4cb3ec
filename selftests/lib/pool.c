// SPDX-License-Identifier: GPL-2.0-only
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "disk.h"
#include "kernel.h"
#include "pool.h"

#define PARAMETERS_MAX	512

/* Formats the variable arguments that follow "format" into an array. */
#define format_into(array) do {					\
	va_list __args;							\
									\
	va_start(__args, format);					\
	vsnprintf(array, sizeof(array), format, __args);		\
	va_end(__args);							\
} while (0)

bool pool_loaded(void)
{
	return !access("/sys/module/clockpool", F_OK);
}

int pool_try_unload(void)
{
	return syscall(SYS_delete_module, "clockpool", O_NONBLOCK) ? -errno : 0;
}

static bool unload(void)
{
	if (eventually(!pool_loaded() || !pool_try_unload()))
		return true;
	note("the module is still in use: %m");
	return false;
}

/* Without its debug information the module is a tenth the size, and loads that much sooner. */
static int open_module(void)
{
	const char *module = getenv("CLOCKPOOL_KO");
	struct stat status;
	char stripped[64];

	if (!module || stat(module, &status))
		die("CLOCKPOOL_KO names no module: use qemu/selftests");
	snprintf(stripped, sizeof(stripped), "/run/clockpool-%ld-%ld.ko", status.st_size,
		 status.st_mtime);
	if (access(stripped, F_OK))
		require(!shell("strip --strip-debug -o %s \"$CLOCKPOOL_KO\"", stripped));
	return open(stripped, O_RDONLY | O_CLOEXEC);
}

int pool_try_load(const char *format, ...)
{
	char parameters[PARAMETERS_MAX];
	int fd, err;

	format_into(parameters);
	require(unload());
	fd = open_module();
	require(fd >= 0);
	err = syscall(SYS_finit_module, fd, parameters, 0) ? -errno : 0;
	close(fd);
	return err;
}

void pool_load(const char *format, ...)
{
	char parameters[PARAMETERS_MAX];
	int err;

	format_into(parameters);
	log_mark();
	err = pool_try_load("%s", parameters);
	if (err)
		die("cannot load with \"%s\": %s: %s", parameters, strerror(-err), log_lines());
}

void pool_load_backed(const char *format, ...)
{
	char parameters[PARAMETERS_MAX];

	format_into(parameters);
	require(unload());
	small_disk_remove();
	pool_load("%s backing=%s", parameters, blank_disk());
}

bool pool_refuses(const char *cause, const char *format, ...)
{
	char parameters[PARAMETERS_MAX];
	const char *log;

	format_into(parameters);
	require(unload());
	log_mark();
	if (!pool_try_load("%s", parameters)) {
		note("\"%s\" was accepted", parameters);
		unload();
		return false;
	}
	log = log_lines();
	if (strstr(log, cause) && !strchr(log, '\n')[1] && access(POOL_DEVICE, F_OK))
		return true;
	note("\"%s\" should log one line with \"%s\", not: %s", parameters, cause, log);
	return false;
}

const char *pool_text(const char *name)
{
	return read_text(POOL_SYSFS "/%s", name);
}

static long parse_value(const char *name, const char *text)
{
	char *end;
	long value = strtol(text, &end, 10);

	if (end == text || *end)
		die("%s holds \"%s\", not one number", name, text);
	return value;
}

long pool_value(const char *name)
{
	return parse_value(name, pool_text(name));
}

long pool_stat(const char *name)
{
	return parse_value(name, read_text(POOL_SYSFS "/stats/%s", name));
}

int pool_set(const char *name, const char *format, ...)
{
	char path[128], value[128];

	format_into(value);
	snprintf(path, sizeof(path), POOL_SYSFS "/%s", name);
	return write_text(path, "%s\n", value);
}

bool pool_check(void)
{
	char *rest = read_text("/sys/kernel/debug/clockpool/check");

	if (!strcmp(rest, "ok"))
		return true;
	while (rest)
		note("check: %s", strsep(&rest, "\n"));
	return false;
}

static long activity(void)
{
	return pool_stat("page_ins") + pool_stat("page_outs") + pool_stat("scanned") +
	       pool_stat("evictions") + pool_value("free_frames");
}

void pool_settle(void)
{
	long end = now_ms() + 15000, before, after = activity();

	do {
		if (now_ms() > end)
			die("the pool does not come to rest");
		before = after;
		sleep_ms(100);
		after = activity();
	} while (after != before);
}

static bool all_free(bool complain)
{
	static const char * const pairs[][2] = {
		{ "free_frames", "frames" },
		{ "free_slots", "slots" },
		{ "free_room", "room" },
		{ "huge_free_frames", "huge_frames" },
		{ "huge_free_slots", "huge_slots" },
		{ "huge_free_room", "huge_room" },
		{ "pinned_frames" },
	};
	bool result = true;

	for (size_t i = 0; i < sizeof(pairs) / sizeof(pairs[0]); i++) {
		long have = pool_value(pairs[i][0]);
		long want = pairs[i][1] ? pool_value(pairs[i][1]) : 0;

		if (have != want && complain)
			note("%s is %ld, not %ld", pairs[i][0], have, want);
		result &= have == want;
	}
	return result;
}

bool pool_teardown(void)
{
	bool clean;

	if (!pool_loaded())
		return true;
	clean = eventually(all_free(false)) || all_free(true);
	clean &= pool_check();
	return unload() && clean;
}
