// SPDX-License-Identifier: GPL-2.0-only
/*
 * A file region's channel: direct I/O through the file system.
 *
 * A fault may come from a write() that holds this very file's lock.  So a read
 * never waits for that lock: it is direct if it can be at once, and otherwise
 * goes through the page cache, which needs no inode lock, and is then dropped
 * from it.  Writes may wait, in a worker.
 */
#include <linux/cred.h>
#include <linux/fadvise.h>
#include <linux/file.h>
#include <linux/fsnotify.h>
#include <linux/highmem.h>
#include <linux/uio.h>

#include "pool/core.h"
#include "store/backing.h"
#include "store/crypt.h"
#include "store/source.h"

static struct cp_source *cp_io_source(struct cp_io *io)
{
	return container_of(io->channel, struct cp_source, channel);
}

/* How many of the request's bytes are within the file. */
static size_t cp_source_extent(struct cp_io *io)
{
	loff_t size = i_size_read(cp_io_source(io)->file->f_mapping->host);

	return clamp_t(loff_t, size - (io->start << PAGE_SHIFT), 0, io->nr * PAGE_SIZE);
}

static void cp_source_init_kiocb(struct cp_io *io, unsigned int first, int flags,
				 void (*complete)(struct kiocb *kiocb, long result))
{
	init_sync_kiocb(&io->kiocb, cp_io_source(io)->file);
	/* The descriptor's own flags, such as O_APPEND, are not for us. */
	io->kiocb.ki_flags = flags;
	io->kiocb.ki_pos = (io->start + first) << PAGE_SHIFT;
	io->kiocb.ki_complete = complete;
}

static void cp_source_uncache(struct cp_io *io)
{
	cp_uncache_range(&cp_io_source(io)->uncache, io->start, io->start + io->nr - 1);
}

/* Nothing of a frame's last page may show past the end of the file. */
static void cp_source_end_read(struct cp_io *io)
{
	unsigned int i, offset = offset_in_page(io->expected);

	for (i = io->expected >> PAGE_SHIFT; i < io->nr; i++, offset = 0)
		memzero_page(io->vecs[i].bv_page, offset, PAGE_SIZE - offset);
	/* The file was truncated under the read. */
	if (!io->error && DIV_ROUND_UP(io->expected, PAGE_SIZE) < io->nr)
		io->error = -ENXIO;
	cp_io_end(io);
}

static void cp_source_read_cached(struct work_struct *work)
{
	struct cp_io *io = container_of(work, struct cp_io, work);
	struct file *file = cp_io_source(io)->file;
	unsigned int i;

	/* Not vfs_fadvise(): xfs would take the inode lock. */
	if (io->nr > 1)
		generic_fadvise(file, io->start << PAGE_SHIFT, io->nr * PAGE_SIZE,
				POSIX_FADV_WILLNEED);

	/* Or a hole being punched could leave us reading blocks that are now another file's. */
	filemap_invalidate_lock_shared(file->f_mapping);
	io->expected = cp_source_extent(io);
	for (i = 0; i < DIV_ROUND_UP(io->expected, PAGE_SIZE); i++) {
		struct folio *folio = read_mapping_folio(file->f_mapping, io->start + i, file);

		io->error = PTR_ERR_OR_ZERO(folio);
		if (io->error)
			break;
		copy_highpage(io->vecs[i].bv_page, folio_file_page(folio, io->start + i));
		folio_put(folio);
	}
	filemap_invalidate_unlock_shared(file->f_mapping);
	cp_source_uncache(io);
	cp_source_end_read(io);
}

static void cp_source_defer(struct cp_io *io)
{
	struct workqueue_struct *wq = io->pool->core->engine->file_wq;
	struct cp_source *source = cp_io_source(io);

	if (!io->done) {
		INIT_WORK(&io->work, cp_source_read_cached);
		queue_work(wq, &io->work);
	} else if (llist_add(&io->link, &source->writes)) {
		queue_work(wq, &source->write_work);
	}
}

static void cp_source_put_read(struct cp_io *io)
{
	if (!atomic_dec_and_test(&io->pending))
		return;
	if (io->error == -EAGAIN) {
		io->error = 0;
		cp_source_defer(io);
	} else if (io->error) {
		cp_io_end(io);
	} else {
		cp_source_end_read(io);
	}
}

