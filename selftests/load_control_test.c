// SPDX-License-Identifier: GPL-2.0-only
/* Noticing that jobs do not fit together, and letting them take turns. */
#include <poll.h>

#include "lib/fixture.h"
#include "lib/trace.h"
#include "lib/worker.h"

#define FRAMES		512L
#define JOBS		3
#define PATIENCE_MS	60000

static const char * const names[JOBS] = { "a", "b", "c" };

FIXTURE(load) {
	struct worker *jobs[JOBS];
};

FIXTURE_SETUP(load)
{
	pool_load_backed("frames=%ld", FRAMES);
}

POOL_TEARDOWN(load)

static void start_jobs(struct worker **jobs, long pages)
{
	for (int i = 0; i < JOBS; i++)
		jobs[i] = WORKER(.job = names[i], .pages = pages);
}

/* Returns -1 if there is none. */
static int find_job(unsigned int flag)
{
	for (int i = 0; i < JOBS; i++)
		if (job_account(names[i]).flags & flag)
			return i;
	return -1;
}

/* Learns of each change by poll() alone. */
static bool state_becomes(int fd, const char *wanted)
{
	struct pollfd change = { .fd = fd, .events = POLLPRI };
	char state[16] = "";

	while (!strstr(state, wanted)) {
		if (poll(&change, 1, PATIENCE_MS) != 1)
			return false;
		require(pread(fd, state, sizeof(state) - 1, 0) > 0);
	}
	return true;
}

TEST_F(load, thrashing_is_announced_but_pauses_nobody_by_default)
{
	int state = open(POOL_SYSFS "/state", O_RDONLY);

	ASSERT_TRUE(state_becomes(state, "idle"));
	start_jobs(self->jobs, FRAMES * 3 / 4);
	EXPECT_TRUE(state_becomes(state, "thrashing"));
	EXPECT_TRUE(eventually(find_job(CLOCKPOOL_ACCOUNT_THRASHING) >= 0));
	EXPECT_GT(job_account("a").stall_us, 0ULL);
	for (int i = 0; i < JOBS; i++)
		EXPECT_TRUE(worker_stop(self->jobs[i]));
	EXPECT_TRUE(state_becomes(state, "idle"));
	EXPECT_EQ(0, pool_stat("pauses"));
}

static bool all_were_paused(void)
{
	for (int i = 0; i < JOBS; i++)
		if (!job_account(names[i]).pauses)
			return false;
	return true;
}

TEST_F(load, jobs_take_turns_within_the_bound)
{
	const long limit_ms = 1500;
	__u64 ids[JOBS];
	char *trace;

	trace_start("clockpool_pause");
	start_jobs(self->jobs, FRAMES * 3 / 4);
	ASSERT_EQ(0, pool_set("pause_limit_ms", "%ld", limit_ms));
	ASSERT_EQ(0, pool_set("load_control", "1"));
	ASSERT_TRUE(within_ms(PATIENCE_MS, find_job(CLOCKPOOL_ACCOUNT_PAUSED) >= 0));

	EXPECT_TRUE(within_ms(PATIENCE_MS, all_were_paused()));
	for (int i = 0; i < JOBS; i++)
		worker_await(self->jobs[i], FRAMES);
	for (int i = 0; i < JOBS; i++) {
		/* Far below the default bound, with leeway for a busy host. */
		EXPECT_LT((long)self->jobs[i]->longest_wait_ms, 3 * limit_ms);
		ids[i] = job_account(names[i]).id;
		EXPECT_TRUE(worker_stop(self->jobs[i]));
	}

	trace = trace_stop();
	for (int i = 0; i < JOBS; i++) {
		EXPECT_GT(count_matches(trace, "job=%llu paused=1", ids[i]), 0);
		EXPECT_GT(count_matches(trace, "job=%llu paused=0", ids[i]), 0);
	}
	EXPECT_GT(pool_stat("paused_us"), 0);
}

static bool is_stuck(struct worker *worker)
{
	long touches = worker->touches;

	sleep_ms(200);
	return worker->touches == touches;
}

/* Returns a job that is paused and whose task has run into the pause. */
static int await_pause(struct worker **jobs)
{
	int job;

	start_jobs(jobs, FRAMES * 3 / 4);
	require(!pool_set("pause_limit_ms", "600000") && !pool_set("load_control", "1"));
	require(within_ms(PATIENCE_MS, (job = find_job(CLOCKPOOL_ACCOUNT_PAUSED)) >= 0 &&
			  is_stuck(jobs[job])));
	return job;
}

TEST_F(load, paused_task_holds_no_lock_and_can_be_killed)
{
	int job = await_pause(self->jobs);
	long start = now_ms();
	char path[64];

	/* This takes the task's mmap_lock for writing. */
	snprintf(path, sizeof(path), "/proc/%d/clear_refs", self->jobs[job]->pid);
	EXPECT_EQ(0, write_text(path, "5"));
	EXPECT_TRUE(pool_check());
	EXPECT_TRUE(is_stuck(self->jobs[job]));
	kill_and_reap(self->jobs[job]->pid);
	EXPECT_LT(now_ms() - start, 10000);
}

