// SPDX-License-Identifier: GPL-2.0-only
/* clockpool: memory that is paged through a fixed pool of frames.  See docs/design.md. */
#include <linux/module.h>

#include "api/device.h"
#include "balance/monitor.h"
#include "ops/lineage.h"
#include "ops/resize.h"
#include "params.h"
#include "pool/account.h"
#include "pool/core.h"
#include "pool/stock.h"
#include "reclaim/held.h"
#include "reclaim/reclaim.h"
#include "region/region.h"
#include "store/backing.h"
#include "store/slot.h"
#include "table/table.h"

static struct cp_core *cp_core;

static void cp_pool_init(struct cp_pool *pool, struct cp_core *core, enum cp_pool_id id)
{
	pool->core = core;
	pool->id = id;
	pool->order = id == CP_POOL_HUGE ? CP_HUGE_ORDER : 0;
	xa_init(&pool->chunks);
	INIT_LIST_HEAD(&pool->free);
	INIT_LIST_HEAD(&pool->retired);
	INIT_LIST_HEAD(&pool->unsorted);
	INIT_LIST_HEAD(&pool->held.list);
	INIT_LIST_HEAD(&pool->loans.list);
	INIT_LIST_HEAD(&pool->hands);
	cp_hand_init(&pool->hand, NULL);
	cp_slots_init(&pool->slots);
	cp_miss_queue_init(&pool->miss_queue);
	cp_reclaim_init(pool);
	cp_held_init(pool);
}

static void cp_core_init(struct cp_core *core, const struct cp_params *params)
{
	struct cp_pool *pool;

	core->mode = (struct cp_mode) {
		.one_at_a_time = params->exact,
		.fill_in_order = params->exact,
		.fetch_ahead = !params->exact,
		.map_around = !params->exact && !params->software_bits,
		.stock_frames = !params->exact,
		.skip_zeros = !params->exact,
		.bits_by_fault = params->software_bits,
		.flush_each_scan = params->exact && !params->software_bits,
		.flush_each_tick = !params->exact && !params->software_bits,
	};
	core->verify = params->verify;
	core->policy = params->policy;
	core->params = params->policy_params;
	core->hands_generation = 1;
	core->pause_limit_ms = 10 * MSEC_PER_SEC;
	core->starve_limit_ms = 10 * MSEC_PER_SEC;
	core->spin_limit_us = 500;
	core->discard = true;
	/* What is read then depends on the data, which encryption is meant to hide. */
	core->chase = !params->encrypt;

	mutex_init(&core->config_lock);
	mutex_init(&core->accounts_lock);
	mutex_init(&core->views_lock);
	mutex_init(&core->held_lock);
	init_rwsem(&core->hands_sem);
	spin_lock_init(&core->lock);
	init_waitqueue_head(&core->frame_wait);
	init_waitqueue_head(&core->loadctl.wait);
	INIT_LIST_HEAD(&core->accounts);
	INIT_LIST_HEAD(&core->views);
	cp_monitor_init(core);
	cp_for_each_pool(pool, core)
		cp_pool_init(pool, core, pool - core->pools);
}

/* Also undoes a start that got only part of the way. */
static void cp_core_destroy(struct cp_core *core)
{
	struct cp_pool *pool, *small = &core->pools[CP_POOL_SMALL];

	WRITE_ONCE(core->discard, false);
	if (small->tier)
		cp_spill_stop(small->tier);
	if (core->reclaim_wq)
		destroy_workqueue(core->reclaim_wq);
	if (core->backing)
		cp_channel_drain(&core->backing->channel);
	cp_monitor_exit(core);
	cp_stocks_destroy(small);
	cp_for_each_pool(pool, core)
		cp_held_exit(pool);
	cp_engine_destroy(core);
	cp_tier_destroy(small);
	cp_for_each_pool(pool, core)
		cancel_delayed_work_sync(&pool->slots.trim);
	if (core->backing)
		cp_backing_close(core->backing);

	cp_for_each_pool(pool, core) {
		cp_frames_exit(pool);
		cp_slots_exit(&pool->slots);
	}
	cp_accounts_exit(core);
	cp_tables_exit(core);
	free_percpu(core->stats);
	kvfree(core);
}