static void cp_source_read_complete(struct kiocb *kiocb, long result)
{
	struct cp_io *io = container_of(kiocb, struct cp_io, kiocb);

	if (result < (long)io->expected)
		io->error = result == -EIO ? -EIO : -EAGAIN;
	cp_source_put_read(io);
}

static bool cp_source_try_read(struct cp_io *io)
{
	struct file *file = cp_io_source(io)->file;
	struct iov_iter iter;
	ssize_t result;

	/* A direct read on btrfs waits for the inode lock, whatever IOCB_NOWAIT says. */
	if (io->done || file->f_mapping->host->i_sb->s_magic == BTRFS_SUPER_MAGIC)
		return false;
	io->expected = cp_source_extent(io);
	cp_source_init_kiocb(io, 0, IOCB_DIRECT | IOCB_NOWAIT, cp_source_read_complete);
	iov_iter_bvec(&iter, READ, io->vecs, io->nr, io->nr * PAGE_SIZE);

	/* The file system may look at the kiocb after the read has ended. */
	atomic_set(&io->pending, 2);
	result = file->f_op->read_iter(&io->kiocb, &iter);
	if (result != -EIOCBQUEUED) {
		/* ext4 serves some files, such as those with inline data, from the cache. */
		cp_source_uncache(io);
		cp_source_read_complete(&io->kiocb, result);
	}
	cp_source_put_read(io);
	return true;
}

static void cp_source_write_complete(struct kiocb *kiocb, long result)
{
	struct cp_io *io = container_of(kiocb, struct cp_io, kiocb);
	struct cp_source *source = cp_io_source(io);

	if (result != round_down(io->expected, PAGE_SIZE))
		io->error = result < 0 ? result : -EAGAIN;
	if (atomic_dec_and_test(&source->nr_writing))
		complete(&source->written);
}

/* Starts on the whole pages.  A write never extends the file. */
static void cp_source_write_direct(struct cp_io *io)
{
	struct cp_source *source = cp_io_source(io);
	struct iov_iter iter;
	ssize_t result;

	io->expected = cp_source_extent(io);
	io->error = cp_io_bounce(io, true);
	if (io->error || io->expected < PAGE_SIZE)
		return;
	cp_source_init_kiocb(io, 0, IOCB_WRITE | IOCB_DIRECT, cp_source_write_complete);
	iov_iter_bvec(&iter, WRITE, io->vecs, io->nr, round_down(io->expected, PAGE_SIZE));

	atomic_inc(&source->nr_writing);
	result = source->file->f_op->write_iter(&io->kiocb, &iter);
	if (result != -EIOCBQUEUED)
		cp_source_write_complete(&io->kiocb, result);
}

/* For what direct I/O cannot write, or left unfinished: from page @first to the end. */
static int cp_source_write_cached(struct cp_io *io, unsigned int first)
{
	size_t bytes = io->expected - first * PAGE_SIZE;
	struct file *file = cp_io_source(io)->file;
	loff_t start = (io->start + first) << PAGE_SHIFT;
	struct iov_iter iter;
	ssize_t result;

	if (!bytes)
		return 0;
	cp_source_init_kiocb(io, first, IOCB_WRITE, NULL);
	iov_iter_bvec(&iter, WRITE, io->vecs + first, io->nr - first, bytes);
	result = file->f_op->write_iter(&io->kiocb, &iter);
	if (result != bytes)
		return result < 0 ? result : -ENOSPC;
	return filemap_write_and_wait_range(file->f_mapping, start, start + bytes - 1);
}

static void cp_source_finish_write(struct cp_io *io)
{
	if (io->error == -EAGAIN)
		io->error = cp_source_write_cached(io, 0);
	else if (!io->error)
		io->error = cp_source_write_cached(io, io->expected >> PAGE_SHIFT);
	cp_source_uncache(io);
	cp_io_end(io);
}

