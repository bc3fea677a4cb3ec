// SPDX-License-Identifier: GPL-2.0-only
/* What an unprivileged user of the device cannot take from others, or learn. */
#include <glob.h>
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/uio.h>

#include "lib/fixture.h"
#include "lib/victim.h"

#define ALICE		61001
#define BOB		61002
#define CAROL		61003
#define FRAMES		256
#define LOAN_LIMIT	(4 * MIB / PAGE)
#define CGROUPS		"/run/clockpool-cgroups"
#define CGROUP		CGROUPS "/clockpool-guard"
#define SECRET		77

FIXTURE(guard) {
	struct steps *steps;
};

FIXTURE_SETUP(guard)
{
	pool_load_backed("frames=%d", FRAMES);
	require(!chmod(POOL_DEVICE, 0666));
	self->steps = steps_new();

	mkdir(CGROUPS, 0755);
	require(!mount("none", CGROUPS, "cgroup2", 0, NULL));
	require(!write_text(CGROUPS "/cgroup.subtree_control", "+memory"));
	require(!mkdir(CGROUP, 0755));
}

FIXTURE_TEARDOWN_PARENT(guard)
{
	EXPECT_TRUE(pool_teardown());
	EXPECT_TRUE(eventually(!rmdir(CGROUP)));
	umount(CGROUPS);
}

static void become_limited_user(uid_t uid, long memlock_bytes)
{
	require(!setrlimit(RLIMIT_MEMLOCK, &(struct rlimit) { memlock_bytes, memlock_bytes }));
	require(!setrlimit(RLIMIT_NOFILE, &(struct rlimit) { 4096, 4096 }));
	become_user(uid);
}

static void become_user_in_cgroup(uid_t uid)
{
	require(!write_text(CGROUP "/cgroup.procs", "0"));
	become_limited_user(uid, MIB);
}

static long cgroup_bytes(const char *key)
{
	return field(read_text(CGROUP "/memory.stat"), key);
}

static bool another_user_can_page(void)
{
	return !reap(in_child({
		char *bytes;

		become_user(BOB);
		bytes = map_new(4 * FRAMES, MAP_SHARED);
		require(verify(bytes, 0, 4 * FRAMES, ZEROS));
		fill(bytes, 0, 4 * FRAMES, SECRET);
		require(verify(bytes, 0, 4 * FRAMES, SECRET));
	}));
}

/* Pages far apart cost the most table for the least room, and no page table. */
static void touch_sparsely(int fd, long count)
{
	for (long i = 0; i < count; i++) {
		char *page = region_try_map(fd, i << 18, 1, MAP_SHARED | MAP_NORESERVE);

		if (!page || try_poke(page, 1))
			_exit(ENOMEM);
		unmap(page, 1);
	}
}

TEST_F(guard, tables_are_charged_to_the_cgroup)
{
	long before = pool_value("metadata_bytes"), grown;
	pid_t user = in_child({
		int fd;

		become_user_in_cgroup(ALICE);
		fd = region_open();
		touch_sparsely(fd, 1000);
		require(region_snapshot(fd) >= 0);
		for (int i = 0; i < 200; i++)
			poke(map_new(1, MAP_PRIVATE), 1);
		step_reach(self->steps, 1);
		pause();
	});

	step_await(self->steps, 1);
	grown = pool_value("metadata_bytes") - before;
	EXPECT_GT(grown, MIB);
	/* The cgroup's figures lag a little. */
	EXPECT_TRUE(eventually(cgroup_bytes("kernel ") >= grown));
	kill_and_reap(user);
}

TEST_F(guard, cgroup_limit_stops_the_growth_of_tables)
{
	long before = pool_value("metadata_bytes");
	int fd = region_open(), status;

	require(!write_text(CGROUP "/memory.max", "3M"));
	status = reap(in_child(become_user_in_cgroup(ALICE), touch_sparsely(fd, 100000)));
	EXPECT_TRUE(status == ENOMEM || status == 128 + SIGKILL)
		TH_LOG("status %d", status);
	EXPECT_LE(pool_value("metadata_bytes") - before, 3 * MIB);
	EXPECT_TRUE(another_user_can_page());
}

/* Each page needs five new nodes of the index, so the limit is likely to strike between two. */
TEST_F(guard, cgroup_limit_leaves_no_half_made_table_behind)
{
	long before = pool_value("metadata_bytes");

	for (long limit = MIB / 2; limit < MIB / 2 + 8 * PAGE; limit += PAGE) {
		int fd = region_open(), status;
		char text[32];

		snprintf(text, sizeof(text), "%ld", limit);
		require(!write_text(CGROUP "/memory.max", text));
		status = reap(in_child({
			become_user_in_cgroup(ALICE);
			for (long page = 0; !region_range(fd, CLOCKPOOL_IOC_PIN, page, 1);
			     page += 1L << 36)
				region_range(fd, CLOCKPOOL_IOC_UNPIN, page, 1);
		}));
		EXPECT_TRUE(status == 0 || status == 128 + SIGKILL);
		close(fd);
		EXPECT_TRUE(eventually(pool_value("metadata_bytes") <= before + 4 * PAGE));
	}
}

