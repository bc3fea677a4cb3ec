# SPDX-License-Identifier: GPL-2.0-only
"""The suites for file regions, an encrypted backing and 2 MiB frames."""

import os
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from .contenders import (BACKING_FACTOR, SWAP_NONE, SWAP_WIDEST, Anonymous, Clockpool,
                         ClockpoolFile, ClockpoolHuge, Contender, MappedFile, Swap, Tuning,
                         load_pool)
from .race import HEATS, Race
from .session import Session
from .system import MIB, SECTOR, Disk, Partition, run
from .worker import Worker
from .workloads import BY_NAME, PAGING, RANDSYNC, REGION, RESIDENT


def files(session: Session) -> None:
    budget, size = session.budget, REGION * session.budget
    with ExitStack() as stack:
        disk = Disk(stack, session.device)
        pool = load_pool(stack, session, disk, MIB, budget)
        contenders = [ClockpoolFile(stack, session, pool, disk, size, budget),
                      MappedFile(stack, session, disk, size, budget)]
        # No time limit: a slice cut short would spread its msync over fewer writes.
        Race(session, contenders, budget, [1], limit_s=30).run(
            [BY_NAME["seqread"], BY_NAME["randread"], RANDSYNC])


class CryptSwap(Swap):
    """Swap on dm-crypt, with the pool's cipher, with and without dm-crypt's queues."""

    DIRECT = ", no queues"
    scan_tunings = [*Swap.scan_tunings, replace(SWAP_WIDEST, name=SWAP_WIDEST.name + DIRECT)]
    random_tunings = [replace(SWAP_NONE, name=SWAP_NONE.name + DIRECT), *Swap.random_tunings]

    def __init__(self, stack: ExitStack, session: Session, partition: Partition, size: int,
                 budget: int) -> None:
        sectors = int(partition.stat.with_name("size").read_text())
        self.table = (f"0 {sectors} crypt aes-xts-plain64 {os.urandom(64).hex()} 0 "
                      f"{partition.device} 0")
        self.direct = False
        run("modprobe", "-a", "dm-crypt", "xts")
        self.dmsetup("create")
        stack.callback(run, "dmsetup", "remove", "--noudevsync", "bench")
        run("dmsetup", "mknodes", "bench")
        super().__init__(stack, session, partition, size, budget, "/dev/mapper/bench")

    def dmsetup(self, command: str) -> None:
        flags = [f"sector_size:{8 * SECTOR}"]
        if self.direct:
            flags += ["no_read_workqueue", "no_write_workqueue"]
        table = Path("/run/bench-table")
        table.write_text(f"{self.table} {len(flags)} {' '.join(flags)}\n")
        run("dmsetup", "--noudevsync", command, "bench", table)

    def tune(self, tuning: Tuning) -> Worker:
        if self.direct != tuning.name.endswith(self.DIRECT):
            self.direct = not self.direct
            self.dmsetup("reload")
            run("dmsetup", "--noudevsync", "resume", "bench")
        return super().tune(tuning)


def crypt(session: Session) -> None:
    # The cipher makes every miss dear, and half the size halves the warm-up.
    budget = session.budget // 2
    size = REGION * budget
    with ExitStack() as stack:
        disk = Disk(stack, session.device)
        partition = disk.partition(int(size * BACKING_FACTOR))
        swap = CryptSwap(stack, session, partition, size, budget)
        pool = load_pool(stack, session, disk, size, budget, "encrypt=1")
        contenders = [Clockpool(stack, session, pool, size, budget), swap]
        Race(session, contenders, budget, [1], length=0.5, limit_s=0.5).run(PAGING)


def huge(session: Session) -> None:
    budget = session.budget
    for size, workloads in ((REGION * budget, [BY_NAME["seqwrite"], BY_NAME["seqread"]]),
                            (int(RESIDENT.span * budget), [RESIDENT])):
        with ExitStack() as stack:
            pool = load_pool(stack, session, Disk(stack, session.device), 2 * REGION * budget,
                             budget, f"huge_size={budget // MIB - 2}M")
            large = ClockpoolHuge(stack, session, pool, size, budget)
            small = Clockpool(stack, session, pool, size, budget)
            large.shares_partition = small.shares_partition = True
            contenders: list[Contender] = [large, small]
            if size < budget:
                contenders.append(Anonymous(stack, session, True, size))
            Race(session, contenders, budget, [1], HEATS[:1]).run(workloads)
