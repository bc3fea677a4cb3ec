// SPDX-License-Identifier: GPL-2.0-only
/*
 * A sort, or a loop over a list of objects, misses at scattered addresses, but takes
 * them in order from an array.  While a miss waits for its read, it looks for the
 * pointer that led to it, near the addresses in its registers and on top of its
 * stack.  That starts a track.  When the pointers to later faults lie further and
 * further along it, the pages that the next ones point to are fetched.
 *
 * Apart from the stack, only frames of the faulting view are read, and not through
 * page tables.  So no device's memory is touched and no accessed bit set.
 */
#include <linux/sched/task_stack.h>
#include <linux/uaccess.h>

#include "fault/chase.h"
#include "fault/page.h"
#include "fault/prefetch.h"
#include "pool/core.h"

#define CP_WORD			((long)sizeof(long))
#define CP_PEEK_WORDS		16L
/* The general registers, which come first in struct pt_regs. */
#define CP_NR_REGISTERS		(offsetof(struct pt_regs, orig_ax) / CP_WORD)
#define CP_STACK_WORDS		32
/* A register below this may be an index. */
#define CP_INDEX_LIMIT		SZ_256M
/* How far past a pointer a fault may be, and how far before it: vector loads round down. */
#define CP_OBJECT_BYTES		1024
#define CP_OBJECT_SLACK		64
/* Faults of others after which a step counts against a track, and after which it is forgotten. */
#define CP_TRACK_PACE		6
#define CP_TRACK_LIFE		64
#define CP_TRACK_PROVEN		2
/* Words that a step may pass, and that each step adds to the look-ahead, up to a most. */
#define CP_TRACK_STEP		32L
#define CP_TRACK_GROWTH		12L
#define CP_TRACK_MOST		128L
/* After so many fruitless misses, only one in as many searches. */
#define CP_CHASE_PATIENCE	16

#define cp_for_each_track(track, chase) \
	for (track = (chase)->tracks; track < (chase)->tracks + CP_NR_TRACKS; track++)

/* One fault's search. */
struct cp_hunt {
	struct cp_access *access;
	unsigned long first, last;	/* the addresses that are the view's */
	unsigned long source;		/* where the best pointer so far is, or 0 */
	unsigned long gap;		/* and how close it comes to the fault */
};

static bool cp_hunt_seek(struct cp_hunt *hunt, struct cp_cursor *cursor, unsigned long address)
{
	return address >= hunt->first && address <= hunt->last &&
	       cp_cursor_seek(cursor, PFN_DOWN(address) - hunt->access->origin);
}

/* Copies up to @nr words, if their page is at hand.  Returns how many. */
static long cp_hunt_peek(struct cp_hunt *hunt, unsigned long address, unsigned long *words, long nr)
{
	struct cp_cursor cursor = { .view = hunt->access->view };
	struct cp_frame *frame = NULL;
	bool locked;

	if (address % CP_WORD)
		return 0;
	if (cp_hunt_seek(hunt, &cursor, address))
		frame = cp_entry_frame(cursor.leaf, cursor.offset);
	locked = frame && folio_trylock(frame->folio);
	cp_cursor_end(&cursor);
	if (!locked)
		return 0;

	nr = min_t(long, nr, (PAGE_SIZE - offset_in_page(address)) / CP_WORD);
	/* Until then the frame has another page's bytes. */
	if (!cp_page_usable(cursor.view->region->pool, frame))
		nr = 0;
	memcpy(words, folio_address(frame->folio) + offset_in_page(address), nr * CP_WORD);
	folio_unlock(frame->folio);
	return nr;
}

