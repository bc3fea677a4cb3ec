// SPDX-License-Identifier: GPL-2.0-only
/* What sysfs, fdinfo and the tracepoints report, and what sysfs accepts. */
#include <glob.h>
#include <sys/stat.h>

#include "lib/fixture.h"
#include "lib/trace.h"

#define FRAMES	16L

FIXTURE(report) {
	int fd;
	char *memory;
};

FIXTURE_SETUP(report)
{
	pool_load_backed("exact=1 frames=%ld", FRAMES);
	self->fd = region_open();
	self->memory = region_map(self->fd, 0, 100, MAP_SHARED);
}

POOL_TEARDOWN(report)

TEST_F(report, counters_start_at_zero_and_count_pages)
{
	const char * const counters[] = {
		"misses", "refaults", "evictions", "page_ins", "page_outs", "reads", "writes",
		"scanned", "laps", "zero_pages", "copies", "readahead", "readahead_unused",
		"read_errors", "write_errors", "verify_errors", "sigbus", "stall_us", "pauses",
		"paused_us",
	};

	for (size_t i = 0; i < ARRAY_SIZE(counters); i++)
		EXPECT_EQ(0, pool_stat(counters[i]));
	EXPECT_STREQ("idle", pool_text("state"));

	fill(self->memory, 0, 10, 1);
	EXPECT_EQ(FRAMES - 10, pool_value("free_frames"));
	fill(self->memory, 10, 30, 1);
	EXPECT_EQ(pool_value("slots") - 24, pool_value("free_slots"));
	EXPECT_TRUE(verify(self->memory, 0, 5, 1));

	/* They keep their values when the region is gone. */
	unmap(self->memory, 100);
	close(self->fd);
	EXPECT_EQ(45, pool_stat("misses"));
	EXPECT_EQ(5, pool_stat("refaults"));
	EXPECT_EQ(29, pool_stat("evictions"));
	EXPECT_EQ(29, pool_stat("page_outs"));
	EXPECT_EQ(29, pool_stat("writes"));
	EXPECT_EQ(5, pool_stat("page_ins"));
	EXPECT_EQ(5, pool_stat("reads"));
	EXPECT_EQ(0, pool_stat("readahead"));
	EXPECT_GT(pool_stat("stall_us"), 0);
}

static bool is_settable(const char *name)
{
	const char *names = " frames slots policy chances seed scope load_control discard chase ";

	return count_matches(names, " %s ", name) || strstr(name, "_limit_");
}

TEST_F(report, files_hold_one_line_and_only_root_sets_them)
{
	glob_t files;

	ASSERT_EQ(0, glob(POOL_SYSFS "/*", 0, NULL, &files));
	ASSERT_EQ(0, glob(POOL_SYSFS "/stats/*", GLOB_APPEND, NULL, &files));
	for (char **path = files.gl_pathv; *path; path++) {
		struct stat status;

		ASSERT_EQ(0, stat(*path, &status));
		if (!S_ISREG(status.st_mode) || !strcmp(basename(*path), "uevent"))
			continue;
		EXPECT_EQ(is_settable(basename(*path)) ? 0644U : 0444U, status.st_mode & 0777)
			TH_LOG("%s", *path);
		EXPECT_EQ(NULL, strchr(read_text("%s", *path), '\n'));
	}
}

TEST_F(report, settings_keep_to_their_ranges)
{
	const struct {
		const char *name;
		long initial, lowest, highest;
	} settings[] = {
		{ "chances", 2, 0, 255 },
		{ "load_control", 0, 0, 1 },
		{ "chase", 1, 0, 1 },
		{ "pause_limit_ms", 10000, 500, 600000 },
		{ "starve_limit_ms", 10000, 100, 600000 },
		{ "spin_limit_us", 500, 0, 1000 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(settings); i++) {
		const char *name = settings[i].name;

		EXPECT_EQ(settings[i].initial, pool_value(name));
		EXPECT_EQ(0, pool_set(name, "%ld", settings[i].lowest));
		EXPECT_GT(0, pool_set(name, "%ld", settings[i].lowest - 1));
		EXPECT_EQ(settings[i].lowest, pool_value(name));
		EXPECT_EQ(0, pool_set(name, "%ld", settings[i].highest));
		EXPECT_GT(0, pool_set(name, "%ld", settings[i].highest + 1));
		EXPECT_EQ(-EINVAL, pool_set(name, "some"));
		EXPECT_EQ(settings[i].highest, pool_value(name));
	}

	EXPECT_EQ(0, pool_set("scope", "job"));
	EXPECT_EQ(-EINVAL, pool_set("scope", "jobs"));
	EXPECT_STREQ("global process [job]", pool_text("scope"));
	EXPECT_EQ(0, pool_set("policy", "fifo"));
	EXPECT_EQ(-EINVAL, pool_set("policy", "opt"));
	EXPECT_TRUE(strstr(pool_text("policy"), "[fifo]"));
}

TEST_F(report, fdinfo)
{
	long region = region_info(self->fd).region;
	const char *text;

	fill(self->memory, 0, 40, 1);
	ASSERT_EQ(0, region_range(self->fd, CLOCKPOOL_IOC_PIN, 38, 2));
	text = read_text("/proc/self/fdinfo/%d", self->fd);
	EXPECT_EQ(region, field(text, "clockpool-region:"));
	EXPECT_EQ(4, field(text, "clockpool-page-size:"));
	EXPECT_EQ(4 * FRAMES, field(text, "clockpool-resident:"));
	EXPECT_EQ(4 * (40 - FRAMES), field(text, "clockpool-swapped:"));
	EXPECT_EQ(4 * 100, field(text, "clockpool-room:"));
	EXPECT_EQ(4 * 2, field(text, "clockpool-pinned:"));
}

TEST_F(report, tracepoints_tell_the_story_of_a_page)
{
	long region = region_info(self->fd).region, slot;
	char *trace;

	trace_start("clockpool:*");
	fill(self->memory, 50, FRAMES + 1, 1);
	slot = region_page(self->fd, 50).slot;
	peek(self->memory + 50 * PAGE);
	trace = trace_stop();

	EXPECT_EQ(FRAMES + 2, count_matches(trace, "clockpool_miss:"));
	EXPECT_EQ(pool_stat("scanned"), count_matches(trace, "clockpool_sample:"));
	EXPECT_EQ(2, count_matches(trace, "clockpool_evict:"));
	EXPECT_EQ(3, count_matches(trace, "clockpool_io:"));

	EXPECT_EQ(1, count_matches(trace, "miss: region=%ld page=50 frame=0 write=1 refault=0",
				   region));
	EXPECT_EQ(1, count_matches(trace, "sample: region=%ld page=50 frame=0 accessed=1 dirty=1",
				   region));
	EXPECT_EQ(1, count_matches(trace, "sample: region=%ld page=50 frame=0 accessed=0 dirty=1",
				   region));
	EXPECT_EQ(1, count_matches(trace, "io: write=1 file=0 start=%ld pages=1 error=0", slot));
	EXPECT_EQ(1, count_matches(trace, "evict: region=%ld page=50 frame=0 slot=%ld",
				   region, slot));
	EXPECT_EQ(1, count_matches(trace, "io: write=0 file=0 start=%ld pages=1 error=0", slot));
	EXPECT_EQ(1, count_matches(trace, "miss: region=%ld page=50 frame=1 write=0 refault=1",
				   region));
}

TEST_HARNESS_MAIN
