// SPDX-License-Identifier: GPL-2.0-only
/* What root does to the pool while the workers run: check, switch and resize it. */
#include <errno.h>
#include <unistd.h>

#include "kselftest.h"
#include "lib/disk.h"
#include "lib/pool.h"
#include "stress.h"

/* Spend at most a fifth of the time on checks, however slow the kernel. */
static void check_throughout(void)
{
	current_step = "the check";
	while (!run.board->stop) {
		long start = now_ms();

		if (!pool_check())
			fail("the consistency check failed");
		run.board->checks++;
		within_ms(50 + 4 * (now_ms() - start), run.board->stop);
	}
}

static void switch_policy(uint64_t *random)
{
	static const char * const policies[] = {
		"clock", "nth-chance", "clean-first", "fifo", "random", "adaptive",
	};

	must(!pool_set("policy", "%s", policies[random_below(random, ARRAY_SIZE(policies))]));
	must(!pool_set("chances", "%ld", random_below(random, 4)));
}

static void switch_sharing(uint64_t *random)
{
	static const char * const scopes[] = { "global", "process", "job" };

	if (random_below(random, 3))
		must(!pool_set("scope", "%s", scopes[random_below(random, 3)]));
	else
		must(!pool_set("load_control", "%d", random_below(random, 4) != 0));
}

static void resize(uint64_t *random, long frames, long *backing_bytes)
{
	int err = pool_set("frames", "%ld", frames / 2 + random_below(random, frames));

	errno = -err;
	must(!err || err == -EBUSY || err == -ENOSPC);
	run.board->resizes += !err;

	if (*backing_bytes && *backing_bytes < 2 * run.config->backing_bytes) {
		*backing_bytes += random_below(random, 64) * PAGE;
		small_disk_resize(*backing_bytes);
		must(!pool_set("slots", "max"));
	}
}

static void reconfigure_throughout(uint64_t random)
{
	long frames = pool_value("frames"), backing_bytes = run.config->backing_bytes;

	current_step = "reconfiguring";
	while (!run.board->stop) {
		if (run.config->switching)
			switch_policy(&random);
		if (run.config->jobs)
			switch_sharing(&random);
		if (run.config->resizing)
			resize(&random, frames, &backing_bytes);
		sleep_ms(random_below(&random, 400));
	}
}

/* Starts children that exit when the run stops. */
void chaos_start(uint64_t seed)
{
	if (!spawn()) {
		check_throughout();
		_exit(0);
	}
	if (!spawn()) {
		reconfigure_throughout(seed);
		_exit(0);
	}
}
