// SPDX-License-Identifier: GPL-2.0-only
/* Turns a fault into an access, and the frame that it yields into a page-table entry. */
#include "fault/fault-around.h"
#include "fault/fault.h"
#include "fault/page.h"
#include "fault/readahead.h"
#include "pool/account.h"
#include "pool/core.h"
#include "reclaim/reclaim.h"
#include "table/rmap.h"

/* With userfaultfd, an entry that maps nothing may still not be empty. */
static bool cp_fault_kernel_maps(struct vm_fault *vmf, struct cp_frame *frame)
{
	return folio_test_large(frame->folio) || vmf->vma->vm_flags & VM_UFFD_WP;
}

/* The kernel maps it: as a PMD where it can, and through cp_fault_mkwrite() for a store. */
static vm_fault_t cp_fault_hand_over(struct vm_fault *vmf, struct cp_frame *frame)
{
	if (!vmf->vma->vm_ops->page_mkwrite)
		cp_rmap_expose(vmf->vma, frame, 0);
	folio_get(frame->folio);
	vmf->page = folio_page(frame->folio, vmf->pgoff - frame->folio->index);
	return VM_FAULT_LOCKED;
}

/* Mapping it ourselves lets a page that was read be written without a second fault. */
static vm_fault_t cp_fault_map(struct cp_access *access, struct cp_frame *frame)
{
	struct cp_core *core = access->view->region->core;
	struct page *page = &frame->folio->page;
	struct vm_fault *vmf = access->vmf;
	bool writable = access->write;
	int err;

	if (core->mode.bits_by_fault)
		set_mask_bits(&frame->flags, 0, BIT(CP_YOUNG) | BIT(CP_USED));
	else
		clear_bit(CP_YOUNG, &frame->flags);

	if (cp_fault_kernel_maps(vmf, frame))
		return cp_fault_hand_over(vmf, frame);

	if (core->mode.bits_by_fault && writable)
		folio_set_dirty(frame->folio);
	else if (!core->mode.bits_by_fault && !writable)
		writable = cp_page_writable(access, frame);
	err = cp_rmap_map(vmf->vma, &page, 1, writable ? CP_MAP_WRITABLE : 0);
	folio_unlock(frame->folio);
	return err == -ENOMEM ? VM_FAULT_OOM : VM_FAULT_NOPAGE;
}

/* As cp_page_get(), but waits while a snapshot is being taken. */
static struct cp_frame *cp_fault_get(struct cp_access *access)
{
	struct cp_region *region = access->view->region;
	struct cp_frame *frame;
	int err;

	for (;;) {
		frame = cp_page_get(access);
		if (IS_ERR(frame) || !READ_ONCE(region->frozen))
			return frame;
		folio_unlock(frame->folio);

		/* The snapshot may need the turn. */
		if (access->has_turn)
			cp_miss_queue_end(&region->pool->miss_queue);
		access->has_turn = false;
		err = cp_access_unlock(access) ?: mutex_lock_killable(&region->freeze_lock);
		if (err)
			return ERR_PTR(err);
		mutex_unlock(&region->freeze_lock);
	}
}

static void cp_fault_note_sigbus(struct cp_access *access, int err)
{
	struct cp_account *group = cp_access_identify(access) ? NULL : access->process->parent;

	for (; group; group = group->parent) {
		WRITE_ONCE(group->sigbus_pid, task_tgid_vnr(current));
		WRITE_ONCE(group->sigbus_error, -err);
	}
	cp_account_count(access->view->region->core, access->process, CP_STAT_SIGBUS, 1);
}

static vm_fault_t cp_fault_error(struct cp_access *access, int err)
{
	/* The second try meets the same error, and can report it. */
	if (access->unlocked || err == -EAGAIN)
		return VM_FAULT_RETRY;
	if (err == -ENOMEM)
		return VM_FAULT_OOM;
	if (err == -EINTR)
		return VM_FAULT_SIGBUS;

	cp_fault_note_sigbus(access, err);
	if (err == -ENOSPC)
		pr_warn_ratelimited("%s[%d] gets SIGBUS: no room for a page without a reservation\n",
				    current->comm, task_pid_nr(current));
	return VM_FAULT_SIGBUS;
}

/* A core dump leaves a hole where a fault fails, which suits pages never touched. */
static bool cp_fault_dumps_nothing(struct cp_access *access)
{
	struct cp_cursor cursor = { .view = access->view };
	bool empty;

	if (!(current->flags & PF_DUMPCORE) || access->view->region->source)
		return false;
	empty = !cp_cursor_seek(&cursor, access->index) ||
		cp_entry_empty(cursor.leaf, cursor.offset);
	cp_cursor_end(&cursor);
	return empty;
}

/* Reading anonymous memory that has never been written takes no room. */
static bool cp_fault_reads_zeros(struct cp_access *access)
{
	struct cp_cursor cursor = { .view = access->view };
	bool bare;

	if (access->write || !cp_view_anonymous(access->view))
		return false;
	bare = (!cp_cursor_seek(&cursor, access->index) ||
		cp_entry_empty(cursor.leaf, cursor.offset)) && !cp_cursor_covered(&cursor);
	cp_cursor_end(&cursor);
	return bare && cp_rmap_map_zeros(access->vmf->vma, access->vmf->address, false);
}

