// SPDX-License-Identifier: GPL-2.0-only
/* Fuzz the ioctls and sysfs files while a bystander checks its own pages. */
#include <glob.h>
#include <libgen.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include "lib/fixture.h"
#include "lib/seed.h"
#include "lib/victim.h"

#define CASES		3
#define CASE_MS		case_ms(CASES, 3000)
#define CASE_LIMIT	(CASE_MS / 1000 + 300)
#define FRAMES		512
#define PAGES		(2 * FRAMES)

FIXTURE(fuzz) {
	uint64_t random;
	char *bytes;
};

FIXTURE_SETUP(fuzz)
{
	self->random = choose_seed();
	mount_new("ext4");
	pool_load_backed("frames=%d huge_size=8M verify=1", FRAMES);
	require(!chmod(POOL_DEVICE, 0666) && !chmod(MOUNT_POINT, 01777));
	require(!pool_set("starve_limit_ms", "2000") && !pool_set("pause_limit_ms", "500"));
	self->bytes = map_new(PAGES, MAP_SHARED);
	fill(self->bytes, 0, PAGES, 1);
}

POOL_TEARDOWN(fuzz)

static pid_t start_fuzzer(const char *name, uid_t uid, uint64_t *random)
{
	char *self = realpath("/proc/self/exe", NULL), *path, *seed, *ms;

	require(asprintf(&path, "%s/progs/%s", dirname(self), name) > 0);
	require(asprintf(&seed, "%lu", random_next(random)) > 0);
	require(asprintf(&ms, "%ld", CASE_MS) > 0);
	return in_child({
		become_user(uid);
		execl(path, name, seed, ms, MOUNT_POINT, NULL);
		die("cannot run %s: %m", path);
	});
}

/* Returns the child's wait status. */
static int stand_by(pid_t child, const char *bytes, uint64_t *random)
{
	int status;

	while (!waitpid(child, &status, WNOHANG)) {
		require(verify(bytes, random_below(random, PAGES - 8), 8, 1));
		require(random_below(random, 8) || pool_check());
		sleep_ms(50);
	}
	require(verify(bytes, 0, PAGES, 1));
	return status;
}

TEST_F_TIMEOUT(fuzz, ioctls_of_users, CASE_LIMIT)
{
	pid_t wide = start_fuzzer("fuzzer", 61001, &self->random);
	pid_t narrow = start_fuzzer("fuzzer32", 61002, &self->random);

	EXPECT_EQ(stand_by(wide, self->bytes, &self->random), 0);
	EXPECT_EQ(stand_by(narrow, self->bytes, &self->random), 0);
}

TEST_F_TIMEOUT(fuzz, ioctls_of_root, CASE_LIMIT)
{
	pid_t wide = start_fuzzer("fuzzer", 0, &self->random);
	pid_t narrow = start_fuzzer("fuzzer32", 0, &self->random);

	EXPECT_EQ(stand_by(wide, self->bytes, &self->random), 0);
	EXPECT_EQ(stand_by(narrow, self->bytes, &self->random), 0);
}

/* Numbers are small or absurd: a valid large pool would only take time. */
static size_t make_value(char *value, size_t size, uint64_t *random)
{
	static const char * const words[] = {
		"", " ", "\n", "0", "1", "2", "3", "4", "-1", "-0", "+5", "0x10", "010", "1e3",
		"1.5", "255", "256", "499", "500", "1000", "1001", "600001", "2147483648",
		"4294967295", "4294967296", "4294967300", "4503599627370500",
		"18446744073709551615", "18446744073709551620", "1T", "max", "maxx", "y", "on",
		"clock", "[clock]", "CLOCK", "nth-chance", "clean-first", "fifo", "random",
		"adaptive", "lru", "global", "process", "job", "job job", "%s%n",
	};
	size_t length;

	switch (random_below(random, 8)) {
	case 0:
		length = 1 + random_below(random, size - 1);
		for (size_t i = 0; i < length; i++)
			value[i] = random_next(random);
		return length;
	case 1:
		memset(value, '9', size);
		return size;
	case 2:
		return sprintf(value, "%ld\n", random_below(random, 2 * FRAMES));
	default:
		return sprintf(value, random_below(random, 2) ? "%s\n" : "%s",
			       words[random_below(random, ARRAY_SIZE(words))]);
	}
}

static void write_sysfs_files(uint64_t random)
{
	long end = now_ms() + CASE_MS, accepted = 0, refused = 0;
	char value[PAGE + 100], before[128];
	glob_t files;

	require(!glob(POOL_SYSFS "{,/stats}/*", GLOB_BRACE | GLOB_MARK, NULL, &files));
	while (now_ms() < end || accepted < 20 || refused < 100) {
		const char *path = files.gl_pathv[random_below(&random, files.gl_pathc)];
		int fd;

		if (path[strlen(path) - 1] == '/' || strstr(path, "uevent"))
			continue;
		snprintf(before, sizeof(before), "%s", read_text("%s", path));
		fd = open(path, O_WRONLY);
		if (fd < 0)
			continue;
		if (write(fd, value, make_value(value, sizeof(value), &random)) >= 0) {
			accepted++;
		} else {
			refused++;
			if (errno != EBUSY && strcmp(before, read_text("%s", path)))
				die("a refused write changed %s from %s", path, before);
		}
		close(fd);
		/* Short limits would fail the bystander, and long ones delay the end. */
		if (strstr(path, "limit_ms"))
			require(!write_text(path, "%s", before));
	}
	note("%ld writes accepted, %ld refused", accepted, refused);
}

TEST_F_TIMEOUT(fuzz, sysfs, CASE_LIMIT)
{
	pid_t user = start_fuzzer("fuzzer", 61001, &self->random);
	pid_t root = in_child(write_sysfs_files(self->random));

	EXPECT_EQ(stand_by(root, self->bytes, &self->random), 0);
	EXPECT_EQ(stand_by(user, self->bytes, &self->random), 0);
}

TEST_HARNESS_MAIN
