// SPDX-License-Identifier: GPL-2.0-only
/* A caller's buffer may itself be in a region, so nothing is locked while it is written. */
#include <linux/capability.h>
#include <linux/sched/signal.h>
#include <linux/uaccess.h>

#include "api/report.h"
#include "balance/monitor.h"
#include "ops/attach.h"
#include "pool/account.h"
#include "pool/core.h"
#include "pool/stock.h"
#include "table/rmap.h"
#include "table/table.h"

static bool cp_report_sees_all(void)
{
	return ns_capable_noaudit(&init_user_ns, CAP_SYS_ADMIN);
}

void cp_report_info(struct cp_view *view, struct clockpool_info *info)
{
	u64 page_size = PAGE_SIZE << view->region->pool->order;
	struct cp_cursor cursor = { .view = view };
	unsigned int offset;
	pgoff_t index;

	memset_startat(info, 0, region);
	info->region = view->region->id;
	info->kind = view->region->kind;
	info->page_size = page_size;

	cp_for_each_leaf(index, view, 0, CP_LAST_INDEX) {
		struct cp_leaf *leaf = cp_cursor_seek(&cursor, index) ? cursor.leaf : NULL;

		info->room += hweight_long(leaf ? leaf->covered : ~0UL) * page_size;
		for (offset = 0; leaf && offset < CP_LEAF_PAGES; offset++) {
			struct cp_frame *frame = cp_entry_frame(leaf, offset);

			info->resident += frame ? page_size : 0;
			info->swapped += !frame && leaf->slot[offset] ? page_size : 0;
			info->pinned += frame && cp_frame_test(frame, CP_PINNED) ? page_size : 0;
		}
		cp_cursor_end(&cursor);
	}
}

static u32 cp_report_frame_flags(struct cp_core *core, struct cp_frame *frame)
{
	unsigned int sample = cp_rmap_peek(core, frame);
	bool busy = cp_frame_under_io(frame);
	u32 flags = CLOCKPOOL_PAGE_RESIDENT;
	struct cp_cursor cursor;

	flags |= folio_mapped(frame->folio) ? CLOCKPOOL_PAGE_MAPPED : 0;
	flags |= sample & CP_SAMPLE_ACCESSED ? CLOCKPOOL_PAGE_ACCESSED : 0;
	flags |= sample & CP_SAMPLE_DIRTY ? CLOCKPOOL_PAGE_DIRTY : 0;
	flags |= cp_frame_test(frame, CP_PINNED) ? CLOCKPOOL_PAGE_PINNED : 0;
	flags |= busy ? CLOCKPOOL_PAGE_BUSY : 0;
	flags |= !busy && cp_frame_held(frame) ? CLOCKPOOL_PAGE_HELD : 0;
	flags |= READ_ONCE(frame->state) == CP_FRAME_AHEAD && !sample ? CLOCKPOOL_PAGE_AHEAD : 0;

	cp_cursor_of_frame(&cursor, frame);
	flags |= cp_entry_sharer(cursor.leaf, cursor.offset) ? CLOCKPOOL_PAGE_SHARED : 0;
	cp_cursor_end(&cursor);
	return flags;
}

static struct clockpool_page cp_report_page(struct cp_view *view, pgoff_t pgoff)
{
	struct clockpool_page page = { .frame = CLOCKPOOL_NO_FRAME };
	struct cp_pool *pool = view->region->pool;
	struct cp_frame *frame = cp_table_lock_frame(view, pgoff >> pool->order);
	struct cp_cursor cursor = { .view = view };

	if (cp_cursor_seek(&cursor, pgoff >> pool->order)) {
		page.slot = cp_slot_position(pool, cursor.leaf->slot[cursor.offset]);
		if (page.slot)
			page.slot += pgoff % BIT(pool->order);
		if (cp_entry_only_packed(cursor.leaf, cursor.offset))
			page.slot = 0;
		if (cp_tier_has(pool->tier, cursor.leaf->slot[cursor.offset]))
			page.flags |= CLOCKPOOL_PAGE_COMPRESSED;
		if (cursor.leaf->lost & BIT(cursor.offset))
			page.flags |= CLOCKPOOL_PAGE_LOST;
		if (cp_entry_sharer(cursor.leaf, cursor.offset))
			page.flags |= CLOCKPOOL_PAGE_SHARED;
	}
	cp_cursor_end(&cursor);

