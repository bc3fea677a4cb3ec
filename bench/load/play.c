// SPDX-License-Identifier: GPL-2.0-only
#include <err.h>
#include <errno.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/param.h>
#include <sys/resource.h>
#include <x86intrin.h>

#include "page.h"
#include "play.h"

#define STACK_BYTES	(64 << 10)
#define STEP_BITS	4	/* 16 buckets for each power of two */
#define BUCKETS		(64 << STEP_BITS)

struct player {
	struct plan *plan;
	sem_t go;
	uint64_t *chunk;
	struct outcome outcome;
	uint32_t histogram[BUCKETS];	/* of accesses, by their time in TSC ticks */
};

static struct player players[MAX_THREADS];
static struct plan plans[MAX_THREADS];
static const struct region *region;
static const struct slice *slice;
static pthread_barrier_t lap_barrier;
static sem_t finished;
static atomic_bool stop;

static unsigned int bucket_of(uint64_t ticks)
{
	unsigned int shift = 63 - STEP_BITS - __builtin_clzll(ticks | 1 << STEP_BITS);

	return (shift << STEP_BITS) + (ticks >> shift);
}

static uint64_t bucket_start(unsigned int bucket)
{
	unsigned int shift = MAX(bucket >> STEP_BITS, 1) - 1;

	return (uint64_t)(bucket - (shift << STEP_BITS)) << shift;
}

static uint32_t touch(uint32_t access)
{
	uint32_t page = access & ACCESS_PAGE;

	if (access & ACCESS_WRITE)
		page_write(region->data + page * PAGE_WORDS, page);
	else
		page_check(region->data + page * PAGE_WORDS, page);
	return 1;
}

/* One request to the bare disk: a page, or as much of a scan as a chunk holds. */
static uint32_t transfer(struct player *player, const uint32_t *accesses, uint32_t left)
{
	uint32_t first = accesses[0] & ACCESS_PAGE, count = 1;
	bool write = accesses[0] & ACCESS_WRITE;

	while (accesses[0] & ACCESS_SCAN && count < MIN(left, CHUNK_PAGES) &&
	       accesses[count] == accesses[0] + count)
		count++;

	for (uint32_t i = 0; write && i < count; i++) {
		page_versions[first + i]++;
		page_restamp(player->chunk + i * PAGE_WORDS, first + i);
	}
	region_transfer(region, player->chunk, first, count, write);
	for (uint32_t i = 0; !write && i < count; i++)
		page_check(player->chunk + i * PAGE_WORDS, first + i);
	player->outcome.faults++;
	return count;
}

static void play_lap(struct player *player)
{
	struct plan *plan = player->plan;
	const uint32_t *accesses = plan->accesses;
	uint64_t before = __rdtsc();
	uint32_t done = 0;

	while (done < plan->count && !atomic_load_explicit(&stop, memory_order_relaxed)) {
		done += region->data ? touch(accesses[done]) :
				       transfer(player, accesses + done, plan->count - done);
		/* One reading of the TSC ends an access and starts the next. */
		if (slice->timed) {
			uint64_t after = __rdtsc();

			player->histogram[bucket_of(after - before)]++;
			before = after;
		}
	}

	player->outcome.accesses += done;
	while (done--) {
		if (accesses[done] & ACCESS_SCAN) {
			plan->scanned = accesses[done] & ACCESS_PAGE;
			break;
		}
	}
}

static uint64_t thread_faults(void)
{
	struct rusage usage;

	getrusage(RUSAGE_THREAD, &usage);
	return usage.ru_minflt + usage.ru_majflt;
}

static void *player_main(void *argument)
{
	struct player *player = argument;

	while (!sem_wait(&player->go)) {
		uint64_t faults = thread_faults();

		player->outcome.start_ns = now_ns();
		for (uint32_t lap = 0; lap < slice->laps; lap++) {
			/* A thread that ran laps ahead would loop over pages that fit. */
			if (slice->threads > 1)
				pthread_barrier_wait(&lap_barrier);
			else if (stop)
				break;
			play_lap(player);
		}
		player->outcome.end_ns = now_ns();
		player->outcome.faults += thread_faults() - faults;
		sem_post(&finished);
	}
	err(1, "a thread cannot wait");
}

static void request_stop(int signal)
{
	stop = signal;
}

void play_init(const struct region *target, unsigned int threads, bool direct)
{
	pthread_attr_t attributes;
	pthread_t thread;
	sigset_t signals;

	region = target;
	plan_init(plans, threads, region->pages);
	sem_init(&finished, 0, 0);
	signal(SIGUSR1, request_stop);

	sigemptyset(&signals);
	sigaddset(&signals, SIGUSR1);
	pthread_attr_init(&attributes);
	pthread_attr_setstacksize(&attributes, STACK_BYTES);
	pthread_attr_setsigmask_np(&attributes, &signals);
	for (unsigned int i = 0; i < threads; i++) {
		players[i].plan = &plans[i];
		players[i].chunk = direct ? chunk_alloc() : NULL;
		sem_init(&players[i].go, 0, 0);
		errno = pthread_create(&thread, &attributes, player_main, &players[i]);
		if (errno)
			err(1, "cannot start a thread");
	}
}

static void wait_for_players(void)
{
	uint64_t limit_ns = now_ns() + slice->limit_ms * 1000000ULL;
	struct timespec limit = { limit_ns / 1000000000, limit_ns % 1000000000 };

	for (uint32_t left = slice->threads; left;) {
		if (!(stop ? sem_wait(&finished) :
			     sem_clockwait(&finished, CLOCK_MONOTONIC, &limit)))
			left--;
		else if (errno == ETIMEDOUT)
			stop = true;
	}
}

/* The kernel says how many accesses faulted, and those are the slowest ones. */
static uint64_t p99_fault_ticks(uint64_t faults)
{
	uint64_t slower = 0;

	for (unsigned int bucket = bucket_of(UINT64_MAX / 2); faults && bucket; bucket--) {
		for (uint32_t i = 0; i < slice->threads; i++)
			slower += players[i].histogram[bucket];
		if (slower > faults / 100)
			return (bucket_start(bucket) + bucket_start(bucket + 1)) / 2;
	}
	return 0;
}

void play(const struct slice *next, struct outcome *total)
{
	uint64_t start_ns, start_ticks;
	double tick_ns;

	slice = next;
	stop = false;
	plan_draw(plans, slice);
	pthread_barrier_init(&lap_barrier, NULL, slice->threads);
	for (uint32_t i = 0; i < slice->threads; i++) {
		players[i].outcome = (struct outcome){ };
		memset(players[i].histogram, 0, sizeof(players[i].histogram));
	}

	start_ns = now_ns();
	start_ticks = __rdtsc();
	for (uint32_t i = 0; i < slice->threads; i++)
		sem_post(&players[i].go);
	wait_for_players();
	tick_ns = (double)(now_ns() - start_ns) / (__rdtsc() - start_ticks);
	pthread_barrier_destroy(&lap_barrier);

	*total = (struct outcome){ .start_ns = UINT64_MAX };
	for (uint32_t i = 0; i < slice->threads; i++) {
		total->start_ns = MIN(total->start_ns, players[i].outcome.start_ns);
		total->end_ns = MAX(total->end_ns, players[i].outcome.end_ns);
		total->accesses += players[i].outcome.accesses;
		total->faults += players[i].outcome.faults;
	}
	total->p99_fault_ns = p99_fault_ticks(total->faults) * tick_ns;
}
