// SPDX-License-Identifier: GPL-2.0-only
/* /sys/class/misc/clockpool/ */
#include <linux/device.h>

#include "api/device.h"
#include "ops/resize.h"
#include "pool/core.h"
#include "pool/stock.h"
#include "reclaim/held.h"
#include "store/backing.h"
#include "store/slot.h"
#include "table/table.h"

/* A number that is read by get(), and written, if it can be, by set(). */
struct cp_number {
	struct device_attribute attribute;
	u64 (*get)(struct cp_core *core, unsigned long which);
	int (*set)(struct cp_core *core, unsigned long which, u64 value);
	unsigned long which;
	u64 min, max;
};

static const char * const cp_scope_names[] = {
	[CP_SCOPE_GLOBAL] = "global",
	[CP_SCOPE_PROCESS] = "process",
	[CP_SCOPE_JOB] = "job",
};

static const char * const cp_state_names[] = {
	[CP_IDLE] = "idle",
	[CP_HEALTHY] = "healthy",
	[CP_THRASHING] = "thrashing",
};

static u64 cp_get_stat(struct cp_core *core, unsigned long stat)
{
	return cp_stat_read(core->stats, stat);
}

static u64 cp_get_frames(struct cp_core *core, unsigned long id)
{
	return READ_ONCE(core->pools[id].nr_frames);
}

static int cp_set_frames(struct cp_core *core, unsigned long id, u64 frames)
{
	return cp_resize_frames(&core->pools[id], frames);
}

static u64 cp_get_free_frames(struct cp_core *core, unsigned long id)
{
	struct cp_pool *pool = &core->pools[id];

	cp_stocks_drain(pool);
	/* Count those that have been let go since the last review. */
	if (READ_ONCE(pool->held.nr))
		cp_held_review(pool);
	return min(READ_ONCE(pool->nr_free), READ_ONCE(pool->nr_frames));
}

static u64 cp_get_slots(struct cp_core *core, unsigned long id)
{
	return READ_ONCE(core->pools[id].slots.nr);
}

static int cp_set_slots(struct cp_core *core, unsigned long id, u64 slots)
{
	return cp_resize_backing(core, slots == U64_MAX ? 0 : slots);
}

static u64 cp_get_free_slots(struct cp_core *core, unsigned long id)
{
	return cp_slots_unused(&core->pools[id].slots);
}

static u64 cp_get_room(struct cp_core *core, unsigned long id)
{
	return READ_ONCE(core->pools[id].room.total);
}

static u64 cp_get_free_room(struct cp_core *core, unsigned long id)
{
	return max_t(long, cp_get_room(core, id) - READ_ONCE(core->pools[id].room.used), 0);
}

/* @field is the offset of an unsigned long in a pool. */
static u64 cp_get_sum(struct cp_core *core, unsigned long field)
{
	struct cp_pool *pool;
	u64 sum = 0;

	cp_for_each_pool(pool, core)
		sum += READ_ONCE(*(unsigned long *)((void *)pool + field));
	return sum;
}

/* @field is the offset of an unsigned long in the tier. */
static u64 cp_get_tier(struct cp_core *core, unsigned long field)
{
	void *tier = core->pools[CP_POOL_SMALL].tier;

	return tier ? READ_ONCE(*(unsigned long *)(tier + field)) : 0;
}

static u64 cp_get_metadata(struct cp_core *core, unsigned long unused)
{
	u64 bytes = sizeof(*core) + cp_tables_metadata(core) + cp_engine_metadata(core);
	struct cp_pool *pool;

	cp_for_each_pool(pool, core)
		bytes += cp_pool_metadata(pool) + cp_stocks_metadata(pool) +
			 (pool->tier ? cp_tier_metadata(pool->tier) : 0);
	return bytes;
}

/* @field is the offset of an unsigned int in the core. */
static u64 cp_get_setting(struct cp_core *core, unsigned long field)
{
	return READ_ONCE(*(unsigned int *)((void *)core + field));
}

static int cp_set_setting(struct cp_core *core, unsigned long field, u64 value)
{
	WRITE_ONCE(*(unsigned int *)((void *)core + field), value);
	return 0;
}

/* For a setting that the hands depend on. */
static int cp_set_for_hands(struct cp_core *core, unsigned long field, u64 value)
{
	cp_hands_suspend(core);
	cp_set_setting(core, field, value);
	cp_hands_resume(core);
	return 0;
}

static ssize_t cp_number_show(struct device *device, struct device_attribute *attribute, char *buf)
{
	struct cp_number *number = container_of(attribute, struct cp_number, attribute);

	return sysfs_emit(buf, "%llu\n", number->get(cp_device_core(device), number->which));
}