	if (frame) {
		page.frame = cp_frame_nr(frame);
		page.flags |= cp_report_frame_flags(pool->core, frame);
		folio_unlock(frame->folio);
	}
	return page;
}

int cp_report_pages(struct cp_view *view, pgoff_t first, pgoff_t last,
		    struct clockpool_page __user *pages)
{
	for (; first <= last; first++) {
		struct clockpool_page page = cp_report_page(view, first);

		if (copy_to_user(pages++, &page, sizeof(page)))
			return -EFAULT;
		if (fatal_signal_pending(current))
			return -EINTR;
		cond_resched();
	}
	return 0;
}

static struct clockpool_frame cp_report_frame(struct cp_pool *pool, struct cp_frame *frame,
					      bool all)
{
	struct clockpool_frame entry = { .flags = CLOCKPOOL_PAGE_RESIDENT };
	struct cp_core *core = pool->core;

	if (!cp_frame_trylock(pool, frame)) {
		u8 state = READ_ONCE(frame->state);

		if (state == CP_FRAME_FREE || state == CP_FRAME_RETIRED)
			entry.flags = 0;
		else if (state == CP_FRAME_PACKED)
			entry.flags |= CLOCKPOOL_PAGE_COMPRESSED;
		else if (all)
			entry.flags |= CLOCKPOOL_PAGE_BUSY;
		return entry;
	}

	if (all || uid_eq(frame->owner->uid, cp_account_uid())) {
		entry.flags = cp_report_frame_flags(core, frame);
		entry.region = cp_frame_region(frame)->id;
		entry.page = frame->folio->index;
		spin_lock(&core->lock);
		if (frame->state == CP_FRAME_QUEUED && core->policy->mark)
			entry.mark = core->policy->mark(&frame->node);
		spin_unlock(&core->lock);
	}
	folio_unlock(frame->folio);
	return entry;
}

static void cp_report_hand(struct cp_pool *pool, struct clockpool_frames *frames, bool all)
{
	const struct cp_victim *victim = &pool->victim;
	struct cp_policy_node *node = NULL;
	struct cp_core *core = pool->core;

	memset_startat(frames, 0, limit);
	spin_lock(&core->lock);
	if (pool->hand.policy.nr_frames && core->policy->peek)
		node = core->policy->peek(&pool->hand.policy);
	frames->hand = node ? cp_frame_nr(container_of(node, struct cp_frame, node)) :
			      CLOCKPOOL_NO_FRAME;
	frames->limit = pool->limit;
	frames->victims = victim->count;
	frames->victim_frame = victim->count ? victim->frame : CLOCKPOOL_NO_FRAME;
	if (victim->count && (all || uid_eq(victim->uid, cp_account_uid()))) {
		frames->victim.flags = victim->dirty ? CLOCKPOOL_PAGE_DIRTY : 0;
		frames->victim.region = victim->region;
		frames->victim.page = victim->page;
		strscpy(frames->why, victim->why ?: "", sizeof(frames->why));
	}
	spin_unlock(&core->lock);
}

int cp_report_frames(struct cp_core *core, struct clockpool_frames *frames)
{
	struct cp_pool *pool = &core->pools[frames->flags ? CP_POOL_HUGE : CP_POOL_SMALL];
	struct clockpool_frame __user *entries = u64_to_user_ptr(frames->frames);
	bool all = cp_report_sees_all();
	struct cp_frame *frame;
	u32 i;

	cp_stocks_drain(pool);
	for (i = 0; i < frames->count && (frame = cp_frame_at(pool, frames->first + i)); i++) {
		struct clockpool_frame entry = cp_report_frame(pool, frame, all);

		if (copy_to_user(entries + i, &entry, sizeof(entry)))
			return -EFAULT;
		if (fatal_signal_pending(current))
			return -EINTR;
		cond_resched();
	}
	frames->count = i;
	cp_report_hand(pool, frames, all);
	return 0;
}

/* Swapped pages belong to views, so they are summed only when someone asks. */
static void cp_report_sum_swapped(struct cp_core *core)
{
	struct cp_account *account, *process;
	struct cp_view *view;

	cp_for_each_account(account, core)
		account->usage.swapped = 0;

	mutex_lock(&core->views_lock);
	list_for_each_entry(view, &core->views, link) {
		unsigned long pages = atomic_long_read(&view->absent) << view->region->pool->order;

		process = cp_account_find_process(core, view->pid);
		for (account = process ?: view->job; account; account = account->parent)
			account->usage.swapped += pages;
		if (process)
			cp_account_put(process);
	}
	mutex_unlock(&core->views_lock);
}

