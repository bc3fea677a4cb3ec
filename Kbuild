# SPDX-License-Identifier: GPL-2.0-only
obj-m := clockpool.o

clockpool-y := $(addprefix module/, \
	main.o params.o device.o ioctl.o report.o sysfs.o check.o \
	mapping.o gap.o clone.o drop.o reserve.o pin.o \
	fault.o around.o page.o access.o turn.o readahead.o fetch.o \
	reclaim.o scan.o flush.o evict.o writeback.o held.o loan.o \
	monitor.o loadctl.o share.o resize.o \
	region.o table.o entry.o rmap.o job.o account.o hand.o frame.o room.o slot.o stats.o \
	backing/backing.o backing/header.o backing/extent.o backing/source.o \
	backing/io.o backing/bio.o backing/engine.o backing/crypt.o backing/uncache.o)
clockpool-y += $(patsubst $(src)/%.c,%.o,$(sort $(wildcard $(src)/module/policy/*.c)))

ccflags-y := -I$(src)/module -I$(src)/include/uapi
ccflags-y += -D'pr_fmt(fmt)=KBUILD_MODNAME ": " fmt'
