/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The model-checked stress.
 *
 * An area is pool memory with a model: ordinary memory that must hold the same
 * bytes.  The model of a shared area is shared and that of a private area is
 * private, so fork does to the model what it must do to the area.
 *
 * Areas are cut into stripes, each with a robust lock.  A step locks a stripe,
 * changes the pool and then the model.  It first notes its intent in the stripe,
 * so whoever inherits the lock from a killed process knows what each byte may
 * be.  Steps that change no byte take no lock, and race with those that do.
 */
#ifndef STRESS_H
#define STRESS_H

#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "lib/pattern.h"
#include "lib/process.h"

#define STRIPE		(32UL * PAGE)
#define MAX_AREAS	9
#define MAX_STEPS	32

#define __always_unused		__attribute__((unused))

static inline size_t rounddown(size_t value, size_t unit)
{
	return value - value % unit;
}

struct stress_config {
	const char *parameters;
	long backing_bytes;	/* 0 for the whole disk */
	size_t shared_bytes;
	size_t private_bytes;	/* of each process */
	size_t file_bytes;	/* of each kind of file region; 0 for none */
	bool huge;
	int processes;
	int threads;		/* of each process */
	size_t hold_pages;	/* the most that one system call may hold */
	bool tight;		/* leave almost no room */
	bool jobs;		/* several users, budgets, scopes and load control */
	bool switching;		/* of the policy */
	bool resizing;
};

enum area_kind {
	AREA_PLAIN,
	AREA_HUGE,
	AREA_FILE_READ,
	AREA_FILE_PRIVATE,
	AREA_FILE_SHARED,
	AREA_FILE_ENCRYPTED,
};

struct stripe {
	pthread_mutex_t lock;
	atomic_bool changing;	/* this range, to the pattern of this seed */
	size_t offset, length;
	uint64_t seed;
	bool patched;		/* a newer mapping has replaced some of it */
};

struct area {
	enum area_kind kind;
	bool private;
	int fd;
	int file_fd;		/* opened for direct I/O, or -1 */
	uint64_t file_seed;	/* of the file's first contents */
	size_t page_size, stripe_size;
	size_t capacity;	/* of the model and the stripes */
	uint8_t *model;
	struct stripe *stripes;
	atomic_size_t hot;	/* where this process worked last */

	/* Only a private area changes these, with the layout lock held to write. */
	pthread_rwlock_t layout;
	uint8_t *base;
	size_t length;
	uint8_t *spare_base;	/* unmapped addresses to move to */
	bool *starts_piece;	/* for each page: may a mapping begin here? */
};

/* A part of one stripe, which is locked. */
struct span {
	struct area *area;
	struct stripe *stripe;
	size_t offset, length;
	uint8_t *bytes;		/* in some mapping of the area */
};

/* What all processes of a run share. */
struct board {
	atomic_bool stop;
	atomic_bool failed;
	atomic_ulong done[MAX_STEPS];
	atomic_ulong checks, kills, resizes;
};

struct run {
	const struct stress_config *config;
	uint64_t seed;
	struct board *board;
	struct area areas[MAX_AREAS];
	int nr_areas;
	int generation;		/* forks between a worker and this process */
};

extern struct run run;

struct actor {
	uint64_t random;
	uint8_t *buffer;	/* one stripe of ordinary memory */
	int scratch_fd;
	int pipe[2];
	int hoard[2];		/* a pipe that keeps pages for long */
	pid_t child;
	struct {
		uint8_t *bytes, *expected;
		size_t length;
	} snapshot;
};

/* Returns false if it could not be taken on this area, or not now. */
typedef bool step_fn(struct actor *actor, struct area *area);

/* supervisor.c */
void stress_run(const struct stress_config *config, uint64_t seed, long ms);

/* chaos.c */
void chaos_start(uint64_t seed);

/* failure.c */
extern __thread const char *current_step;

_Noreturn void fail(const char *format, ...) __printf(1, 2);
void show_threads(void);
void catch_bad_accesses(void);
void check_exit(int status);

#define must(condition) do {						\
	if (!(condition))						\
		fail("%s:%d: %s: %m", __FILE__, __LINE__, #condition);	\
} while (0)

/* area.c */
void areas_create_shared(void);
void areas_create_private(void);
void areas_destroy(void);
void area_init_locks(struct area *area);
bool area_writable(const struct area *area);
bool area_is_file(const struct area *area);
const char *area_name(const struct area *area);
int area_ioctl(const struct area *area, unsigned long command, size_t offset, size_t length,
	       bool by_address);
void area_may_lack_room(const struct area *area);

/* model.c */
void pattern_fill(uint8_t *bytes, uint64_t seed, size_t offset, size_t length);
void origin_fill(const struct area *area, uint8_t *bytes, size_t offset, size_t length);
void compare(const struct area *area, size_t offset, const uint8_t *found,
	     const uint8_t *expected, size_t length);
struct span span_lock(struct area *area, size_t offset, size_t length);
struct span span_lock_random(struct actor *actor, struct area *area, size_t unit, size_t most);
void span_check(const struct span *span, const uint8_t *found);
void span_intend(const struct span *span, uint64_t seed);
void span_commit(const struct span *span);
void span_write(struct actor *actor, const struct span *span);
void span_unlock(const struct span *span);
void area_check(struct area *area, size_t offset, size_t length);

/* access.c */
step_fn step_read, step_write, step_scan, step_poke, step_view, step_direct_read,
	step_direct_write, step_buffered, step_debugger, step_vmsplice, step_hoard;

/* control.c */
step_fn step_discard, step_evict, step_prefetch, step_pin, step_query, step_advise,
	step_snapshot, step_msync;
void evict_around(struct area *area, size_t offset, size_t length);
void snapshot_finish(struct actor *actor);

/* layout.c */
step_fn step_split, step_move, step_resize, step_replace, step_grow_piece;

/* worker.c */
_Noreturn void worker_main(int index, uint64_t seed);
const char *step_never_taken(void);
unsigned long steps_taken(void);

#endif /* STRESS_H */
