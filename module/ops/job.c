// SPDX-License-Identifier: GPL-2.0-only
/* A process enters a named job by ioctl, so no cgroup has to be delegated to the user. */
#include <linux/capability.h>
#include <linux/sched/signal.h>

#include "ops/job.h"
#include "pool/core.h"
#include "pool/room.h"
#include "pool/stock.h"
#include "reclaim/reclaim.h"

/* Less would leave a job's threads fighting over a handful of frames. */
#define CP_MIN_BUDGET	(SZ_1M >> PAGE_SHIFT)
#define CP_MAX_NESTING	8

static bool cp_budget_is_set(const struct cp_budget *budget)
{
	return budget->min || budget->max || budget->room_max || budget->total;
}

static bool cp_budget_is_valid(const struct cp_budget *budget)
{
	unsigned long cap = min_not_zero(budget->max, budget->total);

	return !cap || (cap >= CP_MIN_BUDGET && cap >= budget->min);
}

static bool cp_job_has_budget(const struct cp_account *job, const struct cp_budget *budget)
{
	return job->min == budget->min && job->footprint.max == budget->max &&
	       job->room_max == budget->room_max && job->footprint.total == budget->total;
}

/* Frames give way to the rest, and leave it a little to grow into before the next look. */
static void cp_job_derive_max(struct cp_core *core, struct cp_account *job)
{
	struct cp_footprint *footprint = &job->footprint;
	long left = footprint->total - footprint->total / 32 - cp_account_pages_outside(job);
	unsigned long max = footprint->max;

	if (footprint->total)
		max = min_not_zero(max, (unsigned long)max_t(long, left, CP_MIN_BUDGET));
	WRITE_ONCE(job->max, max);
	cp_room_note_max(core, job);
}

/* Call when what @job has outside the pool has been measured.  Its misses do the rest. */
void cp_job_keep_total(struct cp_core *core, struct cp_account *job)
{
	for (; job->parent; job = job->parent) {
		if (!READ_ONCE(job->footprint.total))
			continue;
		spin_lock(&core->lock);
		cp_job_derive_max(core, job);
		spin_unlock(&core->lock);
	}
}

static void cp_job_note_excess(struct cp_account *job)
{
	struct cp_footprint *footprint = &job->footprint;
	bool exceeded = cp_account_pages_outside(job) > footprint->total;
	atomic_long_t *outside = footprint->outside;

	if (exceeded && !footprint->exceeded)
		pr_warn_ratelimited("job %s is over its budget with no frames: KiB anonymous %ld, shared %ld, page tables %ld, metadata %ld\n",
				    job->name,
				    atomic_long_read(&outside[CP_OUTSIDE_ANONYMOUS]) / SZ_1K,
				    atomic_long_read(&outside[CP_OUTSIDE_SHARED]) / SZ_1K,
				    atomic_long_read(&outside[CP_OUTSIDE_PAGE_TABLES]) / SZ_1K,
				    atomic_long_read(&outside[CP_OUTSIDE_METADATA]) / SZ_1K);
	footprint->exceeded = exceeded;
}

/* The same for all jobs, also those that take no more frames. */
void cp_jobs_keep_totals(struct cp_core *core)
{
	struct cp_account *job, *over = NULL;

	mutex_lock(&core->accounts_lock);
	cp_for_each_account(job, core) {
		if (!READ_ONCE(job->footprint.total))
			continue;
		cp_job_note_excess(job);
		spin_lock(&core->lock);
		cp_job_derive_max(core, job);
		if (!over && job->max && job->resident > job->max)
			over = cp_account_get(job);
		spin_unlock(&core->lock);
	}
	mutex_unlock(&core->accounts_lock);

	/* One at a time: the others' own misses, or the next call, bring them down. */
	if (over) {
		cp_reclaim_to_budget(core, over);
		cp_account_put(over);
	}
}

static int cp_job_set_budget(struct cp_core *core, struct cp_account *job,
			     const struct cp_budget *budget, bool admin)
{
	struct cp_pool *pool = &core->pools[CP_POOL_SMALL];
	struct cp_account *user = job->user;
	unsigned long user_min = user->min - job->min + budget->min;
	unsigned long all_min = core->guaranteed - job->min + budget->min;

	lockdep_assert_held(&core->lock);
	/* Its frames are under the global hand, where the budget could not find them. */
	if (!job->budgeted && job->resident)
		return -EBUSY;
	if (budget->max && budget->max / 2 < job->pinned)
		return -ENOSPC;
	if (budget->min > job->min &&
	    (all_min + pool->nr_pinned > cp_jobs_guarantee_limit(pool->nr_frames) ||
	     (user->max && user_min > user->max) ||
	     (!admin && user_min > pool->nr_frames / 2)))
		return -ENOSPC;

	core->guaranteed = all_min;
	user->min = user_min;
	job->budgeted = true;
	job->min = budget->min;
	job->room_max = budget->room_max;
	job->footprint.max = budget->max;
	job->footprint.total = budget->total;
	cp_job_derive_max(core, job);
	return 0;
}

/*
 * Finds or makes the job that the caller means by @name.  A cap is for all that a
 * job starts, so even root enters another job only within it.
 */
static struct cp_account *cp_job_named(struct cp_core *core, const char *name)
{
	struct cp_account *process = cp_account_find_process(core, task_tgid(current));
	struct cp_account *job, *parent = NULL;
	unsigned int depth = 0;