static ssize_t cp_number_store(struct device *device, struct device_attribute *attribute,
			       const char *buf, size_t length)
{
	struct cp_number *number = container_of(attribute, struct cp_number, attribute);
	struct cp_core *core = cp_device_core(device);
	u64 value = number->max;
	int err;

	if (!(number->set == cp_set_slots && sysfs_streq(buf, "max")) &&
	    (kstrtou64(buf, 10, &value) || value < number->min || value > number->max))
		return -EINVAL;
	if (mutex_lock_killable(&core->config_lock))
		return -EINTR;
	err = number->set(core, number->which, value);
	mutex_unlock(&core->config_lock);
	return err ?: length;
}

static ssize_t cp_choice_emit(char *buf, ssize_t at, const char *name, bool chosen, bool last)
{
	return at + sysfs_emit_at(buf, at, chosen ? "[%s]%c" : "%s%c", name, last ? '\n' : ' ');
}

static ssize_t policy_show(struct device *device, struct device_attribute *attribute, char *buf)
{
	const struct cp_policy_ops *const *ops, *chosen = READ_ONCE(cp_device_core(device)->policy);
	ssize_t at = 0;

	for (ops = cp_policies; *ops; ops++)
		at = cp_choice_emit(buf, at, (*ops)->name, *ops == chosen, !ops[1]);
	return at;
}

static ssize_t policy_store(struct device *device, struct device_attribute *attribute,
			    const char *buf, size_t length)
{
	const struct cp_policy_ops *ops = cp_policy_find(buf);
	struct cp_core *core = cp_device_core(device);

	if (!ops)
		return -EINVAL;
	cp_hands_suspend(core);
	WRITE_ONCE(core->policy, ops);
	cp_hands_resume(core);
	return length;
}

static ssize_t scope_show(struct device *device, struct device_attribute *attribute, char *buf)
{
	unsigned int i, chosen = READ_ONCE(cp_device_core(device)->scope);
	ssize_t at = 0;

	for (i = 0; i < ARRAY_SIZE(cp_scope_names); i++)
		at = cp_choice_emit(buf, at, cp_scope_names[i], i == chosen,
				    i == ARRAY_SIZE(cp_scope_names) - 1);
	return at;
}

static ssize_t scope_store(struct device *device, struct device_attribute *attribute,
			   const char *buf, size_t length)
{
	int scope = sysfs_match_string(cp_scope_names, buf);

	if (scope < 0)
		return scope;
	cp_set_for_hands(cp_device_core(device), offsetof(struct cp_core, scope), scope);
	return length;
}

static ssize_t compress_show(struct device *device, struct device_attribute *attribute, char *buf)
{
	struct cp_tier *tier = cp_device_core(device)->pools[CP_POOL_SMALL].tier;
	enum cp_algorithm algorithm = tier ? tier->algorithm : CP_COMPRESS_OFF;

	return sysfs_emit(buf, "%s\n", cp_algorithm_names[algorithm]);
}

static ssize_t state_show(struct device *device, struct device_attribute *attribute, char *buf)
{
	enum cp_state state = READ_ONCE(cp_device_core(device)->monitor.state);

	return sysfs_emit(buf, "%s\n", cp_state_names[state]);
}

static ssize_t backing_show(struct device *device, struct device_attribute *attribute, char *buf)
{
	struct cp_backing *backing = cp_device_core(device)->backing;
	char *space, *path;
	ssize_t length;

	if (!backing)
		return sysfs_emit(buf, "\n");
	space = kmalloc(PATH_MAX, GFP_KERNEL);
	if (!space)
		return -ENOMEM;
	path = file_path(backing->file, space, PATH_MAX);
	length = PTR_ERR_OR_ZERO(path) ?: sysfs_emit(buf, "%s\n", path);
	kfree(space);
	return length;
}

static DEVICE_ATTR_RW(policy);
static DEVICE_ATTR_RW(scope);
static DEVICE_ATTR_RO(compress);
static DEVICE_ATTR_RO(state);
static DEVICE_ATTR_RO(backing);

#define CP_NUMBER(_name, _mode, _store, ...) \
	(&((struct cp_number) { \
		.attribute = __ATTR(_name, _mode, cp_number_show, _store), __VA_ARGS__ \
	}).attribute.attr)
#define CP_RO(name, getter, arg) \
	CP_NUMBER(name, 0444, NULL, .get = getter, .which = arg)
#define CP_RW(name, getter, setter, arg, least, most) \
	CP_NUMBER(name, 0644, cp_number_store, .get = getter, .set = setter, .which = arg, \
		  .min = least, .max = most)
#define CP_SETTING(name, field, setter, least, most) \
	CP_RW(name, cp_get_setting, setter, offsetof(struct cp_core, field), least, most)
