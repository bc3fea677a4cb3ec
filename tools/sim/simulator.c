// SPDX-License-Identifier: GPL-2.0-only
#include "simulator.h"

#include <strings.h>

#include "alloc.h"

/* As the module sizes its rounds of reclaim. */
#define FRAMES_PER_VICTIM	64
#define PREFETCH_AHEAD		16

static const struct sim_ideal *const ideals[] = { &sim_lru, &sim_opt, NULL };

const struct cp_policy_ops *sim_policy_at(unsigned int index)
{
	for (const struct cp_policy_ops *const *ops = cp_policies; *ops; ops++)
		if (!index--)
			return *ops;
	for (const struct sim_ideal *const *ideal = ideals; *ideal; ideal++)
		if (!index--)
			return &(*ideal)->ops;
	return NULL;
}

const struct cp_policy_ops *sim_policy_find(const char *name)
{
	for (unsigned int i = 0; sim_policy_at(i); i++)
		if (!strcasecmp(sim_policy_at(i)->name, name))
			return sim_policy_at(i);
	return NULL;
}

static const struct sim_ideal *ideal_of(const struct cp_policy_ops *ops)
{
	for (const struct sim_ideal *const *ideal = ideals; *ideal; ideal++)
		if (ops == &(*ideal)->ops)
			return *ideal;
	return NULL;
}

bool sim_policy_foresees(const struct cp_policy_ops *ops)
{
	const struct sim_ideal *ideal = ideal_of(ops);

	return ideal && ideal->foresees;
}

struct sim_pool *sim_pool_new(const struct sim_config *config)
{
	struct sim_pool *pool = sim_alloc(1, sizeof(*pool));
	u32 batch = config->batch;

	pool->ideal = ideal_of(config->ops);
	if (batch == SIM_BATCH_AUTO)
		batch = min(config->frames / FRAMES_PER_VICTIM, (u32)CP_POLICY_BATCH);
	pool->config = *config;
	pool->config.batch = pool->ideal ? 1 : clamp(batch, 1U, config->frames);
	pool->frames = sim_alloc(config->frames, sizeof(*pool->frames));
	pool->freed = sim_alloc(pool->config.batch, sizeof(*pool->freed));
	pool->policy.params = &pool->config.params;
	pool->policy.capacity = config->frames;
	config->ops->init(&pool->policy);
	return pool;
}

void sim_pool_free(struct sim_pool *pool)
{
	if (pool->ideal && pool->ideal->release)
		pool->ideal->release(&pool->policy);
	free(pool->frames);
	free(pool->freed);
	free(pool->pages);
	free(pool->history);
	free(pool);
}

void sim_pool_expect(struct sim_pool *pool, u32 nr_pages)
{
	size_t capacity = pool->page_capacity;

	pool->pages = sim_grow(pool->pages, &capacity, nr_pages, sizeof(*pool->pages));
	pool->history = sim_grow(pool->history, &pool->page_capacity, nr_pages, sizeof(u64));
	for (; pool->nr_pages < nr_pages; pool->nr_pages++) {
		pool->pages[pool->nr_pages] = (struct sim_page){ .frame = SIM_NO_FRAME };
		pool->history[pool->nr_pages] = 0;
	}
}

static struct sim_frame *frame_of(struct cp_policy_node *node)
{
	return container_of(node, struct sim_frame, node);
}

static void clean(struct sim_pool *pool, struct sim_page *page)
{
	pool->counts.page_outs += page->dirty;
	page->stored |= page->dirty;
	page->dirty = false;
}

static void evict(struct sim_pool *pool, struct sim_frame *frame)
{
	const struct cp_policy_ops *ops = pool->config.ops;
	struct sim_page *page = &pool->pages[frame->id];

	pool->policy.nr_frames--;
	if (ops->history)
		pool->history[frame->id] = ops->history(&pool->policy, &frame->node);
	pool->victim = (struct sim_victim){ frame->id, page->frame, page->dirty, pool->policy.why };
	pool->counts.evictions++;
	pool->freed[pool->nr_freed++] = page->frame;
	clean(pool, page);
	page->frame = SIM_NO_FRAME;
	frame->used = false;
}

