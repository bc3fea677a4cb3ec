/* SPDX-License-Identifier: GPL-2.0-only */
/* What a test program includes: the harness, these helpers, and their fixture. */
#ifndef SELFTESTS_FIXTURE_H
#define SELFTESTS_FIXTURE_H

#include <fcntl.h>
#include <signal.h>

#include "kselftest_harness.h"

#include "disk.h"
#include "kernel.h"
#include "pattern.h"
#include "pool.h"
#include "process.h"
#include "region.h"

/* The harness's 30 s is too little for a debug kernel under emulation. */
#undef TEST_TIMEOUT_DEFAULT
#define TEST_TIMEOUT_DEFAULT	180

static bool keep_mounted;

static inline bool fixture_teardown(void)
{
	bool clean;

	/* After a failed ASSERT the harness may call from the test, whose regions still exist. */
	if (getpid() != getpgrp())
		return true;
	clean = pool_teardown();
	small_disk_remove();
	if (!keep_mounted)
		unmount();
	return clean;
}

/*
 * The teardown runs in the test's parent, once the test has exited.  So a test
 * need not close or unmap anything, and one that dies is still cleaned up after.
 */
#define POOL_TEARDOWN(name)						\
	FIXTURE_TEARDOWN_PARENT(name)					\
	{								\
		EXPECT_TRUE(fixture_teardown());			\
	}

/* A fixture for tests that load the module themselves. */
#define POOL_FIXTURE(name)						\
	FIXTURE(name) {};						\
	FIXTURE_SETUP(name) {}						\
	POOL_TEARDOWN(name)

/* For the main() of tests that use mount_reused(). */
static inline int run_keeping_mounts(int argc, char **argv)
{
	int status;

	keep_mounted = true;
	status = test_harness_run(argc, argv);
	unmount();
	return status;
}

#endif
