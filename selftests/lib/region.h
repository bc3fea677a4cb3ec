/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Regions and their ioctls.  Sizes are in 4 KiB pages.  A function that returns
 * an int gives a negative errno on failure; the others, and region_open(), die.
 */
#ifndef SELFTESTS_REGION_H
#define SELFTESTS_REGION_H

#include <linux/clockpool.h>

int region_open(void);
/* Readable and writable; "flags" are those of mmap().  NULL and errno on failure. */
char *region_try_map(int fd, long first, long pages, int flags);
char *region_map(int fd, long first, long pages, int flags);
/* Maps a new region from its start and closes the descriptor. */
char *map_new(long pages, int flags);
void unmap(char *address, long pages);
/* Inaccessible addresses, aligned to 2 MiB, to map or move something onto. */
char *address_space(long pages);
/* mremap() onto such addresses. */
char *move_mapping(char *from, long pages, char *to, long new_pages);

int region_ioctl(int fd, unsigned long command, void *argument);
/* CLOCKPOOL_IOC_DISCARD, _EVICT, _PIN, _UNPIN or _PREFETCH, by offset. */
int region_range(int fd, unsigned long command, long first, long pages);
struct clockpool_info region_info(int fd);
struct clockpool_page region_page(int fd, long page);
int region_snapshot(int fd);
int region_create(unsigned int kind, int file, const void *key, unsigned int key_size);

/* By address, so for private mappings too.  These keep one descriptor open. */
int range_at(const char *address, unsigned long command, long pages);
void evict(const char *address, long pages);
struct clockpool_info info_at(const char *address);
struct clockpool_page page_at(const char *address);
void query_at(const char *address, long pages, struct clockpool_page *result);
/* Pages that have all of these CLOCKPOOL_PAGE_* flags. */
long count_pages(const char *address, long pages, unsigned int flags);
long resident_pages(const char *address, long pages);
/* Lists the first "count" frames; the result has the hand and the last victim. */
struct clockpool_frames list_frames(unsigned int flags, struct clockpool_frame *frames,
				    long count);

/* Budgets are in bytes. */
int job_join(const char *name, long min, long max, long room_max);
int user_limit(unsigned int uid, long max, long room_max);
/* Returns how many accounts exist. */
long list_accounts(unsigned int flags, struct clockpool_account *accounts, long count);
/* Each gives an account with id 0 if there is none. */
struct clockpool_account user_account(unsigned int uid);
struct clockpool_account job_account(const char *name);
struct clockpool_account process_account(int pid);

/* The descriptor that the functions above use.  It holds the module until closed. */
int control_fd(void);
void control_close(void);

#endif