static u32 cp_report_account_flags(struct cp_core *core, struct cp_account *account)
{
	unsigned long fits = min(cp_core_pages(core), cp_account_ceiling(account));
	bool process = account->kind == CP_PROCESS;
	u32 flags = 0;

	flags |= account->usage.thrashing ? CLOCKPOOL_ACCOUNT_THRASHING : 0;
	flags |= cp_account_paused(account) ? CLOCKPOOL_ACCOUNT_PAUSED : 0;
	flags |= account->usage.working_set > fits ? CLOCKPOOL_ACCOUNT_OVERSIZED : 0;
	flags |= process && cp_account_exited(account) ? CLOCKPOOL_ACCOUNT_EXITED : 0;
	return flags | (cp_monitor_settled(core) ? CLOCKPOOL_ACCOUNT_ESTIMATED : 0);
}

static void cp_report_account(struct cp_core *core, struct cp_account *account,
			      struct clockpool_account *entry)
{
	struct cp_account *parent = account->kind == CP_JOB ? account->user : account->parent;
	struct task_struct *task;
	struct cp_pool *pool;

	spin_lock(&core->lock);
	*entry = (struct clockpool_account) {
		.id = account->id,
		.parent = parent ? parent->id : 0,
		.kind = account->kind,
		.flags = cp_report_account_flags(core, account),
		.uid = from_kuid_munged(current_user_ns(), account->uid),
		.pid = pid_vnr(account->pid),
		.resident = PFN_PHYS(account->resident),
		.swapped = PFN_PHYS(account->usage.swapped),
		.pinned = PFN_PHYS(account->pinned),
		.room = PFN_PHYS(account->room),
		.working_set = PFN_PHYS(account->usage.working_set),
		.min = PFN_PHYS(account->min),
		.max = PFN_PHYS(account->max),
		.room_max = PFN_PHYS(account->room_max),
		.misses = cp_account_stat(account, CP_STAT_MISSES),
		.refaults = cp_account_stat(account, CP_STAT_REFAULTS),
		.evictions = cp_account_stat(account, CP_STAT_EVICTIONS),
		.page_ins = cp_account_stat(account, CP_STAT_PAGE_INS),
		.page_outs = cp_account_stat(account, CP_STAT_PAGE_OUTS),
		.stall_us = cp_account_stat(account, CP_STAT_STALL_US),
		.pauses = cp_account_stat(account, CP_STAT_PAUSES),
		.paused_us = cp_account_stat(account, CP_STAT_PAUSED_US),
	};
	cp_for_each_pool(pool, core)
		if (cp_hand_size(&account->hands[pool->id]))
			entry->share += PFN_PHYS(account->hands[pool->id].share) << pool->order;

	/* The name is kept for when the process has gone. */
	rcu_read_lock();
	task = pid_task(account->pid, PIDTYPE_TGID);
	if (task)
		memcpy(account->name, task->comm, TASK_COMM_LEN - 1);
	rcu_read_unlock();
	strscpy_pad(entry->name, account->name, sizeof(entry->name));
	spin_unlock(&core->lock);
}

/* Fills up to @space entries, and returns how many there are. */
static u32 cp_report_list(struct cp_core *core, struct clockpool_account *entries, u32 space)
{
	bool all = cp_report_sees_all();
	struct cp_account *account;
	u32 count = 0;

	cp_for_each_account(account, core) {
		if (!all && !uid_eq(account->uid, cp_account_uid()))
			continue;
		if (count < space)
			cp_report_account(core, account, entries + count);
		count++;
		cond_resched();
	}
	return count;
}

int cp_report_accounts(struct cp_core *core, struct clockpool_accounts *accounts)
{
	void __user *to = u64_to_user_ptr(accounts->accounts);
	u32 known = min_t(u32, accounts->entry_size, sizeof(struct clockpool_account));
	struct clockpool_account *entries;
	u32 i, space;
	int err = 0;

	if (accounts->entry_size < offsetofend(struct clockpool_account, paused_us) ||
	    accounts->entry_size > PAGE_SIZE)
		return -EINVAL;
	if (mutex_lock_killable(&core->accounts_lock))
		return -EINTR;
	cp_stocks_drain(&core->pools[CP_POOL_SMALL]);
	cp_accounts_reap(core);
	if (accounts->flags & CLOCKPOOL_ACCOUNTS_SURVEY)
		cp_monitor_request_survey(core);
	cp_report_sum_swapped(core);

	/* With space for a few that are born meanwhile. */
	space = min(accounts->count, 2 * cp_report_list(core, NULL, 0) + 64);
	entries = kvcalloc(space, sizeof(*entries), GFP_KERNEL_ACCOUNT | __GFP_NOWARN);
	if (entries)
		i = cp_report_list(core, entries, space);
	mutex_unlock(&core->accounts_lock);
	if (!entries)
		return -ENOMEM;

	accounts->count = space < accounts->count ? min(i, space) : i;
	for (i = 0; !err && i < min(space, accounts->count); i++, to += accounts->entry_size)
		if (copy_to_user(to, entries + i, known) ||
		    clear_user(to + known, accounts->entry_size - known))
			err = -EFAULT;
	kvfree(entries);
	return err;
}

