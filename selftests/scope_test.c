// SPDX-License-Identifier: GPL-2.0-only
/* Whose frames a fault may replace. */
#include "lib/fixture.h"
#include "lib/worker.h"

#define FRAMES	512L
#define SMALL	(FRAMES / 4)
/* A process stopped for so short a time has no bits set, but is not yet idle. */
#define BRIEF_MS	1000
#define PATIENCE_MS	60000

FIXTURE(scope) {};

FIXTURE_SETUP(scope)
{
	pool_load_backed("frames=%ld", FRAMES);
}

POOL_TEARDOWN(scope)

/* Of a process that is stopped for four laps of the scan, or for @most_ms. */
static long evictions_beside_a_scan(const char *scope, const char *job, const char *scan_job,
				    long most_ms)
{
	struct worker *small, *scan;
	long evictions, touches;

	require(!pool_set("scope", "%s", scope));
	small = WORKER(.job = job, .pages = SMALL);
	scan = WORKER(.job = scan_job, .pages = 4 * FRAMES, .kind = WORK_SCAN);
	worker_await(small, 8 * SMALL);

	evictions = -process_account(small->pid).evictions;
	require(!kill(small->pid, SIGSTOP));
	touches = scan->touches;
	within_ms(most_ms, scan->touches >= touches + 4 * FRAMES);
	require(scan->touches > touches);
	evictions += process_account(small->pid).evictions;
	require(!kill(small->pid, SIGCONT));

	require(worker_stop(scan) && worker_stop(small));
	return evictions;
}

TEST_F(scope, global_shields_nobody)
{
	EXPECT_GT(evictions_beside_a_scan("global", "small", "scan", PATIENCE_MS), SMALL / 2);
}

TEST_F(scope, process_shields_a_process_from_its_own_job)
{
	EXPECT_LE(evictions_beside_a_scan("process", "both", "both", BRIEF_MS), 1);
}

TEST_F(scope, job_shields_a_job)
{
	EXPECT_LE(evictions_beside_a_scan("job", "small", "scan", BRIEF_MS), 1);
}

TEST_F(scope, job_is_by_default_all_of_a_user)
{
	EXPECT_GT(evictions_beside_a_scan("job", NULL, NULL, PATIENCE_MS), SMALL / 2);
}

TEST_F(scope, idle_frames_are_lent_out_and_come_back)
{
	struct worker *idle, *busy, *late;

	ASSERT_EQ(0, pool_set("scope", "process"));
	idle = WORKER(.pages = 3 * SMALL, .kind = WORK_IDLE);
	busy = WORKER(.pages = 3 * SMALL);
	EXPECT_TRUE(within_ms(60000, process_account(busy->pid).resident == 3 * SMALL * PAGE));
	ASSERT_TRUE(worker_stop(idle) && worker_stop(busy));

	busy = WORKER(.pages = 2 * FRAMES);
	late = WORKER(.pages = SMALL);
	EXPECT_TRUE(within_ms(60000, process_account(late->pid).resident == SMALL * PAGE));
	EXPECT_GE((long)process_account(late->pid).share, SMALL * PAGE);
	EXPECT_TRUE(worker_stop(busy) && worker_stop(late));
}

TEST_F(scope, switches_under_load)
{
	const char * const scopes[] = { "process", "job", "global", "job", "process", "global" };
	struct worker *one = WORKER(.job = "one", .pages = FRAMES);
	struct worker *two = WORKER(.job = "two", .max = MIB, .pages = FRAMES, .kind = WORK_SCAN);

	for (size_t i = 0; i < ARRAY_SIZE(scopes); i++) {
		ASSERT_EQ(0, pool_set("scope", "%s", scopes[i]));
		worker_await(one, SMALL);
		worker_await(two, SMALL);
		EXPECT_TRUE(pool_check());
		EXPECT_LE((long)job_account("two").resident, MIB);
	}
	EXPECT_TRUE(worker_stop(one) && worker_stop(two));
}

TEST_HARNESS_MAIN