/* Writes everything queued at once, and waits, so that freeze protection spans the I/O. */
static void cp_source_write_work(struct work_struct *work)
{
	struct cp_source *source = container_of(work, struct cp_source, write_work);
	struct llist_node *list = llist_reverse_order(llist_del_all(&source->writes));
	struct file *file = source->file;
	const struct cred *cred;
	struct cp_io *io, *next;
	struct blk_plug plug;

	if (!list)
		return;
	/* Quotas and setuid bits must see the caller, not a kernel thread. */
	cred = override_creds(file->f_cred);
	file_start_write(file);
	reinit_completion(&source->written);
	atomic_set(&source->nr_writing, 1);

	blk_start_plug(&plug);
	llist_for_each_entry(io, list, link) {
		cp_source_write_direct(io);
		cond_resched();
	}
	blk_finish_plug(&plug);
	if (!atomic_dec_and_test(&source->nr_writing))
		wait_for_completion_io(&source->written);

	llist_for_each_entry_safe(io, next, list, link)
		cp_source_finish_write(io);
	file_end_write(file);
	fsnotify_modify(file);
	revert_creds(cred);
}

static int cp_source_vet(struct file *file, bool writable, bool encrypted)
{
	struct inode *inode = file->f_mapping->host;
	loff_t position = 0;

	if (!(file->f_mode & FMODE_READ))
		return -EACCES;
	if (writable && (!(file->f_mode & FMODE_WRITE) || IS_APPEND(inode) || IS_IMMUTABLE(inode)))
		return -EACCES;
	if (IS_SWAPFILE(inode))
		return -ETXTBSY;
	if ((!S_ISBLK(inode->i_mode) && !cp_file_supported(inode)) ||
	    !(file->f_mode & FMODE_CAN_ODIRECT))
		return -EOPNOTSUPP;
	if (encrypted && offset_in_page(i_size_read(inode)))
		return -EINVAL;
	return rw_verify_area(READ, file, &position, 0) ?:
	       (writable ? rw_verify_area(WRITE, file, &position, 0) : 0);
}

static bool cp_source_needs_stable_pages(struct inode *inode)
{
	struct block_device *bdev = S_ISBLK(inode->i_mode) ? I_BDEV(inode) : inode->i_sb->s_bdev;

	/* btrfs checksums a page while it is being written. */
	return inode->i_sb->s_magic == BTRFS_SUPER_MAGIC || (bdev && bdev_stable_writes(bdev));
}

struct cp_source *cp_source_create(int fd, bool writable, const u8 *key, unsigned int key_size)
{
	struct cp_source *source = kzalloc(sizeof(*source), GFP_KERNEL_ACCOUNT);
	struct cp_cipher *cipher;
	int err;

	if (!source)
		return ERR_PTR(-ENOMEM);
	source->file = fget(fd);
	if (!source->file) {
		kfree(source);
		return ERR_PTR(-EBADF);
	}
	refcount_set(&source->refs, 1);
	INIT_WORK(&source->write_work, cp_source_write_work);
	init_completion(&source->written);
	cp_uncache_init(&source->uncache, source->file->f_mapping);
	source->channel.name = "a region's file";
	source->channel.try_submit = cp_source_try_read;
	source->channel.defer = cp_source_defer;

	/* A direct read cannot go ahead over dirty cached pages. */
	err = cp_source_vet(source->file, writable, key_size) ?:
	      filemap_write_and_wait(source->file->f_mapping);
	if (!err && key_size) {
		cipher = cp_cipher_create(key, key_size);
		err = PTR_ERR_OR_ZERO(cipher);
		source->channel.cipher = err ? NULL : cipher;
	}
	if (err) {
		cp_source_put(source);
		return ERR_PTR(err);
	}
	source->channel.stable = cp_source_needs_stable_pages(source->file->f_mapping->host);
	return source;
}

/* Gives a region a reference. */
struct cp_source *cp_source_attach(struct cp_source *source)
{
	refcount_inc(&source->refs);
	atomic_inc(&source->nr_regions);
	return source;
}

/* The last region waits here for all I/O, so that cp_source_put() never has to. */
void cp_source_detach(struct cp_source *source)
{
	if (atomic_dec_and_test(&source->nr_regions))
		cp_channel_drain(&source->channel);
}

void cp_source_put(struct cp_source *source)
{
	if (!refcount_dec_and_test(&source->refs))
		return;
	flush_work(&source->write_work);
	cp_uncache_finish(&source->uncache);
	cp_cipher_destroy(source->channel.cipher);
	fput(source->file);
	kfree(source);
}