/* Looks for a pointer to the fault among the words from @first to @last after @base. */
static void cp_hunt_look(struct cp_hunt *hunt, unsigned long base, long first, long last)
{
	unsigned long words[CP_PEEK_WORDS], address = hunt->access->vmf->real_address, gap;
	long i, nr = 1;

	for (; nr && first <= last; first += nr) {
		nr = cp_hunt_peek(hunt, base + first * CP_WORD, words,
				  min(last + 1 - first, CP_PEEK_WORDS));
		for (i = 0; i < nr; i++) {
			gap = address - words[i];
			if (gap && -gap <= CP_OBJECT_SLACK)
				gap = CP_OBJECT_SLACK - gap;
			if (gap < hunt->gap) {
				hunt->gap = gap;
				hunt->source = base + (first + i) * CP_WORD;
			}
		}
	}
}

/* A loop's cursor may have stepped past the pointer, or be at the start of its record. */
static void cp_hunt_look_around(struct cp_hunt *hunt, unsigned long cursor)
{
	cp_hunt_look(hunt, cursor, -CP_PEEK_WORDS / 4, CP_PEEK_WORDS * 3 / 4 - 1);
}

static void cp_hunt_search(struct cp_hunt *hunt)
{
	struct pt_regs *regs = task_pt_regs(current);
	unsigned long *values = (unsigned long *)regs, stack[CP_STACK_WORDS];
	unsigned int i, j;

	for (i = 0; i < CP_NR_REGISTERS; i++) {
		if (values[i] < hunt->first || values[i] > hunt->last)
			continue;
		cp_hunt_look_around(hunt, values[i]);
		for (j = 0; j < CP_NR_REGISTERS; j++)
			if (values[j] > CP_PEEK_WORDS / 2 && values[j] < CP_INDEX_LIMIT)
				cp_hunt_look(hunt, values[i], values[j] - 1, values[j]);
	}
	if (hunt->source || copy_from_user_nofault(stack, (void __user *)regs->sp, sizeof(stack)))
		return;
	for (i = 0; i < CP_STACK_WORDS; i++)
		cp_hunt_look_around(hunt, stack[i]);
}

/* Returns the track that the fault's pointer is on, if any. */
static struct cp_track *cp_chase_match(struct cp_chase *chase, struct cp_hunt *hunt)
{
	struct cp_track *track, *found = NULL;

	cp_for_each_track(track, chase) {
		unsigned long source = hunt->source;
		long reach = track->ahead + CP_TRACK_STEP;

		if (chase->faults - track->seen > CP_TRACK_LIFE)
			track->at = 0;
		if (!track->at)
			continue;
		cp_hunt_look(hunt, track->at, track->run > 0 ? 0 : -reach,
			     track->run < 0 ? 0 : reach);
		if (hunt->source != source)
			found = track;
		if (!hunt->gap)
			break;
	}
	return found;
}

/* It takes the place of the track that has been idle for longest, a proven one last. */
static void cp_chase_start(struct cp_chase *chase, unsigned long at)
{
	struct cp_track *track, *worst = chase->tracks;
	unsigned int idle, most = 0;

	cp_for_each_track(track, chase) {
		idle = track->at ? chase->faults - track->seen : UINT_MAX;
		if (track->at && abs(track->run) < CP_TRACK_PROVEN)
			idle += CP_TRACK_LIFE;
		if (idle > most) {
			most = idle;
			worst = track;
		}
	}
	*worst = (struct cp_track) { .at = at, .seen = chase->faults };
}

static void cp_track_step(struct cp_track *track, unsigned long at, unsigned int now)
{
	long words = (long)(at - track->at) / CP_WORD;

	/* Random use of a small array also lands on a track, now and then. */
	if (now - track->seen > CP_TRACK_PACE)
		track->run /= 2;
	else if (abs(track->run) < CP_TRACK_MOST / CP_TRACK_GROWTH * 2)
		track->run += (words > 0) - (words < 0);
	track->seen = now;
	track->ahead -= min_t(long, track->ahead, abs(words));
	track->at = at;
}

