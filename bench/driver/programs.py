# SPDX-License-Identifier: GPL-2.0-only
"""Real programs under `clockpool run`, beside swap, zswap and zram in the same total RAM."""

import itertools
import math
import os
import select
import subprocess
import time
import zlib
from contextlib import ExitStack
from dataclasses import dataclass, field, replace

from . import catalogue, rivals
from .contenders import SWAP_DEFAULT, SWAP_NONE, SWAP_RAISED, SWAP_WIDEST
from .pool import Pool
from .rivals import Rival
from .root import ROOT, furnish
from .session import Session
from .system import (COUNTED, MIB, PAGE, PROGRAMS, BenchError, Cgroup, Disk, Partition, put, run,
                     slow_disk, swap_on)
from .worker import Counts, OomKilled

NAMES = tuple(catalogue.COMMANDS)
PARTS = (2, 4)  # the budget is the footprint over these
POOLS = {"adaptive": "off", "lz4": "lz4", "zstd": "zstd"}
ENVIRONMENT = {"PATH": "/commands", "HOME": "/tmp",
               "LC_ALL": "C", "PERL_HASH_SEED": "1", "PYTHONHASHSEED": "1"}
LIMIT_S = 600
POLL_S = 0.1
# Tables that only a run that pages has, as parts of its footprint.
TRAIL, TIER_INDEX = 1 / 256, 1 / 192
ZRAM_TRIES = 3
# What mostly wins at random, and on streams. They are tried however short the search.
FAVOURITES = (Rival("swap", SWAP_DEFAULT, mglru=True), Rival("swap", SWAP_WIDEST))
THP = "/sys/kernel/mm/transparent_hugepage/enabled"


@dataclass
class Program:
    session: Session
    name: str
    checksum: int | None = None
    footprint: int = 0
    outside: int = 0  # what it needs in its cgroup while in the pool
    tables: int = 0
    zram_ratios: dict[str, float] = field(default_factory=dict)

    def start(self, cgroup: Cgroup, in_pool: bool) -> subprocess.Popen[bytes]:
        def enter() -> None:
            os.chroot(ROOT)
            os.chdir("/inputs")
            os.write(procs, b"0")

        procs = os.open(cgroup.path / "cgroup.procs", os.O_WRONLY)
        words = ["clockpool", "run", "--"] * in_pool + catalogue.COMMANDS[self.name]
        process = subprocess.Popen(words, stdout=subprocess.PIPE, env=ENVIRONMENT, preexec_fn=enter)
        os.close(procs)
        return process

    def execute(self, cgroup: Cgroup, partition: Partition, in_pool: bool = False,
                limit_ns: float = LIMIT_S * 1e9) -> Counts | None:
        """Run once and compare the output with the first run's. None if out of time."""
        before, checksum, metadata, polled = partition.traffic(), 0, 0, 0.0
        start = time.monotonic_ns()
        with self.start(cgroup, in_pool) as process:
            assert process.stdout
            while (elapsed := time.monotonic_ns() - start) < limit_ns:
                if in_pool and elapsed > polled + POLL_S * 1e9:
                    metadata, polled = max(metadata, Pool.get("metadata_bytes")), elapsed
                if select.select([process.stdout], [], [], POLL_S)[0]:
                    if not (output := os.read(process.stdout.fileno(), MIB)):
                        break
                    checksum = zlib.crc32(output, checksum)
                elif cgroup.oom_kills():
                    break
            if elapsed >= limit_ns or cgroup.oom_kills():
                put(cgroup.path / "cgroup.kill", 1)
        elapsed = time.monotonic_ns() - start

        if cgroup.oom_kills():
            raise OomKilled
        if elapsed >= limit_ns:
            return None
        self.checksum = checksum if self.checksum is None else self.checksum
        if process.returncode or checksum != self.checksum:
            raise BenchError(f"{self.name} ended with status {process.returncode} and "
                             f"{'the right' if checksum == self.checksum else 'wrong'} output")
        return {"ns": elapsed, "accesses": 1, "metadata_bytes": metadata,
                **partition.traffic(since=before)}

    def record(self, case: str, contender: str, counts: Counts | None, tuning: str = "") -> None:
        """No counts mean that it was OOM-killed."""
        self.session.record("sample" if counts else "oom", workload=case, threads=1,
                            contender=contender, tuning=tuning, **counts or {})
        outcome = f"{counts['ns'] / 1e9:.2f} s" if counts else "OOM-killed"
        self.session.say(" ".join(filter(None, [case, contender, tuning, outcome])))


def weigh(program: Program, backing: Partition) -> None:
    """Runs it with all the RAM that it wants, without the pool and in it."""
    def run_once(in_pool: bool) -> tuple[Counts, int]:
        with ExitStack() as stack:
            cgroup = Cgroup(stack, "program")
            counts = program.execute(cgroup, backing, in_pool)
            assert counts
            return counts, int((cgroup.path / "memory.peak").read_text())

    counts, program.footprint = run_once(False)
    program.record(program.name, "plain", counts, f"{program.footprint / MIB:.0f} MiB")
    with ExitStack() as stack:
        Pool(stack, backing, f"frames={2 * program.footprint // PAGE}")
        idle = Pool.get("metadata_bytes")
        counts, program.outside = run_once(True)
        program.tables = max(counts["metadata_bytes"] - idle, 0)


