// SPDX-License-Identifier: GPL-2.0-only
/* Children, descriptors and signals under "clockpool run". */
#include <pthread.h>
#include <signal.h>
#include <spawn.h>
#include <sys/resource.h>
#include <sys/time.h>

#include "run_case.h"

#define FD_LIMIT	1024

static bool stopping;

/* Needs no descriptor: ordinary private memory would accept this advice. */
static void require_pool(void)
{
	char *block = valloc(8 * MIB), *mapped = map_filled(4, 1);

	require(block && syscall(SYS_madvise, block + 4 * MIB, PAGE, MADV_FREE));
	require(syscall(SYS_madvise, mapped, PAGE, MADV_FREE));
	require(!madvise(mapped, 4 * PAGE, MADV_DONTNEED) && verify(mapped, 0, 4, ZEROS));
	free(block);
}

static void fork_apart(void)
{
	char *heap = valloc(BIG_PAGES * PAGE);
	pid_t child;

	fill(heap, 0, BIG_PAGES, 1);
	child = spawn();
	if (!child) {
		fill(heap, 0, 100, 2);
		if (!spawn()) {
			require_pool();
			fill(heap, 50, 100, 3);
			exit(!verify(heap, 0, 50, 2));
		}
		require(child_succeeded() && verify(heap, 0, 100, 2));
		require(verify(heap, 100, BIG_PAGES - 100, 1));
		free(heap);
		exit(0);
	}
	fill(heap, 200, 100, 4);
	require(reap(child) == 0 && verify(heap, 0, 200, 1) && verify(heap, 300, 1000, 1));
}

static void *churn(void *unused)
{
	while (!__atomic_load_n(&stopping, __ATOMIC_RELAXED)) {
		char *block = malloc(3 * MIB);

		poke(block, 1);
		free(block);
		unmap(map_filled(1, 1), 1);
	}
	return unused;
}

static void map_in_handler(int number)
{
	unmap(map_filled(1, number), 1);
}

/* No lock of the library's may be found held by a child or a signal handler. */
static void fork_while_busy(void)
{
	struct sigaction action = { .sa_handler = map_in_handler, .sa_flags = SA_RESTART };
	struct itimerval often = { { 0, 5000 }, { 0, 5000 } }, never = { };
	pthread_t thread[2];

	sigaction(SIGALRM, &action, NULL);
	setitimer(ITIMER_REAL, &often, NULL);
	for (int i = 0; i < 2; i++)
		require(!pthread_create(&thread[i], NULL, churn, NULL));
	for (int i = 0; i < 20; i++) {
		if (!spawn()) {
			require_pool();
			_exit(0);
		}
		require(child_succeeded());
	}
	__atomic_store_n(&stopping, true, __ATOMIC_RELAXED);
	for (int i = 0; i < 2; i++)
		pthread_join(thread[i], NULL);
	setitimer(ITIMER_REAL, &never, NULL);
}

static void exec_children(void)
{
	char *const command[] = { "/proc/self/exe", "require_pool", NULL };
	pid_t child;

	require(!posix_spawn(&child, command[0], NULL, NULL, command, environ) && !reap(child));
	if (!vfork()) {
		for (int fd = 900; fd < FD_LIMIT; fd++)
			dup2(0, fd);
		closefrom(3);
		execv(command[0], command);
		_exit(1);
	}
	require(child_succeeded());

	/* The parent's descriptor is where it was, since no other can be opened now. */
	become_user(1234);
	require_pool();
	require(wait(NULL) < 0 && errno == ECHILD);
}

/* As a daemon does, after which the device is out of its reach. */
static void close_all(void)
{
	for (int fd = 3; fd < FD_LIMIT; fd++)
		close(fd);
	require(!close_range(3, ~0U, 0));
	closefrom(3);
	require(!chroot("/usr/share") && !chdir("/"));
	become_user(1234);
	require_pool();
	poke(map_at(NULL, 1, READ_WRITE, MAP_SHARED), 1);
	require(open("/", O_RDONLY) == 3);
}

static void close_all_raw(void)
{
	int file = open("/proc/self/exe", O_RDONLY);

	require(!syscall(SYS_close_range, file + 1, ~0U, 0));
	require_pool();
	for (int fd = 900; fd < 1000; fd++)
		require(syscall(SYS_dup2, file, fd) == fd);
	require_pool();
}

static void dup_over_all(void)
{
	struct rlimit limit = { FD_LIMIT, 2 * FD_LIMIT };
	int file = open("/proc/self/exe", O_RDONLY);

	require(!setrlimit(RLIMIT_NOFILE, &limit));
	become_user(1234);
	for (int fd = file + 1; fd < FD_LIMIT; fd++)
		require((fd % 2 ? dup2(file, fd) : dup3(file, fd, 0)) == fd);
	for (int fd = file + 1; fd < FD_LIMIT; fd++)
		require(dup2(file, fd) == fd);
	require_pool();
	require(!getrlimit(RLIMIT_NOFILE, &limit) && limit.rlim_cur == FD_LIMIT);
}

/* With the pool out of reach, memory is still right. */
static void lose_pool(void)
{
	char *before = map_filled(4, 1);

	require(!syscall(SYS_close_range, 3, ~0U, 0));
	become_user(1234);
	require(!madvise(before, 4 * PAGE, MADV_DONTNEED) && verify(before, 0, 4, ZEROS));
	require(!in_pool(map_filled(4, 2)));
	for (int i = 0; i < 2; i++) {
		char *block = calloc(1000, PAGE);

		require(verify(block, 0, 1000, ZEROS));
		fill(block, 0, 1000, 3);
		free(block);
	}
}

/* Holds 8 MiB outside the pool until its input ends. */
static void escape(void)
{
	fill(map_raw(NULL, 8 * MIB / PAGE), 0, 8 * MIB / PAGE, 1);
	getchar();
}

int main(int argc, char **argv)
{
	static const struct run_case cases[] = {
		CASE(require_pool), CASE(fork_apart), CASE(fork_while_busy), CASE(exec_children),
		CASE(close_all), CASE(close_all_raw), CASE(dup_over_all), CASE(lose_pool),
		CASE(escape), { }
	};

	return argc < 2 ? 2 : run_cases(cases, argv + 1);
}
