// SPDX-License-Identifier: MIT
/* Making regions. */
#include <clockpool.h>
#include <errno.h>
#include <fcntl.h>
#include <stdbool.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

int clockpool_open(void)
{
	return open(CLOCKPOOL_DEVICE, O_RDWR | O_CLOEXEC);
}

static int create(const struct clockpool_create *args)
{
	int device = clockpool_open();
	int region, error;

	if (device < 0)
		return -1;
	region = ioctl(device, CLOCKPOOL_IOC_CREATE, args);
	error = errno;
	close(device);
	errno = error;
	return region;
}

int clockpool_open_huge(void)
{
	struct clockpool_create args = { .size = sizeof(args), .flags = CLOCKPOOL_REGION_HUGE };

	return create(&args);
}

/* Checked first, as create() could be given the number of a closed @file. */
static bool is_usable(int file, unsigned int kind)
{
	if (kind != CLOCKPOOL_REGION_FILE_READ && kind != CLOCKPOOL_REGION_FILE_PRIVATE &&
	    kind != CLOCKPOOL_REGION_FILE_SHARED) {
		errno = EINVAL;
		return false;
	}
	return fcntl(file, F_GETFD) >= 0;
}

int clockpool_open_file(int file, unsigned int kind)
{
	struct clockpool_create args = { .size = sizeof(args), .flags = kind, .fd = file };

	return is_usable(file, kind) ? create(&args) : -1;
}

int clockpool_open_encrypted(int file, unsigned int kind, const void *key, size_t key_size)
{
	struct clockpool_create args = {
		.size = sizeof(args),
		.flags = kind | CLOCKPOOL_REGION_ENCRYPTED,
		.fd = file,
		.key_size = key_size,
	};
	int region;

	if (!key || key_size > sizeof(args.key)) {
		errno = EINVAL;
		return -1;
	}
	if (!is_usable(file, kind))
		return -1;

	/* By bytes: memcpy() would leave the key in vector registers, which get spilled. */
	for (size_t i = 0; i < key_size; i++)
		args.key[i] = ((const volatile unsigned char *)key)[i];
	region = create(&args);
	explicit_bzero(args.key, sizeof(args.key));
	return region;
}

int clockpool_snapshot(int fd)
{
	struct clockpool_snapshot args = { .size = sizeof(args) };

	return ioctl(fd, CLOCKPOOL_IOC_SNAPSHOT, &args);
}
