// SPDX-License-Identifier: GPL-2.0-only
/* A worker process: its threads pick steps at random, and fork. */
#include <errno.h>
#include <fcntl.h>
#include <linux/clockpool.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <sys/wait.h>
#include <unistd.h>

#include "kselftest.h"
#include "stress.h"

#define FIRST_UID	61000
#define MOST_THREADS	16
#define GENERATIONS	2
#define CHILD_STEPS	24

#define ON_LAYOUT	(1U << 0)	/* changes the mappings of a private area */
#define ON_ALL		(1U << 1)	/* takes its own locks */
#define NEEDS_ROOM	(1U << 2)
#define NEEDS_FILES	(1U << 3)

static step_fn step_fork;

static const struct step {
	const char *name;
	step_fn *take;
	unsigned int weight, flags;
} steps[] = {
	{ "read",		step_read,		40, 0 },
	{ "write",		step_write,		40, 0 },
	{ "poke",		step_poke,		30, 0 },
	{ "scan",		step_scan,		4, 0 },
	{ "view",		step_view,		6, 0 },
	{ "direct read",	step_direct_read,	5, 0 },
	{ "direct write",	step_direct_write,	3, 0 },
	{ "buffered",		step_buffered,		3, 0 },
	{ "debugger",		step_debugger,		3, 0 },
	{ "vmsplice",		step_vmsplice,		3, 0 },
	{ "hoard",		step_hoard,		2, 0 },
	{ "discard",		step_discard,		5, 0 },
	{ "evict",		step_evict,		6, 0 },
	{ "prefetch",		step_prefetch,		4, 0 },
	{ "pin",		step_pin,		4, 0 },
	{ "query",		step_query,		2, 0 },
	{ "advise",		step_advise,		4, 0 },
	{ "snapshot",		step_snapshot,		3, 0 },
	{ "msync",		step_msync,		8, NEEDS_FILES },
	{ "split",		step_split,		3, ON_LAYOUT },
	{ "move",		step_move,		2, ON_LAYOUT },
	{ "resize",		step_resize,		2, ON_LAYOUT | NEEDS_ROOM },
	{ "replace",		step_replace,		2, ON_LAYOUT | NEEDS_ROOM },
	{ "grow a piece",	step_grow_piece,	2, ON_LAYOUT | NEEDS_ROOM },
	{ "fork",		step_fork,		2, ON_ALL },
};

static unsigned int weight_of(const struct step *step)
{
	if (step->flags & NEEDS_ROOM && run.config->tight)
		return 0;
	if (step->flags & NEEDS_FILES && !run.config->file_bytes)
		return 0;
	return step->weight;
}

const char *step_never_taken(void)
{
	for (size_t i = 0; i < ARRAY_SIZE(steps); i++)
		if (weight_of(&steps[i]) && !run.board->done[i])
			return steps[i].name;
	return NULL;
}

unsigned long steps_taken(void)
{
	unsigned long sum = 0;

	for (size_t i = 0; i < ARRAY_SIZE(steps); i++)
		sum += run.board->done[i];
	return sum;
}

/* Steps not yet taken are favoured, so that a short run gets to all of them. */
static const struct step *pick_step(struct actor *actor)
{
	unsigned int weights[ARRAY_SIZE(steps)], ticket = 0;
	size_t i;

	for (i = 0; i < ARRAY_SIZE(steps); i++) {
		weights[i] = weight_of(&steps[i]) * (run.board->done[i] ? 1 : 16);
		ticket += weights[i];
	}
	ticket = random_below(&actor->random, ticket);
	for (i = 0; ticket >= weights[i]; i++)
		ticket -= weights[i];
	return &steps[i];
}

static void take_step(struct actor *actor)
{
	struct area *area = &run.areas[random_below(&actor->random, run.nr_areas)];
	const struct step *step = pick_step(actor);

	if (step->flags & ON_LAYOUT && !area->private)
		return;

	current_step = step->name;
	if (step->flags & ON_LAYOUT)
		pthread_rwlock_wrlock(&area->layout);
	else if (area->private && !(step->flags & ON_ALL))
		pthread_rwlock_rdlock(&area->layout);

	if (step->take(actor, area))
		run.board->done[step - steps]++;

	if (area->private && !(step->flags & ON_ALL))
		pthread_rwlock_unlock(&area->layout);
}

static void actor_init(struct actor *actor, uint64_t seed)
{
	*actor = (struct actor) {
		.random = seed,
		.buffer = aligned_alloc(PAGE, STRIPE),
		.snapshot.expected = malloc(STRIPE),
		.scratch_fd = -1,
	};
	must(actor->buffer && actor->snapshot.expected);
	must(!pipe2(actor->pipe, O_NONBLOCK) && !pipe2(actor->hoard, O_NONBLOCK));
}

