// SPDX-License-Identifier: GPL-2.0-only
/* Holds every policy in the table to policy.h, under a driver harsher than the module. */
#include <string.h>

#include "commands.h"
#include "policy.h"
#include "tap.h"

#define FRAMES_MAX	300
#define LAPS_MAX	8	/* to find a victim, with the default chances */

#define REQUIRE(condition)							\
	do {									\
		if (!(condition)) {						\
			printf("# line %d: %s\n", __LINE__, #condition);	\
			broken = true;						\
		}								\
	} while (0)

enum place { ABSENT, QUEUED, OUT };

struct frame {
	struct cp_policy_node node;
	enum place place;
	u64 history;
};

static const struct cp_policy_ops *ops;
static struct cp_policy_params params;
static struct cp_policy policy;
static struct frame frames[FRAMES_MAX];
static u32 nr_queued;
static bool broken;

static void start(u32 capacity, u32 seed)
{
	params = (struct cp_policy_params){ .chances = 2, .seed = seed };
	policy = (struct cp_policy){ .params = &params, .capacity = capacity };
	memset(frames, 0, sizeof(frames));
	nr_queued = 0;
	ops->init(&policy);
}

static void insert(struct frame *frame, enum cp_arrival arrival)
{
	memset(&frame->node, 0xa5, sizeof(frame->node));
	frame->place = QUEUED;
	nr_queued++;
	policy.nr_frames++;
	ops->insert(&policy, &frame->node, frame->history, arrival);
}

static void fill(u32 count, u32 seed)
{
	start(count, seed);
	for (u32 i = 0; i < count; i++)
		insert(&frames[i], CP_ARRIVAL_MISS);
}

static struct frame *next(void)
{
	struct cp_policy_node *peeked = ops->peek ? ops->peek(&policy) : NULL;
	struct cp_policy_node *node = ops->next(&policy);
	struct frame *frame = node ? container_of(node, struct frame, node) : NULL;

	REQUIRE(!frame == !nr_queued);
	REQUIRE(!ops->peek || peeked == node);
	if (frame) {
		REQUIRE(frame->place == QUEUED);
		frame->place = OUT;
		nr_queued--;
	}
	return frame;
}

/* Returns whether it was evicted. */
static bool judge(struct frame *frame, unsigned int sample)
{
	enum cp_verdict verdict;

	policy.why = NULL;
	verdict = ops->judge(&policy, &frame->node, sample);
	REQUIRE(!(sample & CP_SAMPLE_BUSY) || verdict == CP_KEEP);
	if (verdict != CP_EVICT) {
		frame->place = QUEUED;
		nr_queued++;
		return false;
	}
	REQUIRE(policy.why && strlen(policy.why) < 64);
	frame->place = ABSENT;
	policy.nr_frames--;
	frame->history = ops->history ? ops->history(&policy, &frame->node) : 0;
	return true;
}

/* Every frame but @victim is busy, or none if that is NULL.  Writes always fail. */
static struct frame *evict_one(const struct frame *victim)
{
	for (u32 samples = 0; samples < LAPS_MAX * LAPS_MAX * policy.nr_frames; samples++) {
		struct frame *frame = next();

		if (!frame)
			break;
		if (judge(frame, victim && frame != victim ? CP_SAMPLE_BUSY : CP_SAMPLE_DIRTY))
			return frame;
	}
	return NULL;
}

static void act_at_random(struct frame *frame)
{
	if (frame->place == ABSENT) {
		if (!random_below(4))
			frame->history = random_state;
		insert(frame,
		       random_below(2) ? CP_ARRIVAL_MISS : random_below(CP_ARRIVAL_MOVED + 1));
	} else if (frame->place == OUT) {
		judge(frame, random_below(4) ? random_below(CP_SAMPLE_BUSY) : CP_SAMPLE_BUSY);
	} else if (random_below(8)) {
		next();
	} else {
		ops->remove(&policy, &frame->node);
		frame->place = ABSENT;
		policy.nr_frames--;
		nr_queued--;
	}
}

static void loses_no_frame_under_churn(void)
{
	static const u32 sizes[] = { 1, 2, 3, 4, 5, 17, FRAMES_MAX };
	static const u32 capacities[] = { 0, 1, 2, 4, 100, 1 << 20, ~0U };

	for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
		start(sizes[i], i);
		for (int step = 0; step < 200000 && !broken; step++) {
			act_at_random(&frames[random_below(sizes[i])]);
			if (random_below(5000))
				continue;
			policy.capacity = capacities[random_below(ARRAY_SIZE(capacities))];
			params.chances = random_below(4);
		}
		for (u32 j = 0; j < sizes[i]; j++)
			if (frames[j].place == OUT)
				judge(&frames[j], 0);
		while (policy.nr_frames && !broken)
			REQUIRE(evict_one(NULL));
		REQUIRE(!next());
	}
}

