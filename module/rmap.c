// SPDX-License-Identifier: GPL-2.0-only
/*
 * A frame's mapping and index lead to the VMAs that may map it.  Forks share
 * one mapping and may have different frames at one index, so every entry found
 * is checked against the frame's pfn.
 *
 * The accessed bit is cleared here, atomically.  The dirty bit never is: only
 * unmapping moves it, to PG_dirty, with the TLB flush that makes that safe.
 */
#include <linux/interval_tree_generic.h>
#include <linux/sort.h>
#include <asm/tlbflush.h>

#include "core.h"
#include "rmap.h"

static pgoff_t cp_vma_first(struct vm_area_struct *vma)
{
	return vma->vm_pgoff;
}

static pgoff_t cp_vma_last(struct vm_area_struct *vma)
{
	return vma->vm_pgoff + vma_pages(vma) - 1;
}

/* The kernel's iterators over i_mmap are not exported. */
INTERVAL_TREE_DEFINE(struct vm_area_struct, shared.rb, pgoff_t, shared.rb_subtree_last,
		     cp_vma_first, cp_vma_last, static __maybe_unused, cp_vma_tree)

struct vm_area_struct *cp_vma_iter_first(struct rb_root_cached *root, pgoff_t first,
					 pgoff_t last)
{
	return cp_vma_tree_iter_first(root, first, last);
}

struct vm_area_struct *cp_vma_iter_next(struct vm_area_struct *vma, pgoff_t first, pgoff_t last)
{
	return cp_vma_tree_iter_next(vma, first, last);
}

static unsigned long cp_vma_address(struct vm_area_struct *vma, pgoff_t pgoff)
{
	return vma->vm_start + ((pgoff - vma->vm_pgoff) << PAGE_SHIFT);
}

static pmd_t *cp_rmap_find_pmd(struct mm_struct *mm, unsigned long address)
{
	pgd_t *pgd = pgd_offset(mm, address);
	p4d_t *p4d;
	pud_t *pud;

	if (!pgd_present(READ_ONCE(*pgd)))
		return NULL;
	p4d = p4d_offset(pgd, address);
	if (!p4d_present(READ_ONCE(*p4d)))
		return NULL;
	pud = pud_offset(p4d, address);
	if (!pud_present(READ_ONCE(*pud)))
		return NULL;
	return pmd_offset(pud, address);
}

/* Visits the entries that map @folio in [@address, @end), which one PMD covers. */
static void cp_rmap_walk_pmd(struct folio *folio, struct vm_area_struct *vma,
			     unsigned long address, unsigned long end, cp_rmap_fn *fn, void *data)
{
	pmd_t *pmd = cp_rmap_find_pmd(vma->vm_mm, address);
	unsigned long pfn = folio_pfn(folio);
	spinlock_t *ptl; /* the kernel's */
	pmd_t seen;
	pte_t *pte;

	if (!pmd)
		return;
	seen = READ_ONCE(*pmd);
	if (!pmd_present(seen))
		return;

	if (pmd_leaf(seen)) {
		ptl = pmd_lock(vma->vm_mm, pmd);
		seen = READ_ONCE(*pmd);
		if (pmd_present(seen) && pmd_leaf(seen) && pmd_pfn(seen) == pfn)
			fn(vma, (unsigned long *)pmd, data);
		spin_unlock(ptl);
		return;
	}

	ptl = pte_lockptr(vma->vm_mm, &seen);
	pte = pte_offset_kernel(&seen, address);
	spin_lock(ptl);
	if (pmd_pfn(READ_ONCE(*pmd)) != pmd_pfn(seen))
		end = address;
	for (; address < end; address += PAGE_SIZE, pte++) {
		pte_t entry = ptep_get(pte);

		if (pte_present(entry) && pte_pfn(entry) - pfn < folio_nr_pages(folio))
			fn(vma, (unsigned long *)pte, data);
	}
	spin_unlock(ptl);
}

void cp_rmap_walk(struct cp_frame *frame, cp_rmap_fn *fn, void *data)
{
	struct folio *folio = frame->folio;
	struct address_space *mapping = folio->mapping;
	pgoff_t first = folio->index, last = first + folio_nr_pages(folio) - 1;
	struct vm_area_struct *vma;

	if (!folio_mapped(folio))
		return;

	/* A VMA leaves i_mmap before its page tables are freed. */
	i_mmap_lock_read(mapping);
	cp_for_each_vma(vma, mapping, first, last) {
		unsigned long address = cp_vma_address(vma, max(first, cp_vma_first(vma)));
		unsigned long end = cp_vma_address(vma, min(last, cp_vma_last(vma)) + 1);
		unsigned long next;

		rcu_read_lock();
		for (; address < end; address = next) {
			next = pmd_addr_end(address, end);
			cp_rmap_walk_pmd(folio, vma, address, next, fn, data);
		}
		rcu_read_unlock();
	}
	i_mmap_unlock_read(mapping);
}

static void cp_rmap_read_bits(struct vm_area_struct *vma, unsigned long *entry, void *data)
{
	unsigned long bits = READ_ONCE(*entry);
	unsigned int *sample = data;

	if (bits & _PAGE_ACCESSED)
		*sample |= CP_SAMPLE_ACCESSED;
	if (bits & _PAGE_DIRTY)
		*sample |= CP_SAMPLE_DIRTY;
}

