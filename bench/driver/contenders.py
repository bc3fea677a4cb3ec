# SPDX-License-Identifier: GPL-2.0-only
"""The kinds of memory that race. Each keeps one filled region for a whole suite."""

from contextlib import ExitStack
from dataclasses import dataclass

from .pool import Pool
from .session import Session
from .system import MIB, PAGE, BenchError, Cgroup, Disk, Partition, field, put, swap_on
from .worker import Counts, Slice, Worker
from .workloads import Workload

# Linux stops keeping slots for clean pages once swap is half full.
BACKING_FACTOR = 2.25


@dataclass(frozen=True)
class Tuning:
    """One way to set a peer up: files to write, and advice for its mapping."""

    name: str
    settings: tuple[tuple[str, int], ...] = ()
    advice: str = ""

    def apply(self) -> None:
        for path, value in self.settings:
            put(path, value)


def swap_tuning(cluster: int, by_address: bool = True) -> Tuning:
    return Tuning(f"page-cluster={cluster}" + ("" if by_address else " by slot"),
                  (("/proc/sys/vm/page-cluster", cluster),
                   ("/sys/kernel/mm/swap/vma_ra_enabled", by_address)))


SWAP_NONE, SWAP_DEFAULT = swap_tuning(0), swap_tuning(3)
# Read-ahead by address stops at page-cluster=5.
SWAP_RAISED, SWAP_WIDEST = swap_tuning(5), swap_tuning(8, by_address=False)


