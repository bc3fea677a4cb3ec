# SPDX-License-Identifier: GPL-2.0-only
"""The synthetic workloads. Sizes are multiples of the budget's pages."""

from dataclasses import dataclass

from .worker import Slice

REGION = 4  # times the budget


@dataclass(frozen=True)
class Workload:
    name: str
    pattern: str
    write_percent: int
    accesses: float  # in a lap of a slice
    warm_up: float  # in slices: enough misses to replace every frame
    span: float = REGION
    laps: int = 1
    sync: bool = False

    @property
    def sequential(self) -> bool:
        return self.pattern == "scan"

    def slice(self, budget_pages: int, length: float, threads: int, seed: int,
              limit_s: float) -> Slice:
        """LENGTH scales a slice, but a scan's stays a whole number of passes."""
        span = int(self.span * budget_pages) // threads * threads
        accesses, laps = int(self.accesses * budget_pages * length), self.laps
        if self.sequential:
            accesses, laps = span, max(1, round(laps * length))
        elif accesses > 2 * span and self.span >= REGION:
            accesses = 2 * span
        return Slice(self.pattern, span, self.write_percent, accesses, laps, threads, seed,
                     int(limit_s * 1000), timed=self.span > 1, sync=self.sync)


# In this order each one starts from a state, clean or dirty, near its own steady one.
PAGING = [
    Workload("seqwrite", "scan", 100, REGION, 1),
    Workload("seqread", "scan", 0, REGION, 1),
    Workload("loop", "scan", 0, 1.25, 1, span=1.25, laps=2),
    Workload("randread", "uniform", 0, 0.5, 3),
    Workload("zipf", "zipf", 30, 2, 3),
    Workload("zipfscan", "zipfscan", 30, 1.25, 2.5),
    Workload("randwrite", "uniform", 100, 0.5, 3),
]
BY_NAME = {workload.name: workload for workload in PAGING}
RESIDENT = Workload("resident", "uniform", 30, 4, 1, span=0.75, laps=16)
RANDSYNC = Workload("randsync", "uniform", 100, 1, 1.5, sync=True)