/* The 2 MiB slots come first, so that the others can grow at the end. */
static int cp_core_divide_backing(struct cp_core *core, const struct cp_params *params)
{
	struct cp_pool *small = &core->pools[CP_POOL_SMALL], *huge = &core->pools[CP_POOL_HUGE];
	u64 pages = core->backing->pages - core->backing->first_slot;
	u64 huge_slots = params->huge_backing >> PMD_SHIFT;

	if (!params->huge_backing)
		huge_slots = pages * huge->nr_frames / cp_core_pages(core);
	if (huge_slots << CP_HUGE_ORDER > pages)
		return -ENOSPC;

	huge->slots.base = core->backing->first_slot;
	small->slots.base = huge->slots.base + (huge_slots << CP_HUGE_ORDER);
	return cp_resize_slots(huge, huge_slots) ?:
	       cp_resize_slots(small, core->backing->pages - small->slots.base);
}

static int cp_core_populate(struct cp_core *core, const struct cp_params *params)
{
	int id, err;

	core->stats = alloc_percpu(struct cp_stats);
	core->reclaim_wq = alloc_workqueue("clockpool-reclaim", WQ_UNBOUND | WQ_MEM_RECLAIM, 0);
	err = core->stats && core->reclaim_wq ? cp_tables_init(core) : -ENOMEM;
	if (!err && core->mode.stock_frames)
		err = cp_stocks_create(&core->pools[CP_POOL_SMALL]);

	/* 2 MiB frames first, while memory is least broken up. */
	for (id = CP_NR_POOLS - 1; !err && id >= 0; id--)
		if (params->frames[id])
			err = cp_resize_frames(&core->pools[id], params->frames[id]);
	if (!err && core->backing)
		err = cp_core_divide_backing(core, params);
	if (!err && params->compress)
		err = cp_tier_create(&core->pools[CP_POOL_SMALL], params->compress,
				     params->compress_all);
	return err ?: cp_engine_create(core);
}

static int cp_core_start(struct cp_core *core)
{
	int err;

	err = cp_regions_init(core);
	if (err)
		return err;
	err = cp_lineage_init(core);
	if (err)
		goto out_regions;
	err = cp_device_register(core);
	if (!err)
		return 0;

	cp_lineage_exit(core);
out_regions:
	cp_regions_exit(core);
	return err;
}

static int __init cp_init(void)
{
	struct cp_backing *backing = NULL;
	struct cp_params params;
	int err;

	err = cp_params_parse(&params);
	if (err)
		return err;
	cp_core = kvzalloc(sizeof(*cp_core), GFP_KERNEL);
	if (!cp_core) {
		pr_err("cannot start: out of memory\n");
		return -ENOMEM;
	}
	cp_core_init(cp_core, &params);

	if (params.backing)
		backing = cp_backing_open(params.backing, params.force, params.encrypt);
	if (IS_ERR(backing)) {
		cp_core_destroy(cp_core);
		return PTR_ERR(backing);
	}
	cp_core->backing = backing;

	err = cp_core_populate(cp_core, &params) ?: cp_core_start(cp_core);
	if (!err)
		return 0;
	if (err == -ENOSPC)
		pr_err("huge_backing is larger than the backing\n");
	else if (err == -ENOMEM)
		pr_err("cannot start: out of memory\n");
	else
		pr_err("cannot start: %pe\n", ERR_PTR(err));
	cp_core_destroy(cp_core);
	return err;
}

static void __exit cp_exit(void)
{
	cp_device_unregister(cp_core);
	cp_lineage_exit(cp_core);
	cp_regions_exit(cp_core);
	cp_core_destroy(cp_core);
}

module_init(cp_init);
module_exit(cp_exit);

MODULE_DESCRIPTION("Memory paged through a fixed pool of frames");
MODULE_LICENSE("GPL");