class Contender:
    """By itself, memory with no limit and no disk."""

    peer = False
    # What is worth a trial, the likely winner first.
    scan_tunings = random_tunings = [Tuning("")]
    check_tuning = Tuning("")

    def __init__(self, stack: ExitStack, session: Session, name: str, kind: str,
                 size: int) -> None:
        self.session = session
        self.name = name
        self.kind = kind
        self.size = size
        self.cgroup: Cgroup | None = None
        self.options: dict[str, object] = {"threads": max(session.threads)}
        self.worker: Worker | None = None
        self.tuning = self.check_tuning
        self.last: Workload | None = None
        self.fill_advice = ""
        # Subclasses get here last, so the worker ends before what it uses.
        stack.callback(self.close)

    def count_io(self, partition: Partition) -> None:
        self.options["stat"] = partition.stat

    def tunings(self, workload: Workload) -> list[Tuning]:
        return self.scan_tunings if workload.sequential else self.random_tunings

    def dirty_bytes(self) -> int:
        """What must still be written before its frames can be reused."""
        return 0

    def suits(self, workload: Workload) -> bool:
        return True

    def ready(self) -> Worker:
        """The worker, started and filled first if there is none."""
        if not self.worker:
            self.worker = Worker(self.kind, self.size // PAGE, self.cgroup, **self.options)
            if self.fill_advice:
                self.worker.ask(f"advise {self.fill_advice}")
            self.worker.ask("fill")
        return self.worker

    def tune(self, tuning: Tuning) -> Worker:
        worker = self.ready()
        tuning.apply()
        if tuning.advice:
            worker.ask(f"advise {tuning.advice}")
        return worker

    def play(self, part: Slice) -> Counts:
        return self.tune(self.tuning).play(part)

    def check(self) -> None:
        if self.worker:
            counts = self.tune(self.check_tuning).ask("check")
            self.session.record("check", contender=self.name, **counts)

    def close(self) -> None:
        if self.worker:
            self.worker.close()
        self.worker = self.last = None


class Anonymous(Contender):
    def __init__(self, stack: ExitStack, session: Session, huge: bool, size: int) -> None:
        super().__init__(stack, session, "thp" if huge else "anonymous", "anonymous", size)
        self.fill_advice = "huge" if huge else "small"

    def play(self, part: Slice) -> Counts:
        huge = field(f"/proc/{self.ready().process.pid}/smaps_rollup", "AnonHugePages:")
        if self.fill_advice == "huge" and huge * 1024 < self.size:
            raise BenchError("the guest gave too few transparent huge pages")
        return super().play(part)


class BareDisk(Contender):
    def __init__(self, stack: ExitStack, session: Session, disk: Disk, size: int) -> None:
        partition = disk.partition(size, prewrite=False)
        super().__init__(stack, session, "disk", "disk", size)
        self.options["path"] = partition.device
        self.count_io(partition)

    def suits(self, workload: Workload) -> bool:
        return workload.name in ("seqread", "seqwrite", "randread", "randwrite")


class Swap(Contender):
    peer = True
    scan_tunings = [SWAP_WIDEST, SWAP_RAISED, SWAP_DEFAULT]
    random_tunings = [SWAP_NONE, SWAP_DEFAULT]
    check_tuning = SWAP_RAISED

    def __init__(self, stack: ExitStack, session: Session, partition: Partition, size: int,
                 budget: int, device: str = "") -> None:
        swap_on(stack, device or partition.device)
        cgroup = Cgroup(stack, "swap", budget)
        super().__init__(stack, session, "swap", "anonymous", size)
        self.cgroup = cgroup
        self.count_io(partition)

    def dirty_bytes(self) -> int:
        assert self.cgroup
        stat = self.cgroup.stat
        return stat("active_anon") + stat("inactive_anon") - stat("swapcached")


def file_partition(disk: Disk, size: int) -> Partition:
    return disk.partition(size + size // 32 + 8 * MIB, prewrite=False)


class MappedFile(Contender):
    peer = True

    def __init__(self, stack: ExitStack, session: Session, disk: Disk, size: int,
                 budget: int) -> None:
        partition = file_partition(disk, size)
        path = partition.mount(stack) / "data"
        cgroup = Cgroup(stack, "mmap", budget)

        def tuning(name: str, window_kib: int, advice: str, dirty_percent: int) -> Tuning:
            return Tuning(name, ((str(partition.queue / "read_ahead_kb"), window_kib),
                                 ("/proc/sys/vm/dirty_background_ratio", dirty_percent)), advice)

        # A scan gains from early writeback. Other loads dirty the same pages again.
        self.scan_tunings = [tuning("read-ahead 2M, MADV_SEQUENTIAL", 2048, "sequential", 10),
                             tuning("read-ahead 2M", 2048, "normal", 10),
                             tuning("read-ahead 128K", 128, "normal", 10)]
        self.random_tunings = [tuning("MADV_RANDOM", 128, "random", 60),
                               tuning("read-ahead 128K", 128, "normal", 60)]
        super().__init__(stack, session, "mmap", "file", size)
        self.cgroup = cgroup
        self.options["path"] = path
        self.count_io(partition)

    def dirty_bytes(self) -> int:
        assert self.cgroup
        return self.cgroup.stat("file_dirty")


class Clockpool(Contender):
    """Frames are given up until they, the metadata and the page tables fit the budget."""

    def __init__(self, stack: ExitStack, session: Session, pool: Pool, size: int,
                 budget: int, kind: str = "pool") -> None:
        super().__init__(stack, session, "clockpool", kind, size)
        self.pool = pool
        self.budget = budget
        self.count_io(pool.partition)
        self.shares_partition = False

    def dirty_bytes(self) -> int:
        return self.pool.dirty_bytes()

    def footprint(self, worker: Worker) -> int:
        return self.pool.footprint(worker.page_tables())

    def fit(self, worker: Worker) -> None:
        self.pool.fit(self.budget, worker.page_tables())

    def play(self, part: Slice) -> Counts:
        worker = self.ready()
        self.fit(worker)
        before = self.pool.partition.traffic()
        counts = worker.play(part)
        if self.shares_partition:
            # The worker would count the other contender's turn as its own deferred I/O.
            counts |= self.pool.partition.traffic(since=before)
        return counts | {"ram_bytes": self.footprint(worker), "budget_bytes": self.budget}


class ClockpoolFile(Clockpool):
    def __init__(self, stack: ExitStack, session: Session, pool: Pool, disk: Disk, size: int,
                 budget: int) -> None:
        partition = file_partition(disk, size)
        path = partition.mount(stack) / "data"
        super().__init__(stack, session, pool, size, budget, "pool-file")
        self.options["path"] = path
        self.count_io(partition)


class ClockpoolHuge(Clockpool):
    """Its pool is loaded one 2 MiB frame short of the budget, to pay for the rest."""

    def __init__(self, stack: ExitStack, session: Session, pool: Pool, size: int,
                 budget: int) -> None:
        super().__init__(stack, session, pool, size, budget, "pool-huge")
        self.name = "huge"

    def footprint(self, worker: Worker) -> int:
        return (self.pool.get("huge_frames") * 2 * MIB + self.pool.get("metadata_bytes") +
                worker.page_tables())

    def fit(self, worker: Worker) -> None:
        pass


def load_pool(stack: ExitStack, session: Session, disk: Disk, size: int, budget: int,
              parameters: str = "") -> Pool:
    return Pool(stack, disk.partition(int(size * BACKING_FACTOR)),
                f"frames={budget // PAGE} {parameters} {session.params}")