static void reap_child(struct actor *actor)
{
	int status;

	if (!actor->child)
		return;
	if (!random_below(&actor->random, 4))
		kill(actor->child, SIGKILL);
	must(waitpid(actor->child, &status, 0) == actor->child);
	check_exit(status);
	actor->child = 0;
}

static void actor_finish(struct actor *actor)
{
	snapshot_finish(actor);
	reap_child(actor);
}

/* The stripes of a private area that its other threads keep off during a fork. */
struct held {
	size_t start, end;
};

static struct held hold_stripes(struct actor *actor, struct area *area)
{
	size_t stripes = howmany(area->length, area->stripe_size), first = 0, count = stripes;

	if (random_below(&actor->random, 2)) {
		first = random_below(&actor->random, stripes);
		count = 1 + random_below(&actor->random, stripes - first);
	}
	for (size_t i = first; i < first + count; i++)
		span_lock(area, i * area->stripe_size, 0);
	return (struct held) { first * area->stripe_size,
			       MIN((first + count) * area->stripe_size, area->length) };
}

static void release_stripes(struct area *area, struct held held)
{
	for (size_t at = held.start; at < held.end; at += area->stripe_size)
		pthread_mutex_unlock(&area->stripes[at / area->stripe_size].lock);
}

/* Other stripes were changing during the fork: whatever they hold now must last. */
static void inherit(struct area *area, struct held held)
{
	area_init_locks(area);
	memcpy(area->model, area->base, held.start);
	memcpy(area->model + held.end, area->base + held.end, area->length - held.end);
}

static _Noreturn void child_main(uint64_t seed, const struct held *held)
{
	struct actor actor;

	run.generation++;
	actor_init(&actor, seed);
	for (int i = 0; i < run.nr_areas; i++)
		if (run.areas[i].private)
			inherit(&run.areas[i], held[i]);

	for (int i = random_below(&actor.random, CHILD_STEPS); i-- && !run.board->stop;)
		take_step(&actor);

	current_step = "the end of a child";
	for (int i = 0; i < run.nr_areas; i++) {
		struct area *area = &run.areas[i];

		if (area->private)
			area_check(area, random_below(&actor.random, area->length),
				   2 * STRIPE);
	}
	actor_finish(&actor);
	_exit(0);
}

static bool step_fork(struct actor *actor, struct area *area)
{
	uint64_t seed = random_next(&actor->random);
	struct held held[MAX_AREAS];

	if (run.generation == GENERATIONS)
		return false;
	reap_child(actor);

	for (int i = 0; i < run.nr_areas; i++) {
		area = &run.areas[i];
		if (area->private) {
			pthread_rwlock_rdlock(&area->layout);
			held[i] = hold_stripes(actor, area);
		}
	}
	actor->child = fork();
	must(actor->child >= 0);
	if (!actor->child)
		child_main(seed, held);

	for (int i = 0; i < run.nr_areas; i++) {
		area = &run.areas[i];
		if (area->private) {
			release_stripes(area, held[i]);
			pthread_rwlock_unlock(&area->layout);
		}
	}
	return true;
}

static void *thread_main(void *seed)
{
	struct actor actor;

	actor_init(&actor, (uintptr_t)seed);
	while (!run.board->stop)
		take_step(&actor);
	actor_finish(&actor);
	return NULL;
}

/* Two users, each with a worker in no named job and others under budgets. */
static void join_job(int index)
{
	struct clockpool_job job = { .size = sizeof(job) };

	become_user(FIRST_UID + index % 2);
	if (index < 2)
		return;

	snprintf(job.name, sizeof(job.name), "stress-%d", index);
	if (index % 2)
		job.max = run.config->huge ? 2 * HUGE_PAGE + MIB : MIB;
	else
		job.min = 256 * KIB;
	must(!ioctl(run.areas[0].fd, CLOCKPOOL_IOC_JOIN, &job));
}

void worker_main(int index, uint64_t seed)
{
	pthread_t threads[MOST_THREADS];

	if (run.config->jobs)
		join_job(index);
	areas_create_private();

	for (int i = 0; i < run.config->threads; i++)
		must(!pthread_create(&threads[i], NULL, thread_main,
				     (void *)(uintptr_t)random_next(&seed)));
	for (int i = 0; i < run.config->threads; i++)
		pthread_join(threads[i], NULL);

	current_step = "the end of a worker";
	for (int i = 0; i < run.nr_areas; i++)
		if (run.areas[i].private)
			area_check(&run.areas[i], 0, run.areas[i].length);
	_exit(0);
}