/* In a region each, so that no limit can be a region's. */
static long pin_until_refused(int expected_error)
{
	long pinned = 0;
	int err;

	while (!(err = range_at(map_new(1, MAP_SHARED), CLOCKPOOL_IOC_PIN, 1)))
		pinned++;
	require(err == -expected_error);
	return pinned;
}

static pid_t start_pinner(uid_t uid, long memlock_bytes, long expected_pins)
{
	struct steps *steps = steps_new();
	pid_t child = in_child({
		long pinned;

		become_limited_user(uid, memlock_bytes);
		pinned = pin_until_refused(memlock_bytes ? ENOMEM : EPERM);
		step_reach(steps, 1);
		if (pinned != expected_pins)
			die("user %d pinned %ld pages, not %ld", uid, pinned, expected_pins);
		pause();
	});

	step_await(steps, 1);
	return child;
}

TEST_F(guard, pins_are_capped_by_rlimit_user_and_pool)
{
	pid_t pinners[] = {
		start_pinner(ALICE, 0, 0),
		start_pinner(ALICE, 10 * PAGE, 10),
		start_pinner(ALICE, 10 * PAGE, 0),
		start_pinner(ALICE, 4 * MIB, FRAMES / 4 - 10),
		start_pinner(BOB, 4 * MIB, FRAMES / 4),
		start_pinner(CAROL, 4 * MIB, 0),
	};

	EXPECT_EQ(pool_value("pinned_frames"), FRAMES / 2);
	EXPECT_TRUE(another_user_can_page());
	for (size_t i = 0; i < ARRAY_SIZE(pinners); i++)
		kill_and_reap(pinners[i]);

	ASSERT_TRUE(eventually(!pool_value("pinned_frames")));
	kill_and_reap(start_pinner(CAROL, 4 * MIB, FRAMES / 4));
}

/* Puts pages into pipes that nobody reads.  Returns how many went in. */
static long hold_in_pipes(char *bytes, long pages)
{
	int ends[2];
	long held;

	for (held = 0; held < pages; held++) {
		struct iovec page = { bytes + held * PAGE, PAGE };

		if (held % 16 == 0)
			require(!pipe(ends));
		if (try_poke(page.iov_base, 1) || vmsplice(ends[1], &page, 1, 0) != PAGE)
			break;
	}
	return held;
}

TEST_F(guard, holding_the_whole_pool_in_pipes_starves_nobody)
{
	pid_t holder = in_child({
		become_user_in_cgroup(ALICE);
		require(hold_in_pipes(map_new(FRAMES, MAP_SHARED), FRAMES) == FRAMES);
		step_reach(self->steps, 1);
		pause();
	});
	long before, loaned;

	step_await(self->steps, 1);
	before = field(read_text(CGROUP "/memory.current"), "");
	EXPECT_TRUE(another_user_can_page());

	loaned = pool_value("loaned_frames");
	EXPECT_GT(pool_value("held_frames"), 0);
	EXPECT_GT(loaned, 0);
	EXPECT_LE(loaned, FRAMES);
	/* A cgroup is charged in batches of 64 pages for each processor. */
	EXPECT_GE(field(read_text(CGROUP "/memory.current"), "") - before, (loaned - 128) * PAGE);

	kill_and_reap(holder);
	EXPECT_TRUE(eventually(!pool_value("loaned_frames") && !pool_value("held_frames")));
}

TEST_F(guard, user_past_the_loan_limit_fails_alone)
{
	long *held = shared_memory(sizeof(*held));
	pid_t holder;

	require(!pool_set("starve_limit_ms", "2000"));
	holder = in_child({
		become_user_in_cgroup(ALICE);
		*held = hold_in_pipes(map_new(3 * LOAN_LIMIT, MAP_SHARED), 3 * LOAN_LIMIT);
		step_reach(self->steps, 1);
		pause();
	});

	step_await(self->steps, 1);
	EXPECT_GE(*held, LOAN_LIMIT);
	EXPECT_LE(*held, LOAN_LIMIT + FRAMES);
	EXPECT_TRUE(another_user_can_page());
	EXPECT_LE(pool_value("loaned_frames"), LOAN_LIMIT + FRAMES);
	kill_and_reap(holder);
}

