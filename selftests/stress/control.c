// SPDX-License-Identifier: GPL-2.0-only
/* Steps that use the ioctls, madvise and msync. */
#include <errno.h>
#include <linux/clockpool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <unistd.h>

#include "stress.h"

#define MOST_PAGES	64

struct range {
	size_t offset, length;
};

/* Whole pages, often where another thread is working. */
static struct range pick_range(struct actor *actor, struct area *area, size_t most_pages)
{
	size_t offset = random_below(&actor->random, 2) ? area->hot : random_next(&actor->random);
	size_t length = (1 + random_below(&actor->random, most_pages)) * PAGE;

	offset = rounddown(offset % area->length, PAGE);
	return (struct range) { offset, MIN(length, area->length - offset) };
}

static int act_on(struct actor *actor, struct area *area, unsigned long command,
		  struct range range)
{
	return area_ioctl(area, command, range.offset, range.length,
			  random_below(&actor->random, 2));
}

bool step_discard(struct actor *actor, struct area *area)
{
	struct span span;

	if (!area_writable(area) || area->kind >= AREA_FILE_SHARED)
		return false;

	span = span_lock_random(actor, area, area->page_size, 8 * area->page_size);
	/* Part of a 2 MiB page cannot be discarded. */
	if (span.length % area->page_size || (area->kind == AREA_HUGE && span.stripe->patched)) {
		span_unlock(&span);
		return false;
	}
	span_intend(&span, area->file_seed);
	must(!act_on(actor, area, CLOCKPOOL_IOC_DISCARD,
		     (struct range) { span.offset, span.length }));
	span_commit(&span);
	if (random_below(&actor->random, 2))
		span_check(&span, span.bytes);
	span_unlock(&span);
	return true;
}

void evict_around(struct area *area, size_t offset, size_t length)
{
	size_t start = rounddown(offset, PAGE), end = roundup(offset + length, PAGE);

	must(!area_ioctl(area, CLOCKPOOL_IOC_EVICT, start, end - start, offset % 2) ||
	     (errno == ENOSPC && run.config->tight));
}

bool step_evict(struct actor *actor, struct area *area)
{
	struct range range = pick_range(actor, area, MOST_PAGES);

	must(!act_on(actor, area, CLOCKPOOL_IOC_EVICT, range) ||
	     (errno == ENOSPC && run.config->tight));
	return true;
}

bool step_prefetch(struct actor *actor, struct area *area)
{
	must(!act_on(actor, area, CLOCKPOOL_IOC_PREFETCH, pick_range(actor, area, MOST_PAGES)));
	return true;
}

static void query(struct area *area, struct range range, struct clockpool_page *pages)
{
	struct clockpool_query query = {
		.size = sizeof(query),
		.flags = CLOCKPOOL_BY_ADDRESS,
		.start = (uintptr_t)area->base + range.offset,
		.length = range.length,
		.pages = (uintptr_t)pages,
	};

	must(!ioctl(area->fd, CLOCKPOOL_IOC_QUERY, &query));
}

/* A pinned page is resident, whatever tries to evict it. */
bool step_pin(struct actor *actor, struct area *area)
{
	struct span span = span_lock_random(actor, area, PAGE,
					    run.config->hold_pages * PAGE);
	struct range range = { span.offset, span.length };
	struct clockpool_page pages[MOST_PAGES];
	bool pinned = !act_on(actor, area, CLOCKPOOL_IOC_PIN, range);

	if (!pinned && errno != ENOMEM) {
		area_may_lack_room(area);
		fail("%s: pin: %m", area_name(area));
	}
	if (pinned) {
		if (area_writable(area))
			span_write(actor, &span);
		evict_around(area, span.offset, span.length);
		query(area, range, pages);
		for (size_t i = 0; i < span.length / PAGE; i++)
			if (~pages[i].flags & (CLOCKPOOL_PAGE_RESIDENT | CLOCKPOOL_PAGE_PINNED))
				fail("%s: a pinned page has flags %#x", area_name(area),
				     pages[i].flags);
		must(!act_on(actor, area, CLOCKPOOL_IOC_UNPIN, range));
	}
	span_unlock(&span);
	return true;
}

