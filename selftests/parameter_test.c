// SPDX-License-Identifier: GPL-2.0-only
/* Good parameters take effect; bad ones fail the load, name the cause and leak nothing. */
#include "lib/fixture.h"

#define PARAMETERS	"/sys/module/clockpool/parameters/"

POOL_FIXTURE(parameters);

TEST_F(parameters, defaults)
{
	pool_load("%s", "");
	EXPECT_EQ(64 * MIB / PAGE, pool_value("frames"));
	EXPECT_EQ(0, pool_value("slots"));
	EXPECT_EQ(0, pool_value("huge_frames"));
	EXPECT_STREQ("", pool_text("backing"));
	EXPECT_TRUE(strstr(pool_text("policy"), "[clock]"));
	EXPECT_STREQ("[global] process job", pool_text("scope"));
	EXPECT_EQ(0, pool_value("load_control"));
	EXPECT_EQ(2, pool_value("chances"));
	EXPECT_EQ(1, pool_value("seed"));
	EXPECT_STREQ("hardware", read_text(PARAMETERS "bits"));
}

TEST_F(parameters, sizes)
{
	const struct {
		const char *parameter;
		long frames;
	} sizes[] = {
		{ "frames=4", 4 }, { "size=16K", 4 }, { "size=100k", 25 },
		{ "size=3M", 768 }, { "size=3m", 768 }, { "size=65536", 16 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
		pool_load("%s", sizes[i].parameter);
		EXPECT_EQ(sizes[i].frames, pool_value("frames"));
	}
}

TEST_F(parameters, choices)
{
	pool_load_backed("frames=8 policy=nth-chance chances=7 seed=99 bits=software");
	EXPECT_TRUE(strstr(pool_text("policy"), "[nth-chance]"));
	EXPECT_EQ(7, pool_value("chances"));
	EXPECT_EQ(99, pool_value("seed"));
	EXPECT_STREQ(disk_path(0), pool_text("backing"));
	EXPECT_STREQ("software", read_text(PARAMETERS "bits"));
}

TEST_F(parameters, bad_values)
{
	const char * const cases[][2] = {
		{ "size=0", "at least" },
		{ "frames=0", "at least" },
		{ "frames=3", "at least" },
		{ "size=12K", "at least" },
		{ "size=1T", "RAM" },
		{ "size=64g", "RAM" },
		{ "frames=4000000000", "RAM" },
		{ "size=16777217T", "size" },
		{ "size=1M frames=256", "both" },
		{ "size=12Q", "size" },
		{ "size=-4M", "size" },
		{ "size=", "size" },
		{ "frames=many", "frames" },
		{ "frames=8 policy=lru", "policy" },
		{ "frames=8 chances=256", "chances" },
		{ "frames=8 bits=both", "bits" },
		{ "frames=8 huge_size=6M", "huge_size" },
		{ "frames=8 huge_size=1T", "RAM" },
		{ "frames=8 backing=/no/such/file", "/no/such/file" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		EXPECT_TRUE(pool_refuses(cases[i][1], "%s", cases[i][0]));
}

TEST_F(parameters, ram_comes_back_after_a_refusal_and_an_unload)
{
	const char *sizes = "size=32M huge_size=32M";
	const long pages = 64 * MIB / PAGE;
	long before;

	/* The first load also caches the module's file. */
	ASSERT_TRUE(pool_refuses("at least", "frames=1"));
	before = free_ram_pages();
	ASSERT_TRUE(pool_refuses("/no/such", "%s backing=/no/such", sizes));
	ASSERT_TRUE(pool_refuses("huge_backing", "%s huge_backing=1T backing=%s", sizes,
				 blank_disk()));
	EXPECT_LT(before - free_ram_pages(), pages / 4);

	before = free_ram_pages();
	pool_load_backed("%s", sizes);
	EXPECT_GT(before - free_ram_pages(), pages * 3 / 4);
	ASSERT_TRUE(pool_teardown());
	EXPECT_LT(before - free_ram_pages(), pages / 4);
}

TEST_HARNESS_MAIN
