// SPDX-License-Identifier: MIT
/*
 * The library that "clockpool run" preloads.  This file holds what belongs to
 * the whole process: settings, the lock and fork.  The others, top down:
 *
 *   heap.c chunks.c		jemalloc's extents
 *   mmap.c mremap.c madvise.c	the program's own calls
 *   files.c			regions for the files named by --file
 *   pieces.c			making and zeroing mappings of the pool
 *   ranges.c maps.c		what is mapped, by our account and the kernel's
 *   held.c			descriptors that the program cannot close
 *
 * Nothing beneath heap.c may call malloc.
 */
#include <dlfcn.h>
#include <pthread.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "chunks.h"
#include "madvise.h"
#include "process.h"
#include "sys.h"

struct settings settings;

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static __thread unsigned int lock_depth;
static sigset_t saved_signals;
static int saved_errno;
static pid_t own_pid;
static void *next_fork;

static bool copy_path(char *path, const char *variable)
{
	const char *value = getenv(variable);

	return value && snprintf(path, PATH_MAX, "%s", value) < PATH_MAX;
}

static void read_settings(void)
{
	const char *budget = getenv(RUN_ENV_BUDGET);
	char variable[64];

	settings.budget_bytes = budget ? strtoul(budget, NULL, 10) : 0;
	settings.huge = getenv(RUN_ENV_HUGE);
	copy_path(settings.key_file, RUN_ENV_KEY_FILE);
	for (int i = 0; i < RUN_FILES_MAX; i++) {
		snprintf(variable, sizeof(variable), RUN_ENV_FILE, i);
		if (!copy_path(settings.files[i], variable))
			break;
		settings.file_count++;
	}
}

static void before_fork(void)
{
	chunks_lock();
	process_lock();
}

static void after_fork_in_parent(void)
{
	process_unlock();
	chunks_unlock();
}

static void enter_child(void)
{
	own_pid = getpid();
	madvise_wipe_child();
}

static void after_fork_in_child(void)
{
	enter_child();
	after_fork_in_parent();
}

/*
 * jemalloc calls us with its locks held, so at a fork ours must be taken after
 * them, which means registered before.  They are: it calls mmap as it starts.
 */
static void init_once(void)
{
	own_pid = getpid();
	read_settings();
	pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child);
}

void process_init(void)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;

	pthread_once(&once, init_once);
}

void process_lock(void)
{
	sigset_t all, before;
	int error = errno;

	if (lock_depth) {
		lock_depth++;
		return;
	}
	sigfillset(&all);
	pthread_sigmask(SIG_BLOCK, &all, &before);
	process_init();
	pthread_mutex_lock(&mutex);
	lock_depth = 1;
	saved_signals = before;
	saved_errno = error;
}

void process_unlock(void)
{
	sigset_t before = saved_signals;
	int error = saved_errno;

	if (--lock_depth)
		return;
	pthread_mutex_unlock(&mutex);
	pthread_sigmask(SIG_SETMASK, &before, NULL);
	errno = error;
}

bool process_is_borrowing(void)
{
	return getpid() != own_pid;
}

void *next_symbol(void **cache, const char *name)
{
	void *symbol = __atomic_load_n(cache, __ATOMIC_RELAXED);

	if (!symbol) {
		symbol = dlsym(RTLD_NEXT, name);
		__atomic_store_n(cache, symbol, __ATOMIC_RELAXED);
	}
	return symbol;
}

/* dlsym() is not safe in a signal handler, where _Fork() is meant for. */
static __attribute__((constructor)) void find_fork(void)
{
	next_symbol(&next_fork, "_Fork");
}

/* fork() without the handlers. */
EXPORT pid_t _Fork(void)
{
	__typeof__(_Fork) *next = next_symbol(&next_fork, "_Fork");
	long pid;

	process_lock();
	pid = from_libc(next());
	if (!pid)
		enter_child();
	process_unlock();
	return to_libc(pid);
}

void complain(int error, const char *format, ...)
{
	char what[384], line[512];
	va_list arguments;
	int length;

	va_start(arguments, format);
	vsnprintf(what, sizeof(what), format, arguments);
	va_end(arguments);
	length = snprintf(line, sizeof(line), "clockpool run: process %d: %s: %.64s\n",
			  getpid(), what, strerrordesc_np(-error));
	syscall(SYS_write, STDERR_FILENO, line, length);
}