TEST_F(guard, pipe_never_shows_the_next_owner_of_a_frame)
{
	char *bytes = map_new(16, MAP_SHARED), *copy = shared_memory(16 * PAGE);
	struct iovec pages = { bytes, 16 * PAGE };
	int ends[2];

	fill(bytes, 0, 16, 1);
	ASSERT_EQ(pipe(ends), 0);
	ASSERT_EQ(vmsplice(ends[1], &pages, 1, 0), 16 * PAGE);
	unmap(bytes, 16);

	EXPECT_TRUE(another_user_can_page());
	ASSERT_EQ(read(ends[0], copy, 16 * PAGE), 16 * PAGE);
	EXPECT_TRUE(verify(copy, 0, 16, 1));
}

TEST_F(guard, frames_and_slots_come_back_clean)
{
	EXPECT_TRUE(another_user_can_page());
	EXPECT_EQ(reap(in_child({
		char *bytes;

		become_user(ALICE);
		bytes = map_new(4 * FRAMES, MAP_PRIVATE);
		for (long page = 0; page < 4 * FRAMES; page++)
			poke(bytes + page * PAGE, 1);
		for (long page = 0; page < 4 * FRAMES; page++)
			poke(bytes + page * PAGE, 0);
		require(verify(bytes, 0, 4 * FRAMES, ZEROS));
	})), 0);
}

static void require_no_address(const void *output, size_t bytes)
{
	for (const uint64_t *word = output; bytes >= 8; bytes -= 8, word++)
		if (*word >> 47 == 0x1ffff && *word >> 32 != UINT32_MAX)
			die("an ioctl gave %#lx", *word);
}

static void require_padded(const char *text, size_t size)
{
	size_t length = strnlen(text, size);

	require(length < size);
	while (length < size)
		require(!text[length++]);
}

static void inspect_ioctls(char *own)
{
	static struct clockpool_frame frames[FRAMES];
	struct clockpool_refaults refaults = { .size = sizeof(refaults) };
	struct clockpool_frames list = list_frames(0, frames, FRAMES);
	struct clockpool_account accounts[16];
	struct clockpool_info info = info_at(own);
	long count = list_accounts(0, accounts, 16), foreign = 0;

	require(count > 0 && count <= 16);
	for (long i = 0; i < count; i++) {
		require(accounts[i].uid == ALICE);
		require_padded(accounts[i].name, sizeof(accounts[i].name));
	}

	for (long i = 0; i < list.count; i++) {
		if (frames[i].region == info.region)
			continue;
		require(!frames[i].region && !frames[i].page && !frames[i].mark);
		require(!(frames[i].flags & ~CLOCKPOOL_PAGE_RESIDENT));
		foreign += frames[i].flags != 0;
	}
	require(foreign && list.victims && !list.victim.region && !list.victim.page);
	require_padded(list.why, sizeof(list.why));

	require(!region_ioctl(control_fd(), CLOCKPOOL_IOC_REFAULTS, &refaults));
	require_no_address(&refaults, sizeof(refaults));
	require_no_address(accounts, count * sizeof(accounts[0]));
	require_no_address(frames, sizeof(frames));
	require_no_address(&list, sizeof(list));
	require_no_address(&info, sizeof(info));
}

static void inspect_files(void)
{
	glob_t files;

	require(!glob("{" POOL_SYSFS "{,/stats}/*,/sys/module/clockpool/parameters/*}",
		      GLOB_BRACE | GLOB_MARK, NULL, &files) && files.gl_pathc > 40);
	for (char **path = files.gl_pathv; *path; path++) {
		if ((*path)[strlen(*path) - 1] == '/')
			continue;
		if (!access(*path, W_OK))
			die("a user may write %s", *path);
		if (!access(*path, R_OK) && strstr(read_text("%s", *path), "ffff"))
			die("%s shows an address", *path);
	}
	require(!strstr(read_text("/proc/self/fdinfo/%d", control_fd()), "ffff"));
	require(access("/sys/kernel/debug/clockpool/check", R_OK));
}

TEST_F(guard, outputs_show_nothing_of_others_and_no_kernel_address)
{
	pid_t other = in_child({
		become_user(BOB);
		require(!job_join("secret", 0, 0, 0));
		fill(map_new(2 * FRAMES, MAP_SHARED), 0, 2 * FRAMES, SECRET);
		step_reach(self->steps, 1);
		pause();
	});

	step_await(self->steps, 1);
	EXPECT_EQ(reap(in_child({
		char *own;

		become_user(ALICE);
		own = map_new(1, MAP_SHARED);
		poke(own, 1);
		inspect_ioctls(own);
		inspect_files();
		require(user_limit(BOB, MIB, 0) == -EPERM);
	})), 0);
	kill_and_reap(other);
}

TEST_HARNESS_MAIN
