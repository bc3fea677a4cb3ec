// SPDX-License-Identifier: GPL-2.0-only
/* One run: load the pool, start the workers, kill some, and judge the outcome. */
#include <errno.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "lib/disk.h"
#include "lib/pool.h"
#include "lib/region.h"
#include "stress.h"

#define MOST_WORKERS	8
#define PATIENCE_MS	60000
#define BALLAST_SEED	7

struct run run;

static void load_pool(const struct stress_config *config)
{
	mount_new("ext4");
	must(!chmod(MOUNT_POINT, 01777));
	pool_load("%s backing=%s", config->parameters,
		  config->backing_bytes ? small_disk(config->backing_bytes) : blank_disk());
	must(!pool_set("pause_limit_ms", "500"));
}

/* Takes and fills all the room but the workers' and that of about one fork. */
static char *add_ballast(long *pages)
{
	long private_pages = run.config->private_bytes / PAGE;
	char *ballast;

	*pages = pool_value("free_room") - (run.config->processes + 1) * private_pages - 8;
	ballast = map_new(*pages, MAP_SHARED);
	fill(ballast, 0, *pages, BALLAST_SEED);
	return ballast;
}

static pid_t start_worker(int index, uint64_t *random)
{
	uint64_t seed = random_next(random);
	pid_t pid = spawn();

	if (!pid)
		worker_main(index, seed);
	return pid;
}

/* Returns whether any descendant is left. */
static bool reap_exited(void)
{
	int status;
	pid_t pid;

	while ((pid = waitpid(-1, &status, WNOHANG)) > 0)
		check_exit(status);
	return !pid;
}

/* A run goes on past its time until it has really tried everything. */
static const char *still_missing(void)
{
	if (!run.board->checks)
		return "a check";
	if (!run.board->kills)
		return "a kill";
	if (run.config->resizing && !run.board->resizes)
		return "a resize";
	if (!pool_stat("page_ins") || !pool_stat("page_outs"))
		return "paging";
	return step_never_taken();
}

static void fail_stuck(const char *why)
{
	show_threads();
	fail("%s", why);
}

static void supervise(uint64_t random, long ms)
{
	unsigned long next_kill = 0, seen = 0;
	long end = now_ms() + ms, progressed = now_ms();
	pid_t workers[MOST_WORKERS];

	chaos_start(random_next(&random));
	for (int i = 0; i < run.config->processes; i++)
		workers[i] = start_worker(i, &random);

	while (!run.board->stop && (now_ms() < end || still_missing())) {
		int victim = random_below(&random, run.config->processes);

		sleep_ms(100);
		reap_exited();
		if (steps_taken() != seen)
			progressed = now_ms();
		seen = steps_taken();
		if (now_ms() > progressed + PATIENCE_MS)
			fail_stuck("the workers are stuck");
		if (now_ms() > end + PATIENCE_MS)
			fail("the run never got to: %s", still_missing());

		/* By steps, not by time, so that workers get old on a slow kernel too. */
		if (seen <= next_kill)
			continue;
		next_kill = seen + random_below(&random, 3000);
		kill(workers[victim], SIGKILL);
		workers[victim] = start_worker(victim, &random);
		run.board->kills++;
	}
	run.board->stop = true;
	if (!within_ms(PATIENCE_MS, !reap_exited()))
		fail_stuck("some workers never finished");
}

/* Exits with a failure, or returns. */
void stress_run(const struct stress_config *config, uint64_t seed, long ms)
{
	long ballast_pages = 0, start = now_ms();
	char *ballast = NULL;

	run = (struct run) { config, seed, .board = shared_memory(sizeof(struct board)) };
	catch_bad_accesses();
	must(!prctl(PR_SET_CHILD_SUBREAPER, 1));
	load_pool(config);
	areas_create_shared();
	if (config->tight)
		ballast = add_ballast(&ballast_pages);

	supervise(seed, ms);
	if (run.board->failed)
		_exit(1);

	current_step = "the final comparison";
	areas_destroy();
	must(verify(ballast, 0, ballast_pages, BALLAST_SEED));
	must(!pool_stat("read_errors") && !pool_stat("write_errors"));
	must(!pool_stat("verify_errors"));
	note("%ld s: %lu steps, %lu kills, %lu checks; %ld in, %ld out, %ld copied; %ld pauses",
	     (now_ms() - start) / 1000, steps_taken(), run.board->kills, run.board->checks,
	     pool_stat("page_ins"), pool_stat("page_outs"), pool_stat("copies"),
	     pool_stat("pauses"));
}