#define CP_STAT(name, stat)	CP_RO(name, cp_get_stat, CP_STAT_##stat)

static struct attribute *cp_attributes[] = {
	CP_RW(frames, cp_get_frames, cp_set_frames, CP_POOL_SMALL, CP_MIN_FRAMES, U64_MAX),
	CP_RO(free_frames, cp_get_free_frames, CP_POOL_SMALL),
	CP_RW(slots, cp_get_slots, cp_set_slots, CP_POOL_SMALL, 1, U64_MAX),
	CP_RO(free_slots, cp_get_free_slots, CP_POOL_SMALL),
	CP_RO(room, cp_get_room, CP_POOL_SMALL),
	CP_RO(free_room, cp_get_free_room, CP_POOL_SMALL),
	CP_RO(huge_frames, cp_get_frames, CP_POOL_HUGE),
	CP_RO(huge_free_frames, cp_get_free_frames, CP_POOL_HUGE),
	CP_RO(huge_slots, cp_get_slots, CP_POOL_HUGE),
	CP_RO(huge_free_slots, cp_get_free_slots, CP_POOL_HUGE),
	CP_RO(huge_room, cp_get_room, CP_POOL_HUGE),
	CP_RO(huge_free_room, cp_get_free_room, CP_POOL_HUGE),
	CP_RO(pinned_frames, cp_get_sum, offsetof(struct cp_pool, nr_pinned)),
	CP_RO(held_frames, cp_get_sum, offsetof(struct cp_pool, held.nr_long)),
	CP_RO(loaned_frames, cp_get_sum, offsetof(struct cp_pool, loans.nr)),
	CP_RO(compressed_frames, cp_get_sum, offsetof(struct cp_pool, nr_packed)),
	CP_RO(compressed_pages, cp_get_tier, offsetof(struct cp_tier, nr_pages)),
	CP_RO(metadata_bytes, cp_get_metadata, 0),
	CP_SETTING(chances, params.chances, cp_set_setting, 0, CP_MAX_CHANCES),
	CP_SETTING(seed, params.seed, cp_set_for_hands, 0, U32_MAX),
	CP_SETTING(load_control, load_control, cp_set_for_hands, 0, 1),
	CP_SETTING(pause_limit_ms, pause_limit_ms, cp_set_setting, 500, 600000),
	CP_SETTING(starve_limit_ms, starve_limit_ms, cp_set_setting, 100, 600000),
	CP_SETTING(spin_limit_us, spin_limit_us, cp_set_setting, 0, 1000),
	CP_SETTING(discard, discard, cp_set_setting, 0, 1),
	CP_SETTING(chase, chase, cp_set_setting, 0, 1),
	&dev_attr_policy.attr,
	&dev_attr_scope.attr,
	&dev_attr_compress.attr,
	&dev_attr_state.attr,
	&dev_attr_backing.attr,
	NULL
};

static struct attribute *cp_stat_attributes[] = {
	CP_STAT(misses, MISSES),
	CP_STAT(refaults, REFAULTS),
	CP_STAT(evictions, EVICTIONS),
	CP_STAT(page_ins, PAGE_INS),
	CP_STAT(page_outs, PAGE_OUTS),
	CP_STAT(reads, READS),
	CP_STAT(writes, WRITES),
	CP_STAT(scanned, SCANNED),
	CP_STAT(laps, LAPS),
	CP_STAT(zero_pages, ZERO_PAGES),
	CP_STAT(copies, COPIES),
	CP_STAT(readahead, READAHEAD),
	CP_STAT(readahead_unused, READAHEAD_UNUSED),
	CP_STAT(read_errors, READ_ERRORS),
	CP_STAT(write_errors, WRITE_ERRORS),
	CP_STAT(verify_errors, VERIFY_ERRORS),
	CP_STAT(compressions, COMPRESSIONS),
	CP_STAT(decompressions, DECOMPRESSIONS),
	CP_STAT(incompressible, INCOMPRESSIBLE),
	CP_STAT(spills, SPILLS),
	CP_STAT(discarded, DISCARDED),
	CP_STAT(stock_hits, STOCK_HITS),
	CP_STAT(chased, CHASED),
	CP_STAT(sigbus, SIGBUS),
	CP_STAT(refusals, REFUSALS),
	CP_STAT(escapes, ESCAPES),
	CP_STAT(stall_us, STALL_US),
	CP_STAT(pauses, PAUSES),
	CP_STAT(paused_us, PAUSED_US),
	NULL
};

static const struct attribute_group cp_group = {
	.attrs = cp_attributes,
};

static const struct attribute_group cp_stat_group = {
	.name = "stats",
	.attrs = cp_stat_attributes,
};

const struct attribute_group *cp_sysfs_groups[] = { &cp_group, &cp_stat_group, NULL };