/* The job with that id, or with 0 the caller's own, if the caller may see it. */
static struct cp_account *cp_report_find_job(struct cp_core *core, u64 id)
{
	struct cp_account *account, *job = NULL;
	bool all = cp_report_sees_all();

	if (!id) {
		account = cp_account_current(core);
		if (IS_ERR(account))
			return account;
		job = cp_account_get(account->parent);
		cp_account_put(account);
		return job;
	}
	mutex_lock(&core->accounts_lock);
	cp_for_each_account(account, core)
		if (account->id == id && account->kind == CP_JOB &&
		    (all || uid_eq(account->uid, cp_account_uid())))
			job = cp_account_get(account);
	mutex_unlock(&core->accounts_lock);
	return job ?: ERR_PTR(-ENOENT);
}

static u64 cp_report_outside(struct cp_account *job, enum cp_outside what)
{
	return max(atomic_long_read(&job->footprint.outside[what]), 0L);
}

int cp_report_usage(struct cp_core *core, struct clockpool_usage *usage)
{
	struct cp_account *job = cp_report_find_job(core, usage->id);

	if (IS_ERR(job))
		return PTR_ERR(job);
	cp_stocks_drain(&core->pools[CP_POOL_SMALL]);
	*usage = (struct clockpool_usage) {
		.size = usage->size,
		.id = job->id,
		.total = PFN_PHYS(READ_ONCE(job->footprint.total)),
		.max = PFN_PHYS(READ_ONCE(job->footprint.max)),
		.anonymous = cp_report_outside(job, CP_OUTSIDE_ANONYMOUS),
		.shared = cp_report_outside(job, CP_OUTSIDE_SHARED),
		.page_tables = cp_report_outside(job, CP_OUTSIDE_PAGE_TABLES),
		.metadata = cp_report_outside(job, CP_OUTSIDE_METADATA),
		.peak_resident = PFN_PHYS(READ_ONCE(job->footprint.peak_resident)),
		.peak_outside = PFN_PHYS(READ_ONCE(job->footprint.peak_outside)),
		.peak_total = PFN_PHYS(READ_ONCE(job->footprint.peak_total)),
		.escapes = cp_account_stat(job, CP_STAT_ESCAPES),
		.refusals = cp_account_stat(job, CP_STAT_REFUSALS),
		.sigbus = cp_account_stat(job, CP_STAT_SIGBUS),
		.sigbus_pid = READ_ONCE(job->sigbus_pid),
		.sigbus_error = READ_ONCE(job->sigbus_error),
	};
	cp_account_put(job);
	return 0;
}

int cp_report_attachment(struct cp_core *core, struct clockpool_attachment *attachment)
{
	char *path = kmalloc(PATH_MAX, GFP_KERNEL);
	int err = -ENOENT;

	if (!path)
		return -ENOMEM;
	attachment->job = cp_attachment_at(core, attachment->index, cp_report_sees_all(), path);
	if (attachment->job)
		err = copy_to_user(u64_to_user_ptr(attachment->path), path, strlen(path) + 1) ?
		      -EFAULT : 0;
	kfree(path);
	return err;
}

void cp_report_refaults(struct cp_core *core, struct clockpool_refaults *refaults)
{
	struct cp_pool *pool = &core->pools[CP_POOL_SMALL];
	int i;

	refaults->evictions = atomic_long_read(&pool->arrivals.clock);
	refaults->first_touches = atomic_long_read(&pool->arrivals.first_touches);
	for (i = 0; i < CLOCKPOOL_REFAULT_BUCKETS; i++)
		refaults->buckets[i] = atomic_long_read(&pool->arrivals.refaults[i]);
}