static void cp_rmap_take_bits(struct vm_area_struct *vma, unsigned long *entry, void *data)
{
	unsigned int *sample = data;

	if (test_bit(_PAGE_BIT_ACCESSED, entry)) {
		clear_bit(_PAGE_BIT_ACCESSED, entry);
		*sample |= CP_SAMPLE_ACCESSED;
	}
	if (test_bit(_PAGE_BIT_DIRTY, entry))
		*sample |= CP_SAMPLE_DIRTY;
}

/* The frame's CP_SAMPLE_* bits, all left as they are. */
unsigned int cp_rmap_peek(struct cp_core *core, struct cp_frame *frame)
{
	unsigned int sample = 0;

	if (!core->software_bits) {
		cp_rmap_walk(frame, cp_rmap_read_bits, &sample);
		if (folio_test_referenced(frame->folio))
			sample |= CP_SAMPLE_ACCESSED;
	}
	if (cp_frame_test(frame, CP_YOUNG))
		sample |= CP_SAMPLE_ACCESSED;
	return sample | (folio_test_dirty(frame->folio) ? CP_SAMPLE_DIRTY : 0);
}

/*
 * Collects the accesses since the last call, and leaves the frame ready to
 * show the next.  The hand and the survey both call this, so it records what
 * it finds for both, in CP_YOUNG and CP_USED.  Returns CP_SAMPLE_DIRTY or 0.
 */
unsigned int cp_rmap_harvest(struct cp_core *core, struct cp_frame *frame)
{
	struct folio *folio = frame->folio;
	unsigned int sample = 0;

	if (core->software_bits) {
		/* The next access faults, and the fault sets both flags. */
		cp_rmap_unmap(frame);
	} else {
		cp_rmap_walk(frame, cp_rmap_take_bits, &sample);
		/* The kernel notes here what entries now gone had seen. */
		if (folio_test_referenced(folio) && folio_test_clear_referenced(folio))
			sample |= CP_SAMPLE_ACCESSED;
	}
	if (sample & CP_SAMPLE_ACCESSED)
		set_mask_bits(&frame->flags, 0, BIT(CP_YOUNG) | BIT(CP_USED));
	return folio_test_dirty(folio) ? CP_SAMPLE_DIRTY : sample & CP_SAMPLE_DIRTY;
}

/* Also unmaps any other frame that a fork has at this index, which costs it a minor fault. */
void cp_rmap_unmap(struct cp_frame *frame)
{
	struct folio *folio = frame->folio;

	if (folio_mapped(folio))
		unmap_mapping_pages(folio->mapping, folio->index, folio_nr_pages(folio), false);
}

static int cp_rmap_compare(const void *a, const void *b)
{
	const struct folio *x = (*(struct cp_frame * const *)a)->folio;
	const struct folio *y = (*(struct cp_frame * const *)b)->folio;

	if (x->mapping != y->mapping)
		return x->mapping < y->mapping ? -1 : 1;
	return x->index < y->index ? -1 : x->index > y->index;
}

/* Sorts @frames by page, and unmaps each run of neighbours with one TLB flush. */
void cp_rmap_unmap_batch(struct cp_frame **frames, unsigned int nr)
{
	unsigned int i, next;

	for (i = 1; i < nr; i++) {
		if (cp_rmap_compare(&frames[i - 1], &frames[i]) > 0) {
			sort(frames, nr, sizeof(*frames), cp_rmap_compare, NULL);
			break;
		}
	}

	for (i = 0; i < nr; i = next) {
		struct folio *first = frames[i]->folio;
		pgoff_t end = first->index;
		bool mapped = false;

		for (next = i; next < nr; next++) {
			struct folio *folio = frames[next]->folio;

			if (folio->mapping != first->mapping || folio->index > end)
				break;
			end = folio->index + folio_nr_pages(folio);
			mapped |= folio_mapped(folio);
		}
		if (mapped)
			unmap_mapping_pages(first->mapping, first->index, end - first->index,
					    false);
	}
}

/*
 * Maps locked 4 KiB frames of consecutive pages, skipping any already mapped.
 *
 * vm_insert_pages() takes the protection from the VMA and demands VM_MIXEDMAP.
 * We choose the protection for each frame, and that flag would make fork copy
 * our PTEs and keep mremap from growing in place, so it gets a copy of the VMA.
 */
int cp_rmap_map(struct vm_area_struct *vma, struct page **pages, unsigned int nr,
		unsigned int how)
{
	struct vm_area_struct copy = *vma;
	vm_flags_t flags = vma->vm_flags;
	unsigned int done = 0;

	vm_flags_init(&copy, flags | VM_MIXEDMAP);
	copy.vm_page_prot = vm_get_page_prot(how & CP_MAP_WRITABLE ? flags : flags & ~VM_SHARED);
	if (how & CP_MAP_UNUSED)
		copy.vm_page_prot = __pgprot(pgprot_val(copy.vm_page_prot) & ~_PAGE_ACCESSED);

	while (done < nr) {
		unsigned long address = cp_vma_address(vma, page_folio(pages[done])->index);
		unsigned long left = nr - done;
		int err = vm_insert_pages(&copy, address, pages + done, &left);

		if (err != -EBUSY)
			return err;
		done = nr - left + 1;
	}
	return 0;
}

static void cp_rmap_flush_local(void *unused)
{
	__flush_tlb_all();
}

/* A CPU sets the accessed bit only when it loads an entry into its TLB. */
void cp_rmap_flush_tlbs(void)
{
	on_each_cpu(cp_rmap_flush_local, NULL, true);
}
