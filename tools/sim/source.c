// SPDX-License-Identifier: GPL-2.0-only
#include "source.h"

#include <errno.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/stat.h>
#include <unistd.h>
#define ZLIB_CONST
#include <zlib.h>
#include <zstd.h>

#include "alloc.h"

#define RAW_BYTES		(64 * 1024)
#define GZIP_WINDOW		(MAX_WBITS + 16)
#define ZSTD_WINDOW_LOG		31	/* as zstd --long=31 writes */

struct source {
	int fd;
	const char *error;
	uint64_t length;	/* 0 if unknown */
	uint64_t taken;
	const unsigned char *raw;
	size_t nr_raw;
	bool raw_ended;
	/* Moves some of raw to @out; returns how many bytes came out. */
	size_t (*decode)(struct source *source, void *out, size_t size);
	bool inside_stream;
	z_stream gzip;
	ZSTD_DStream *zstd;
	unsigned char buffer[RAW_BYTES];
};

static void consume(struct source *source, size_t count)
{
	source->raw += count;
	source->nr_raw -= count;
	source->taken += count;
}

static void refill(struct source *source)
{
	if (source->nr_raw || source->raw_ended)
		return;

	source->raw = source->buffer;
	while (source->nr_raw < RAW_BYTES && !source->raw_ended) {
		ssize_t count = read(source->fd, source->buffer + source->nr_raw,
				     RAW_BYTES - source->nr_raw);

		if (count > 0) {
			source->nr_raw += count;
		} else if (!count || errno != EINTR) {
			source->error = count ? strerror(errno) : NULL;
			source->raw_ended = true;
		}
	}
}

static size_t decode_plain(struct source *source, void *out, size_t size)
{
	if (size > source->nr_raw)
		size = source->nr_raw;
	memcpy(out, source->raw, size);
	consume(source, size);
	return size;
}

static size_t decode_gzip(struct source *source, void *out, size_t size)
{
	z_stream *gzip = &source->gzip;
	uInt offered = source->nr_raw < RAW_BYTES ? source->nr_raw : RAW_BYTES;
	int status;

	gzip->next_in = source->raw;
	gzip->avail_in = offered;
	gzip->next_out = out;
	gzip->avail_out = size < UINT_MAX ? size : UINT_MAX;
	status = inflate(gzip, Z_NO_FLUSH);
	consume(source, offered - gzip->avail_in);

	source->inside_stream = status != Z_STREAM_END;
	if (status == Z_STREAM_END)
		inflateReset(gzip);	/* another member may follow */
	else if (status != Z_OK && status != Z_BUF_ERROR)
		source->error = "the gzip data is damaged";
	return gzip->next_out - (unsigned char *)out;
}

static size_t decode_zstd(struct source *source, void *out, size_t size)
{
	ZSTD_inBuffer from = { source->raw, source->nr_raw, 0 };
	ZSTD_outBuffer to = { out, size, 0 };
	size_t status = ZSTD_decompressStream(source->zstd, &to, &from);

	consume(source, from.pos);
	source->inside_stream = status;
	if (ZSTD_isError(status))
		source->error = "the zstd data is damaged";
	return to.pos;
}

static bool has_magic(const struct source *source, size_t offset, const char *magic)
{
	size_t length = strlen(magic);

	return source->nr_raw >= offset + length && !memcmp(source->raw + offset, magic, length);
}

static void choose_decoder(struct source *source)
{
	source->decode = decode_plain;
	if (has_magic(source, 0, "\x1f\x8b\x08")) {
		if (inflateInit2(&source->gzip, GZIP_WINDOW) != Z_OK)
			errx(EXIT_FAILURE, "cannot start zlib");
		source->decode = decode_gzip;
	} else if (has_magic(source, 0, "\x28\xb5\x2f\xfd") ||
		   has_magic(source, 0, "\x50\x2a\x4d\x18")) {	/* pzstd's first frame */
		source->zstd = sim_checked(ZSTD_createDStream());
		ZSTD_DCtx_setParameter(source->zstd, ZSTD_d_windowLogMax, ZSTD_WINDOW_LOG);
		source->decode = decode_zstd;
	} else if (has_magic(source, 0, "\xfd\x37zXZ")) {
		source->error = "this is an xz file; pipe it through xzcat";
	} else if (has_magic(source, 0, "BZh") && has_magic(source, 4, "1AY&SY")) {
		source->error = "this is a bzip2 file; pipe it through bzcat";
	} else if (has_magic(source, 0, "PK\x03\x04")) {
		source->error = "this is a zip file or a spreadsheet; unpack it, or save it as CSV";
	}
}

struct source *source_open(const char *path)
{
	struct source *source = sim_alloc(1, sizeof(*source));
	struct stat status;

	source->fd = strcmp(path, "-") ? open(path, O_RDONLY | O_CLOEXEC) : dup(STDIN_FILENO);
	if (source->fd < 0 || fstat(source->fd, &status)) {
		source->error = strerror(errno);
		return source;
	}
	if (S_ISREG(status.st_mode))
		source->length = status.st_size;
	refill(source);
	choose_decoder(source);
	return source;
}

struct source *source_open_memory(const void *bytes, size_t length)
{
	struct source *source = sim_alloc(1, sizeof(*source));

	source->fd = -1;
	source->raw = bytes;
	source->nr_raw = length;
	source->raw_ended = true;
	source->length = length;
	choose_decoder(source);
	return source;
}

void source_close(struct source *source)
{
	if (source->decode == decode_gzip)
		inflateEnd(&source->gzip);
	ZSTD_freeDStream(source->zstd);
	if (source->fd >= 0)
		close(source->fd);
	free(source);
}

ssize_t source_read(struct source *source, void *buffer, size_t size)
{
	size_t filled = 0;

	while (filled < size && !source->error) {
		size_t count;
		bool drained;

		refill(source);
		drained = !source->nr_raw;
		if (source->error || (drained && !source->inside_stream))
			break;
		count = source->decode(source, (char *)buffer + filled, size - filled);
		if (drained && !count && source->inside_stream && !source->error)
			source->error = "the compressed data is cut short";
		filled += count;
	}
	return source->error ? -1 : (ssize_t)filled;
}

const char *source_error(const struct source *source)
{
	return source->error;
}

double source_progress(const struct source *source)
{
	return source->length ? (double)source->taken / source->length : -1;
}