/* Adds the page that @address is in to @indexes, if it was evicted.  Returns their number. */
static unsigned int cp_hunt_want(struct cp_hunt *hunt, unsigned long address, pgoff_t *indexes,
				 unsigned int nr)
{
	struct cp_cursor cursor = { .view = hunt->access->view };
	cp_slot_t slot = CP_NO_SLOT;

	if (cp_hunt_seek(hunt, &cursor, address) && !cp_entry_frame(cursor.leaf, cursor.offset))
		slot = cursor.leaf->slot[cursor.offset];
	cp_cursor_end(&cursor);
	if (slot && (!nr || indexes[nr - 1] != cursor.index))
		indexes[nr++] = cursor.index;
	return nr;
}

/* Returns how many pages it fetched. */
static unsigned long cp_track_fetch(struct cp_track *track, struct cp_hunt *hunt)
{
	struct cp_prefetch fetch = {
		.access = hunt->access, .stride = 1, .scattered = true, .chased = true,
	};
	long reach = min3(abs(track->run) * CP_TRACK_GROWTH, CP_TRACK_MOST,
			  (long)cp_prefetch_capacity(hunt->access) / 8);
	long step = track->run < 0 ? -CP_WORD : CP_WORD;
	pgoff_t indexes[CP_BATCH / 2];
	unsigned int taken, nr = 0, ahead = track->ahead;
	unsigned long word;

	/* Wait until there is enough for a batch. */
	if (track->ahead > reach * 3 / 4)
		return 0;
	for (; track->ahead < reach && nr < ARRAY_SIZE(indexes); track->ahead++) {
		if (!cp_hunt_peek(hunt, track->at + (track->ahead + 1L) * step, &word, 1))
			break;
		nr = cp_hunt_want(hunt, word, indexes, nr);
	}
	/* A dirty victim is not free until its write has ended. */
	fetch.lead = ARRAY_SIZE(indexes) * reach / CP_TRACK_MOST;
	taken = cp_prefetch_pages(&fetch, indexes, nr);
	if (taken < nr)
		track->ahead = ahead;
	cp_stat_add(hunt->access->view->region->core->stats, CP_STAT_CHASED, fetch.fetched);
	return fetch.fetched;
}

static void cp_chase_fault(struct cp_chase *chase, struct cp_hunt *hunt)
{
	struct cp_frame *reading = hunt->access->reading;
	struct cp_track *track = cp_chase_match(chase, hunt);

	if (track) {
		cp_track_step(track, hunt->source, chase->faults);
		if (abs(track->run) >= CP_TRACK_PROVEN && cp_track_fetch(track, hunt))
			chase->fruitless = 0;
		return;
	}
	/* Only time that would be spent waiting goes to a search. */
	if (!reading || !cp_frame_test(reading, CP_READING))
		return;
	if (++chase->fruitless > CP_CHASE_PATIENCE && chase->fruitless % CP_CHASE_PATIENCE)
		return;
	cp_hunt_search(hunt);
	if (hunt->source)
		cp_chase_start(chase, hunt->source);
}

/* For a fault on a 4 KiB page that is in no stream. */
void cp_chase(struct cp_chase *chase, struct cp_access *access)
{
	struct cp_hunt hunt = { .access = access, .gap = CP_OBJECT_BYTES };
	struct cp_view *view = access->view;

	if (!READ_ONCE(view->region->core->chase) || !(access->vmf->flags & FAULT_FLAG_USER) ||
	    access->vmf->flags & (FAULT_FLAG_REMOTE | FAULT_FLAG_TRIED) ||
	    test_and_set_bit_lock(0, &chase->busy))
		return;
	/* A space's page numbers are addresses, whichever mapping they are in. */
	hunt.first = view->space ? SZ_64K : PFN_PHYS(access->origin + access->first);
	hunt.last = (view->space ? TASK_SIZE_MAX : PFN_PHYS(access->origin + access->last + 1)) - 1;
	chase->faults++;
	cp_chase_fault(chase, &hunt);
	clear_bit_unlock(0, &chase->busy);
}