static void judge(struct sim_pool *pool, struct sim_frame *frame)
{
	const struct cp_policy_ops *ops = pool->config.ops;
	struct sim_page *page = &pool->pages[frame->id];
	unsigned int sample = page->dirty ? CP_SAMPLE_DIRTY : 0;

	if (!ops->blind) {
		sample |= page->accessed ? CP_SAMPLE_ACCESSED : 0;
		page->accessed = false;
	}
	pool->counts.scanned++;

	switch (ops->judge(&pool->policy, &frame->node, sample)) {
	case CP_KEEP:
		break;
	case CP_CLEAN:
		clean(pool, page);
		break;
	case CP_EVICT:
		evict(pool, frame);
		break;
	}
}

static void reclaim(struct sim_pool *pool)
{
	const struct cp_policy_ops *ops = pool->config.ops;
	struct cp_policy_node *nodes[CP_POLICY_BATCH];

	while (pool->nr_freed < pool->config.batch) {
		u32 wanted = min(pool->config.batch - pool->nr_freed, (u32)CP_POLICY_BATCH);
		u32 count;

		for (count = 0; count < wanted; count++) {
			nodes[count] = ops->next(&pool->policy);
			if (!nodes[count])
				break;
		}
		if (!count)
			errx(EXIT_FAILURE, "%s offers none of its %u frames", ops->name,
			     pool->policy.nr_frames);
		for (u32 i = 0; i < count; i++)
			judge(pool, frame_of(nodes[i]));
	}
}

static u32 take_frame(struct sim_pool *pool)
{
	u32 frame;

	if (pool->policy.nr_frames == pool->config.frames)
		reclaim(pool);
	frame = pool->nr_freed ? pool->freed[--pool->nr_freed] : pool->cursor;
	pool->cursor = frame + 1 == pool->config.frames ? 0 : frame + 1;
	return frame;
}

static void bring_in(struct sim_pool *pool, u32 id)
{
	u32 number = take_frame(pool);
	struct sim_frame *frame = &pool->frames[number];

	frame->id = id;
	frame->used = true;
	pool->pages[id].frame = number;
	pool->policy.nr_frames++;
	pool->config.ops->insert(&pool->policy, &frame->node,
				 pool->config.ops->history ? pool->history[id] : 0,
				 CP_ARRIVAL_MISS);
}

void sim_pool_preload(struct sim_pool *pool, struct sim_ref ref, bool accessed, u64 next_use)
{
	sim_pool_run(pool, &ref, &next_use, 1);
	pool->pages[ref.id].accessed = accessed;
	pool->counts = (struct sim_counts){};
}

void sim_pool_run(struct sim_pool *pool, const struct sim_ref *refs, const u64 *next_uses,
		  size_t count)
{
	for (size_t i = 0; i < count; i++) {
		struct sim_page *page = &pool->pages[refs[i].id];

		if (i + PREFETCH_AHEAD < count)
			__builtin_prefetch(&pool->pages[refs[i + PREFETCH_AHEAD].id]);
		if (page->frame == SIM_NO_FRAME) {
			pool->counts.misses++;
			pool->counts.page_ins += page->stored;
			bring_in(pool, refs[i].id);
		}
		page->accessed = true;
		page->dirty |= refs[i].write;
		if (pool->ideal)
			pool->ideal->use(&pool->policy, &pool->frames[page->frame].node,
					 next_uses ? next_uses[i] : 0);
	}
	pool->counts.references += count;
}

u32 sim_pool_hand(struct sim_pool *pool)
{
	struct cp_policy_node *node;

	if (!pool->config.ops->peek)
		return SIM_NO_FRAME;
	if (pool->policy.nr_frames + pool->nr_freed < pool->config.frames)
		return pool->cursor;
	node = pool->config.ops->peek(&pool->policy);
	return node ? frame_of(node) - pool->frames : SIM_NO_FRAME;
}

u32 sim_pool_mark(const struct sim_pool *pool, u32 frame)
{
	const struct cp_policy_ops *ops = pool->config.ops;

	return ops->mark && pool->frames[frame].used ? ops->mark(&pool->frames[frame].node) : 0;
}
