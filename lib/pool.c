// SPDX-License-Identifier: MIT
/* Looking at the whole pool: frames, refaults and the verdict. */
#include <clockpool.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <string.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>

/* Removing a sysfs file wakes no poller, so a pool that stops is noticed by reading. */
#define RECHECK_MS	1000

#define ANY_STATE (CLOCKPOOL_STATE_IDLE | CLOCKPOOL_STATE_HEALTHY | CLOCKPOOL_STATE_THRASHING)

int clockpool_frames(int fd, unsigned int flags, uint32_t first, uint32_t count,
		     struct clockpool_frame *frames, struct clockpool_frames *clock)
{
	struct clockpool_frames args = {
		.size = sizeof(args), .flags = flags, .first = first, .count = count,
		.frames = (uintptr_t)frames,
	};

	if (ioctl(fd, CLOCKPOOL_IOC_FRAMES, &args))
		return -1;
	if (clock)
		*clock = args;
	return args.count;
}

int clockpool_refaults(int fd, struct clockpool_refaults *refaults)
{
	*refaults = (struct clockpool_refaults){ .size = sizeof(*refaults) };
	return ioctl(fd, CLOCKPOOL_IOC_REFAULTS, refaults);
}

uint64_t clockpool_bucket_start(unsigned int bucket)
{
	if (bucket > CLOCKPOOL_REFAULT_BUCKETS)
		return UINT64_MAX;
	return bucket < 8 ? bucket : (uint64_t)(8 + bucket % 8) << (bucket / 8 - 1);
}

static int read_state(int fd)
{
	char text[32] = "";

	if (pread(fd, text, sizeof(text) - 1, 0) < 0)
		return -1;
	if (!strcmp(text, "idle\n"))
		return CLOCKPOOL_STATE_IDLE;
	if (!strcmp(text, "healthy\n"))
		return CLOCKPOOL_STATE_HEALTHY;
	if (!strcmp(text, "thrashing\n"))
		return CLOCKPOOL_STATE_THRASHING;
	errno = EPROTO;
	return -1;
}

static int64_t now_ms(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

static int wait_on(int fd, int states, int timeout_ms)
{
	struct pollfd change = { .fd = fd, .events = POLLPRI };
	int64_t deadline = now_ms() + timeout_ms;

	for (;;) {
		/* Reading arms the next poll, so no change is lost in between. */
		int state = read_state(fd);
		int64_t left = deadline - now_ms();

		if (state < 0 || (state & states))
			return state;
		if (timeout_ms >= 0 && left <= 0)
			return 0;
		if (poll(&change, 1, timeout_ms < 0 || left > RECHECK_MS ? RECHECK_MS : left) < 0)
			return -1;
	}
}

int clockpool_wait_state(int states, int timeout_ms)
{
	int fd, state, error;

	if (!states || (states & ~ANY_STATE)) {
		errno = EINVAL;
		return -1;
	}
	fd = open(CLOCKPOOL_SYSFS "/state", O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		return -1;
	state = wait_on(fd, states, timeout_ms);
	error = errno;
	close(fd);
	errno = error;
	return state;
}

int clockpool_state(void)
{
	return clockpool_wait_state(ANY_STATE, 0);
}