def run_in_pool(program: Program, backing: Partition, name: str, case: str, budget: int) -> None:
    with ExitStack() as stack:
        pool = Pool(stack, backing, f"frames={budget // PAGE} policy=adaptive "
                    f"compress={POOLS[name]} {program.session.params}")
        paging = program.footprint * (TRAIL + TIER_INDEX * (POOLS[name] != "off"))
        pool.fit(budget, program.outside + program.tables + int(paging))
        cgroup = Cgroup(stack, "program", program.outside)
        put(cgroup.path / "memory.swap.max", 0)
        try:
            counts = program.execute(cgroup, backing, in_pool=True)
        except OomKilled:
            program.record(case, name, None)
            return
        if not counts:
            raise BenchError(f"{case} did not finish under {name}")
        ram = pool.get("frames") * PAGE + counts["metadata_bytes"] + program.outside
        program.record(case, name, counts | {"ram_bytes": ram, "budget_bytes": budget} |
                       {stat: pool.get(f"stats/{stat}") for stat in
                        ("misses", "compressions", "decompressions", "incompressible", "spills",
                         "readahead", "readahead_unused")})


@dataclass
class Field:
    """The peers of one case. A run is ended once it has lost."""

    program: Program
    swap: Partition
    case: str
    budget: int
    best_ns: float = math.inf
    best: Rival = Rival("swap", SWAP_DEFAULT)
    began: float = field(default_factory=time.monotonic)
    tried: list[Rival] = field(default_factory=list)
    skipped: int = 0

    def run(self, rival: Rival) -> tuple[Counts | None, int]:
        """Also returns the most RAM that zram had."""
        with ExitStack() as stack:
            counts = None
            try:
                counts = self.program.execute(rival.set_up(stack, self.budget), self.swap,
                                              limit_ns=min(self.best_ns, LIMIT_S * 1e9))
                if not counts:
                    self.program.session.say(f"{self.case} {rival.family} {rival.setting} lost")
            except OomKilled:
                self.program.record(self.case, rival.family, None, rival.setting)
            return counts, rivals.zram_peak() if rival.family == "zram" else 0

    def accept(self, rival: Rival, counts: Counts | None) -> None:
        if counts:
            self.best_ns, self.best = counts["ns"], rival
            self.program.record(self.case, rival.family, counts, rival.setting)

    def attempt(self, rival: Rival) -> None:
        if rival in self.tried:
            return
        if (time.monotonic() - self.began > self.program.session.search_s and
                rival not in FAVOURITES and
                any(other.family == rival.family for other in self.tried)):
            self.skipped += 1
            return
        self.tried.append(rival)
        if rival.family != "zram":
            self.accept(rival, self.run(rival)[0])
            return
        # Its size is in whole pages, so it takes tries to find the one that fills its share.
        ratios, share = self.program.zram_ratios, rival.share(self.budget)
        for _ in range(ZRAM_TRIES):
            ratio = ratios.get(rival.algorithm, 2)
            counts, peak = self.run(replace(rival, ratio=ratio))
            if peak <= share:
                self.accept(rival, counts)
            if 0.85 * share < peak <= share or (peak > share and not counts):
                break
            ratios[rival.algorithm] = min(ratio * 0.95 * share / max(peak, PAGE), 8)
            if ratios[rival.algorithm] == ratio:
                break

    def race(self) -> None:
        wants = self.program.session.wants
        if wants("swap"):
            for rival in FAVOURITES:
                self.attempt(rival)
            for tuning in (SWAP_DEFAULT, SWAP_NONE, SWAP_RAISED):
                self.attempt(Rival("swap", tuning))
            self.attempt(replace(self.best, mglru=True))
        swap = self.best
        # Reading ahead helps what goes on to the disk, and wastes work on what does not.
        tunings = dict.fromkeys((SWAP_NONE, swap.tuning))
        for family, tuning, algorithm, percent in itertools.product(
                filter(wants, ("zswap", "zram")), tunings, ("lz4", "zstd"), (75, 50, 20)):
            self.attempt(Rival(family, tuning, swap.mglru, algorithm, percent))
        if self.best != swap:
            self.attempt(replace(self.best, mglru=not swap.mglru))
        self.program.session.record("search", workload=self.case, tried=len(self.tried),
                                    skipped=self.skipped,
                                    families=sorted({rival.family for rival in self.tried}))


def furnish_programs(stack: ExitStack) -> None:
    commands = catalogue.binaries()
    furnish(stack, list(commands.values()))
    run("cp", "-r", PROGRAMS / "inputs", ROOT)
    (ROOT / "commands").mkdir()
    for name, path in (commands | {"clockpool": PROGRAMS.parent / "bin/clockpool"}).items():
        (ROOT / "commands" / name).symlink_to(path)


def programs(session: Session) -> None:
    with ExitStack() as stack:
        furnish_programs(stack)
        rivals.prepare(stack)
        # They would swell the footprint, and are split again as soon as memory is short.
        put(THP, "never")
        stack.callback(put, THP, "always")
        disk = slow_disk(stack) if COUNTED else Disk(stack, session.device)
        backing, swap = disk.partition(256 * MIB), disk.partition(256 * MIB)
        swap_on(stack, swap.device)
        for name in filter(session.wants_workload, NAMES):
            program = Program(session, name)
            weigh(program, backing)
            for part in PARTS:
                case, budget = f"{name} 1/{part}", program.footprint // part // PAGE * PAGE
                for pool in filter(session.wants, POOLS):
                    run_in_pool(program, backing, pool, case, budget)
                Field(program, swap, case, budget).race()