static void finds_the_only_frame_not_busy(void)
{
	static const u32 sizes[] = { 1, 2, 3, 4, 9, 100, FRAMES_MAX };

	for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
		fill(sizes[i], 1);
		for (int round = 0; round < 300 && !broken; round++) {
			struct frame *victim = &frames[random_below(sizes[i])];

			/* Twice, so that it is also the newest. */
			for (int again = 0; again < 2 && !broken; again++) {
				REQUIRE(evict_one(victim) == victim);
				if (!broken)
					insert(victim, CP_ARRIVAL_MISS);
			}
		}
	}
}

/* Chi-squared with 12 degrees of freedom passes 33 once in a thousand tries. */
static void is_uniform_across_seeds_and_draws(void)
{
	enum { FRAMES = 13, EACH = 1000 };

	for (int reseed = 0; reseed < 2; reseed++) {
		double counts[FRAMES] = {}, chi_squared = 0;

		for (u32 draw = 0; draw < FRAMES * EACH; draw++) {
			struct frame *victim;

			if (reseed || !draw)
				fill(FRAMES, draw);
			victim = evict_one(NULL);
			counts[victim - frames]++;
			insert(victim, CP_ARRIVAL_MISS);
		}
		for (int i = 0; i < FRAMES; i++)
			chi_squared += (counts[i] - EACH) * (counts[i] - EACH) / EACH;
		REQUIRE(chi_squared < 33);
	}
}

/* Two instances that count alike must not take each other's pages for their own. */
static void ignores_an_earlier_instance(void)
{
	enum { FRAMES = 100 };
	struct frame *victim;
	u64 history;

	fill(FRAMES, 1);
	history = evict_one(NULL)->history;
	fill(FRAMES, 1);
	victim = evict_one(NULL);
	victim->history = history;
	insert(victim, CP_ARRIVAL_MISS);
	REQUIRE(ops->mark(&victim->node) == 0);
}

static void takes_one_use_for_one(void)
{
	static const enum cp_arrival arrivals[] = { CP_ARRIVAL_MISS, CP_ARRIVAL_AHEAD };

	for (int i = 0; i < 2; i++) {
		struct frame *newcomer, *frame;

		fill(100, 1);
		newcomer = evict_one(NULL);
		newcomer->history = 0;
		insert(newcomer, arrivals[i]);
		while ((frame = next()) != newcomer)
			if (judge(frame, 0))
				insert(frame, CP_ARRIVAL_MISS);
		judge(newcomer, CP_SAMPLE_ACCESSED);
		REQUIRE(ops->mark(&newcomer->node) == 0);
	}
}

static void run(void (*test)(void), const char *name)
{
	broken = false;
	test();
	tap_result(!broken, ops->name, name);
}

#define RUN(test)	run(test, #test)

int main(void)
{
	puts("TAP version 13");
	for (int i = 0; cp_policies[i]; i++) {
		ops = cp_policies[i];
		RUN(loses_no_frame_under_churn);
		RUN(finds_the_only_frame_not_busy);
	}
	ops = &cp_policy_random;
	RUN(is_uniform_across_seeds_and_draws);
	ops = &cp_policy_adaptive;
	RUN(ignores_an_earlier_instance);
	RUN(takes_one_use_for_one);
	return tap_finish();
}
