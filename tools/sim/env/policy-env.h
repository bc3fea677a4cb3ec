/* SPDX-License-Identifier: GPL-2.0-only */
/* What module/policy-env.h gives a policy in the kernel, for user space. */
#ifndef CP_POLICY_ENV_H
#define CP_POLICY_ENV_H

#include <assert.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* As in the kernel, a hook need not use every argument. */
#pragma GCC diagnostic ignored "-Wunused-parameter"

typedef uint8_t u8;
typedef uint16_t u16;
typedef uint32_t u32;
typedef uint64_t u64;
typedef int32_t s32;
typedef int64_t s64;

#undef static_assert
#define static_assert(condition)	_Static_assert(condition, #condition)
#define sizeof_field(type, field)	sizeof(((type *)0)->field)
#define container_of(pointer, type, field) ((type *)((char *)(pointer) - offsetof(type, field)))

#define min(a, b)	({ __auto_type min_a = (a); __auto_type min_b = (b);	\
			   min_a < min_b ? min_a : min_b; })
#define max(a, b)	({ __auto_type max_a = (a); __auto_type max_b = (b);	\
			   max_a > max_b ? max_a : max_b; })
#define min_t(type, a, b)	min((type)(a), (type)(b))
#define max_t(type, a, b)	max((type)(a), (type)(b))
#define clamp(value, low, high)	min(max(value, low), high)
#define clamp_t(type, value, low, high)	clamp((type)(value), (type)(low), (type)(high))

/* The place of the highest set bit, counted from 1; 0 if there is none. */
static inline int fls(unsigned int bits)
{
	return bits ? 32 - __builtin_clz(bits) : 0;
}

struct list_head {
	struct list_head *next, *prev;
};

static inline void INIT_LIST_HEAD(struct list_head *list)
{
	*list = (struct list_head){ list, list };
}

static inline bool list_empty(const struct list_head *list)
{
	return list->next == list;
}

static inline void list_add(struct list_head *entry, struct list_head *after)
{
	*entry = (struct list_head){ .next = after->next, .prev = after };
	entry->next->prev = entry;
	after->next = entry;
}

static inline void list_add_tail(struct list_head *entry, struct list_head *list)
{
	list_add(entry, list->prev);
}

static inline void list_del(struct list_head *entry)
{
	entry->prev->next = entry->next;
	entry->next->prev = entry->prev;
}

static inline void list_move(struct list_head *entry, struct list_head *list)
{
	list_del(entry);
	list_add(entry, list);
}

static inline void list_move_tail(struct list_head *entry, struct list_head *list)
{
	list_del(entry);
	list_add_tail(entry, list);
}

/* Moves all of @from to the front of @to. */
static inline void list_splice_init(struct list_head *from, struct list_head *to)
{
	if (list_empty(from))
		return;
	from->prev->next = to->next;
	to->next->prev = from->prev;
	from->next->prev = to;
	to->next = from->next;
	INIT_LIST_HEAD(from);
}

static inline void list_splice_tail_init(struct list_head *from, struct list_head *to)
{
	list_splice_init(from, to->prev);
}

#define list_entry				container_of
#define list_first_entry(list, type, field)	list_entry((list)->next, type, field)
#define list_last_entry(list, type, field)	list_entry((list)->prev, type, field)
#define list_next_entry(item, field)	list_entry((item)->field.next, __typeof__(*(item)), field)
#define list_first_entry_or_null(list, type, field) \
	(list_empty(list) ? NULL : list_first_entry(list, type, field))

#define list_for_each_entry(item, list, field)					\
	for (item = list_first_entry(list, __typeof__(*item), field);		\
	     &item->field != (list); item = list_next_entry(item, field))

#define list_for_each_entry_safe(item, after, list, field)			\
	for (item = list_first_entry(list, __typeof__(*item), field);		\
	     &item->field != (list) && (after = list_next_entry(item, field), true); item = after)

#endif /* CP_POLICY_ENV_H */