	for (job = process ? process->parent : NULL; job && job->parent; job = job->parent) {
		if (job->max || job->room_max)
			parent = process->parent;
		depth++;
	}
	parent = parent ? cp_account_get(parent) : cp_account_user(core, cp_account_uid());
	if (process)
		cp_account_put(process);
	if (IS_ERR(parent) || !strcmp(parent->name, name))
		return parent;

	job = parent->parent && depth >= CP_MAX_NESTING ? ERR_PTR(-EUSERS) :
							  cp_account_job(core, parent, name);
	cp_account_put(parent);
	return job;
}

static bool cp_job_admin(void)
{
	return ns_capable_noaudit(&init_user_ns, CAP_SYS_ADMIN);
}

/* The named job, if any, that the caller may neither leave nor change.  Only to compare. */
static struct cp_account *cp_job_confining(struct cp_core *core)
{
	struct cp_account *process = cp_account_find_process(core, task_tgid(current));
	struct cp_account *job = NULL;

	if (process) {
		job = !cp_job_admin() && process->parent->name[0] ? process->parent : NULL;
		cp_account_put(process);
	}
	return job;
}

/* Returns the job that the caller may enter by @name, with a reference and its @budget. */
struct cp_account *cp_job_prepare(struct cp_core *core, const char *name,
				  const struct cp_budget *budget)
{
	struct cp_account *job, *confining = cp_job_confining(core);
	bool admin = cp_job_admin();
	int err = 0;

	if (!cp_budget_is_valid(budget))
		return ERR_PTR(-EINVAL);

	/* Jobs that have ended give up their names and guarantees first. */
	if (mutex_lock_killable(&core->accounts_lock))
		return ERR_PTR(-EINTR);
	cp_stocks_drain(&core->pools[CP_POOL_SMALL]);
	cp_accounts_reap(core);
	mutex_unlock(&core->accounts_lock);

	job = cp_job_named(core, name);
	if (IS_ERR(job))
		return job;

	spin_lock(&core->lock);
	if (confining && confining != job)
		err = -EPERM;
	else if (cp_budget_is_set(budget) && !cp_job_has_budget(job, budget))
		err = confining ? -EPERM : cp_job_set_budget(core, job, budget, admin);
	spin_unlock(&core->lock);
	if (!err)
		return job;
	cp_account_put(job);
	return ERR_PTR(err);
}

int cp_job_join(struct cp_core *core, const char *name, const struct cp_budget *budget)
{
	struct cp_account *process, *job = cp_job_prepare(core, name, budget);

	if (IS_ERR(job))
		return PTR_ERR(job);
	process = cp_account_enter(core, job);
	if (!IS_ERR(process)) {
		cp_account_put(process);
		cp_reclaim_to_budget(core, job);
	}
	cp_account_put(job);
	return PTR_ERR_OR_ZERO(process);
}

/* The outermost job of that name, with a reference, or NULL. */
static struct cp_account *cp_job_find(struct cp_core *core, kuid_t uid, const char *name)
{
	struct cp_account *job, *found = NULL;

	mutex_lock(&core->accounts_lock);
	cp_accounts_reap(core);
	cp_for_each_account(job, core)
		if (!found && job->kind == CP_JOB && uid_eq(job->uid, uid) &&
		    !strcmp(job->name, name))
			found = cp_account_get(job);
	mutex_unlock(&core->accounts_lock);
	return found;
}

/* Replaces the budget of a running job, or gives it its first. */
int cp_job_limit(struct cp_core *core, kuid_t uid, const char *name, const struct cp_budget *budget)
{
	bool admin = cp_job_admin();
	struct cp_account *job;
	int err;

	if (!cp_budget_is_valid(budget))
		return -EINVAL;
	if (!admin && (cp_job_confining(core) || !uid_eq(uid, cp_account_uid())))
		return -EPERM;
	job = cp_job_find(core, uid, name);
	if (!job)
		return -ENOENT;

	err = mutex_lock_killable(&core->config_lock);
	if (!err) {
		bool moves = !job->budgeted;

		if (moves)
			cp_hands_suspend(core);
		spin_lock(&core->lock);
		job->budgeted = true;
		err = cp_job_set_budget(core, job, budget, admin);
		spin_unlock(&core->lock);
		if (moves)
			cp_hands_resume(core);
		mutex_unlock(&core->config_lock);
		cp_reclaim_to_budget(core, job);
	}
	cp_account_put(job);
	return err;
}

int cp_job_limit_user(struct cp_core *core, kuid_t uid, const struct cp_budget *budget)
{
	struct cp_account *user;
	int err = 0;

	if (!cp_budget_is_valid(budget))
		return -EINVAL;
	user = cp_account_user(core, uid);
	if (IS_ERR(user))
		return PTR_ERR(user);
	if (mutex_lock_killable(&core->config_lock)) {
		cp_account_put(user);
		return -EINTR;
	}

	cp_hands_suspend(core);
	spin_lock(&core->lock);
	if (budget->max && (budget->max < user->min || budget->max / 2 < user->pinned)) {
		err = -ENOSPC;
	} else {
		user->max = budget->max;
		user->room_max = budget->room_max;
		user->budgeted = budget->max;
		cp_room_note_max(core, user);
	}
	spin_unlock(&core->lock);
	cp_hands_resume(core);
	mutex_unlock(&core->config_lock);

	cp_reclaim_to_budget(core, user);
	cp_account_put(user);
	return err;
}