bool step_query(struct actor *actor, struct area *area)
{
	struct range range = pick_range(actor, area, MOST_PAGES);
	struct clockpool_page pages[MOST_PAGES];
	struct clockpool_account accounts[16];
	struct clockpool_frame frames[16];
	struct clockpool_accounts list_accounts = {
		.size = sizeof(list_accounts),
		.flags = run.config->jobs ? CLOCKPOOL_ACCOUNTS_SURVEY : 0,
		.count = 16,
		.entry_size = sizeof(accounts[0]),
		.accounts = (uintptr_t)accounts,
	};
	struct clockpool_frames list_frames = {
		.size = sizeof(list_frames),
		.count = 16,
		.frames = (uintptr_t)frames,
	};

	query(area, range, pages);
	for (size_t i = 0; i < range.length / PAGE; i++) {
		if (!(pages[i].flags & CLOCKPOOL_PAGE_LOST))
			continue;
		area_may_lack_room(area);
		fail("%s: page %zu is lost", area_name(area), range.offset / PAGE + i);
	}
	must(!ioctl(area->fd, CLOCKPOOL_IOC_ACCOUNTS, &list_accounts));
	must(!ioctl(area->fd, CLOCKPOOL_IOC_FRAMES, &list_frames));
	return true;
}

/* None of these changes a byte of a region. */
bool step_advise(struct actor *actor, struct area *area)
{
	static const int hints[] = { MADV_NORMAL, MADV_NORMAL, MADV_RANDOM, MADV_SEQUENTIAL };
	static const int actions[] = { MADV_DONTNEED, MADV_DONTNEED, MADV_WILLNEED, MADV_COLD,
				       MADV_PAGEOUT, MADV_POPULATE_READ };
	struct range range = pick_range(actor, area, 2 * run.config->hold_pages);

	if (!random_below(&actor->random, 4)) {
		must(!madvise(area->base, area->length, hints[random_below(&actor->random, 4)]));
	} else if (madvise(area->base + range.offset, range.length,
			   actions[random_below(&actor->random, 6)]) && errno != EINVAL) {
		area_may_lack_room(area);
		fail("%s: madvise: %m", area_name(area));
	}
	return true;
}

/* The area has changed since, and must not feel what is written here. */
void snapshot_finish(struct actor *actor)
{
	if (!actor->snapshot.bytes)
		return;
	if (memcmp(actor->snapshot.bytes, actor->snapshot.expected, actor->snapshot.length))
		fail("a snapshot does not hold the bytes of its instant");
	memset(actor->snapshot.bytes, 0x5a, actor->snapshot.length);
	must(!munmap(actor->snapshot.bytes, actor->snapshot.length));
	actor->snapshot.bytes = NULL;
}

bool step_snapshot(struct actor *actor, struct area *area)
{
	struct clockpool_snapshot snapshot = { .size = sizeof(snapshot) };
	uint8_t *bytes = MAP_FAILED;
	struct span span;
	int fd;

	if (area->private || area_is_file(area))
		return false;
	snapshot_finish(actor);

	span = span_lock_random(actor, area, PAGE, run.config->hold_pages * PAGE);
	fd = ioctl(area->fd, CLOCKPOOL_IOC_SNAPSHOT, &snapshot);
	if (fd >= 0)
		bytes = mmap(NULL, span.length, PROT_READ | PROT_WRITE, MAP_SHARED, fd,
			     span.offset);
	must(bytes != MAP_FAILED || (errno == ENOMEM && run.config->tight));
	if (fd >= 0)
		close(fd);
	if (bytes != MAP_FAILED) {
		/* Or the children would keep so many that room ran out. */
		must(!madvise(bytes, span.length, MADV_DONTFORK));
		actor->snapshot.bytes = bytes;
		actor->snapshot.length = span.length;
		memcpy(actor->snapshot.expected, area->model + span.offset, span.length);
		span_write(actor, &span);
	}
	span_unlock(&span);
	return true;
}

/* What msync acknowledged is in the file. */
bool step_msync(struct actor *actor, struct area *area)
{
	struct span span;

	if (area->kind < AREA_FILE_SHARED)
		return false;

	span = span_lock_random(actor, area, PAGE, run.config->hold_pages * PAGE);
	must(!msync(span.bytes, span.length, MS_SYNC));
	if (area->kind == AREA_FILE_SHARED) {
		must(pread(area->file_fd, actor->buffer, span.length, span.offset) ==
		     (ssize_t)span.length);
		span_check(&span, actor->buffer);
	}
	span_unlock(&span);
	return true;
}