static vm_fault_t cp_fault_resolve(struct cp_access *access)
{
	vm_flags_t hints = cp_vma_advice(access->vmf->vma);
	struct cp_stream *stream;
	struct cp_frame *frame;
	struct blk_plug plug;
	vm_fault_t ret;
	int err;

	/* So that the page and those fetched beside it go in one request. */
	blk_start_plug(&plug);
	err = cp_page_start(access);
	stream = err ? NULL : cp_readahead(access, hints);
	blk_finish_plug(&plug);
	if (err)
		return cp_fault_error(access, err);
	/* A worker on this CPU may have yet to submit the read. */
	if (access->reading)
		cond_resched();
	if (!stream)
		cp_readahead_pointers(access, hints);
	if (access->reading)
		cp_reclaim_meanwhile(access->view->region->pool, access->process, access->reading);

	frame = cp_fault_get(access);
	if (IS_ERR(frame))
		return cp_fault_error(access, PTR_ERR(frame));
	if (access->unlocked) {
		folio_unlock(frame->folio);
		return VM_FAULT_RETRY;
	}

	ret = cp_fault_map(access, frame);
	if (ret == VM_FAULT_NOPAGE)
		cp_fault_around(access, stream);
	return ret;
}

vm_fault_t cp_fault(struct vm_fault *vmf)
{
	struct vm_area_struct *vma = vmf->vma;
	struct cp_view *view = vma->vm_private_data;
	struct cp_access access = { .view = view, .vmf = vmf };
	vm_fault_t ret;

	/* A fork that could not copy its table. */
	if (!view)
		return VM_FAULT_SIGBUS;

	access.index = vmf->pgoff >> view->region->pool->order;
	access.write = vmf->flags & FAULT_FLAG_WRITE;
	access.first = cp_vma_first_index(vma, view);
	access.last = min(cp_vma_last_index(vma, view), CP_LAST_INDEX);
	access.origin = (PFN_DOWN(vma->vm_start) - vma->vm_pgoff) >> view->region->pool->order;
	access.reserves = cp_vma_reserves(vma, view) && !cp_view_anonymous(view);
	if (vmf->pgoff > CP_LAST_INDEX)
		return VM_FAULT_SIGBUS;
	if (cp_fault_dumps_nothing(&access)) {
		if (vma->vm_ops->pfn_mkwrite)
			cp_rmap_map_zeros(vma, vmf->address, true);
		return VM_FAULT_SIGBUS;
	}

	/* With no hook for a later store, the page must be the view's own from the start. */
	if (view->mm && !vma->vm_ops->page_mkwrite)
		access.write = true;
	if (cp_fault_reads_zeros(&access))
		return VM_FAULT_NOPAGE;

	ret = cp_fault_resolve(&access);
	cp_access_end(&access);
	/* 6.12 marks a retry as the second try only after a major fault. */
	return access.major || access.unlocked ? ret | VM_FAULT_MAJOR : ret;
}

/*
 * The kernel takes per-VMA locks only for mappings that have this hook.  It
 * runs under RCU, where we cannot map, so cp_fault() maps the neighbours.
 */
vm_fault_t cp_fault_map_pages(struct vm_fault *vmf, pgoff_t first, pgoff_t last)
{
	return 0;
}

/*
 * The copy cannot be left to the next fault: an instruction that loads before
 * it stores would only have the page mapped read-only again, for ever.
 */
static vm_fault_t cp_fault_unshare(struct cp_access *access)
{
	struct cp_frame *frame = cp_page_get(access);
	vm_fault_t ret = VM_FAULT_NOPAGE;

	if (IS_ERR(frame))
		ret = cp_fault_error(access, PTR_ERR(frame));
	else if (READ_ONCE(access->view->region->frozen) ||
		 cp_fault_kernel_maps(access->vmf, frame))
		folio_unlock(frame->folio);
	else
		ret = cp_fault_map(access, frame);
	cp_access_end(access);
	return ret;
}

/* A store to a page mapped read-only. */
vm_fault_t cp_fault_mkwrite(struct vm_fault *vmf)
{
	struct cp_view *view = vmf->vma->vm_private_data;
	struct folio *folio = page_folio(vmf->page);
	struct cp_frame *frame = folio->private;
	struct cp_access access = { .view = view, .write = true, .vmf = vmf, .referenced = folio };

	folio_lock(folio);
	if (folio->mapping && view && !READ_ONCE(view->region->frozen)) {
		if (cp_page_writable(&access, frame)) {
			if (view->region->core->mode.bits_by_fault)
				set_mask_bits(&frame->flags, 0, BIT(CP_YOUNG) | BIT(CP_USED));
			return VM_FAULT_LOCKED;
		}
		access.index = cp_frame_index(frame);
		cp_rmap_unmap_from(view, frame);
		folio_unlock(folio);
		return cp_fault_unshare(&access);
	}
	if (folio->mapping)
		cp_rmap_unmap(frame);
	folio_unlock(folio);
	return VM_FAULT_NOPAGE;
}

/* A store to the page of zeros.  The kernel cannot retry here, so the wait keeps the lock. */
vm_fault_t cp_fault_zeros_mkwrite(struct vm_fault *vmf)
{
	struct cp_view *view = vmf->vma->vm_private_data;
	enum fault_flag flags = vmf->flags;
	vm_fault_t ret = VM_FAULT_NOPAGE;

	if (!view)
		return VM_FAULT_SIGBUS;
	cp_rmap_unmap_range(view->region, view->mm, vmf->pgoff, vmf->pgoff);
	vmf->flags &= ~FAULT_FLAG_ALLOW_RETRY;
	if (!(vmf->vma->vm_flags & VM_UFFD_WP))
		ret = cp_fault(vmf);
	vmf->flags = flags;
	return ret;
}
