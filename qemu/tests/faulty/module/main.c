// SPDX-License-Identifier: GPL-2.0-only
/* A module that misbehaves on request, to show that the harness notices. */
#include <linux/module.h>
#include <linux/slab.h>

static bool warn;
module_param(warn, bool, 0);

static unsigned int leaks;
module_param(leaks, uint, 0);

static void *last_leak;

static int __init faulty_init(void)
{
	WARN_ON(warn);
	while (leaks--)
		WRITE_ONCE(last_leak, kmalloc(64, GFP_KERNEL));
	return 0;
}
module_init(faulty_init);

MODULE_DESCRIPTION("Warns or leaks, to test the QEMU harness");
MODULE_LICENSE("GPL");