static bool one_runs_without_misses(struct worker **jobs)
{
	long misses = pool_stat("misses");

	for (int i = 0; i < JOBS; i++)
		if (!is_stuck(jobs[i]))
			return pool_stat("misses") == misses;
	return false;
}

TEST_F(load, ends_the_thrashing_until_switched_off)
{
	await_pause(self->jobs);
	EXPECT_TRUE(within_ms(PATIENCE_MS, one_runs_without_misses(self->jobs)));
	EXPECT_TRUE(eventually(!strcmp(pool_text("state"), "healthy")));

	ASSERT_EQ(0, pool_set("load_control", "0"));
	EXPECT_TRUE(within_ms(5000, find_job(CLOCKPOOL_ACCOUNT_PAUSED) < 0));
	for (int i = 0; i < JOBS; i++)
		EXPECT_TRUE(worker_stop(self->jobs[i]));
}

TEST_F(load, processes_of_one_job_take_turns)
{
	ASSERT_EQ(0, pool_set("scope", "process"));
	for (int i = 0; i < JOBS; i++)
		self->jobs[i] = WORKER(.pages = FRAMES * 3 / 4, .kind = WORK_BUSY);
	ASSERT_EQ(0, pool_set("pause_limit_ms", "3000"));
	ASSERT_EQ(0, pool_set("load_control", "1"));
	for (int i = 0; i < JOBS; i++)
		EXPECT_TRUE(within_ms(PATIENCE_MS, process_account(self->jobs[i]->pid).pauses));
	/* On a slow kernel it takes longer than that turn to bring the pages back. */
	ASSERT_EQ(0, pool_set("pause_limit_ms", "600000"));
	EXPECT_TRUE(within_ms(PATIENCE_MS, one_runs_without_misses(self->jobs)));
	ASSERT_EQ(0, pool_set("load_control", "0"));
	for (int i = 0; i < JOBS; i++)
		EXPECT_TRUE(worker_stop(self->jobs[i]));
}

/* Passes a byte on, after reading pages at random. */
static _Noreturn void relay(int from, int to, long *rounds)
{
	char *bytes = map_new(FRAMES * 3 / 4, MAP_PRIVATE), byte;
	uint64_t random = getpid();

	fill(bytes, 0, FRAMES * 3 / 4, 1);
	while (read(from, &byte, 1) == 1) {
		for (int i = 0; i < 4; i++)
			peek(bytes + random_below(&random, FRAMES * 3 / 4) * PAGE);
		++*rounds;
		require(write(to, &byte, 1) == 1);
	}
	_exit(1);
}

/* Whether a pause was ended by a task, and not by the tick's worker. */
static bool task_ended_a_pause(char *trace)
{
	for (char *line = strtok(trace, "\n"); line; line = strtok(NULL, "\n"))
		if (strstr(line, "paused=0") && strstr(line, "load_control"))
			return true;
	return false;
}

TEST_F(load, processes_that_wait_for_each_other_are_not_stalled)
{
	long *rounds = shared_memory(sizeof(*rounds));
	int there[2], back[2];

	trace_start("clockpool_pause");
	ASSERT_EQ(0, pipe(there) || pipe(back));
	ASSERT_EQ(0, pool_set("pause_limit_ms", "600000"));
	ASSERT_EQ(0, pool_set("load_control", "1"));
	if (!spawn())
		relay(there[0], back[1], rounds);
	if (!spawn())
		relay(back[0], there[1], rounds);
	ASSERT_EQ(1, write(there[1], "", 1));

	ASSERT_TRUE(within_ms(PATIENCE_MS, pool_stat("pauses") > 2));
	/* Had each to wait for a tick, there would be a pause for every round or two. */
	EXPECT_TRUE(within_ms(PATIENCE_MS, *rounds > 20 * pool_stat("pauses")));
	EXPECT_TRUE(task_ended_a_pause(trace_stop()));
}

TEST_F(load, jobs_that_fit_are_left_alone)
{
	ASSERT_EQ(0, pool_set("load_control", "1"));
	start_jobs(self->jobs, FRAMES / 4);
	EXPECT_FALSE(within_ms(3000, !strcmp(pool_text("state"), "thrashing")));
	EXPECT_EQ(0, pool_stat("pauses") + pool_stat("evictions"));
}

TEST_F(load, lone_job_that_is_too_large_is_reported_and_runs)
{
	struct worker *large;

	ASSERT_EQ(0, pool_set("load_control", "1"));
	large = WORKER(.job = names[0], .pages = 2 * FRAMES);
	EXPECT_TRUE(within_ms(PATIENCE_MS, find_job(CLOCKPOOL_ACCOUNT_OVERSIZED) == 0));
	worker_await(large, FRAMES);
	EXPECT_TRUE(worker_stop(large));
	EXPECT_EQ(0, pool_stat("pauses"));
}

TEST_HARNESS_MAIN
