# SPDX-License-Identifier: GPL-2.0-only
"""Run one workload on several contenders, which take turns at the same slices.

MGLRU and the pool's policy are each one switch for the whole machine, and throwing
either loses what it has learnt. So a race has two heats, each with its own warm-up.
"""

import math
import statistics
from dataclasses import dataclass, field, replace

from .contenders import Clockpool, Contender, Tuning
from .session import Session
from .system import PAGE, set_mglru
from .worker import Counts, OomKilled, Slice
from .workloads import Workload

WARM_UP_LIMIT_S = 60
TRIAL_LIMIT_S = 1
TRIAL_SEEDS = 1 << 30
TRIAL_MARGIN = 1.1  # a short trial is noisy, so a challenger must win clearly, twice
HOPELESS_TIME = 1.5
HOPELESS_BYTES = 1.1


@dataclass(frozen=True)
class Heat:
    mglru: bool
    policy: str
    pool_name: str


HEATS = (Heat(False, "clock", "clockpool"), Heat(True, "adaptive", "adaptive"))


def cost(counts: Counts) -> float:
    return counts["ns"] / max(counts["accesses"], 1)


def traffic(counts: Counts) -> float:
    moved = counts["read_bytes"] + counts["write_bytes"] + counts.get("deferred_bytes", 0)
    return moved / max(counts["accesses"], 1)


@dataclass
class Race:
    session: Session
    contenders: list[Contender]
    budget: int
    threads: list[int]
    heats: tuple[Heat, ...] = HEATS
    length: float = 1  # of a slice with one thread; several get half
    limit_s: float = 1  # a slice that takes longer is cut short
    peer_warm_up_s: float = WARM_UP_LIMIT_S
    frugality: bool = False  # bytes are judged too
    peers_once: bool = False  # one slice each, at its usual best setting
    label: str = ""
    seed: int = 0
    trials: int = 0
    tuned: set[Contender] = field(default_factory=set)
    peers: dict[tuple[int, str], list[Counts]] = field(default_factory=dict)

    def run(self, workloads: list[Workload]) -> None:
        wanted = [w for w in workloads if self.session.wants_workload(w.name)]
        # Threads that scan side by side mix their slots, so one thread scans first.
        for threads in sorted(self.threads):
            for workload in wanted:
                if workload.sequential:
                    self.run_workload(workload, [threads])
        for workload in wanted:
            if not workload.sequential:
                self.run_workload(workload, self.threads)
        set_mglru(False)
        for contender in self.contenders:
            try:
                contender.check()
            except OomKilled:
                self.session.say(f"{contender.name} was OOM-killed in the last check")
                self.session.record("check", contender=contender.name, oom=True)

    def entrants(self, workload: Workload, heat: Heat) -> dict[str, Contender]:
        named: dict[str, Contender] = {}
        for contender in self.contenders:
            if contender.peer:
                named[contender.name + ("-mglru" if heat.mglru else "")] = contender
            elif contender.name == "clockpool":
                named[heat.pool_name] = contender
            elif heat == self.heats[0]:
                named[contender.name] = contender
        return {name: contender for name, contender in named.items()
                if self.session.wants(name) and contender.suits(workload)}

    def run_workload(self, workload: Workload, thread_counts: list[int]) -> None:
        self.tuned.clear()
        self.peers.clear()
        for heat in self.heats:
            self.run_heat(workload, thread_counts, heat)

    def run_heat(self, workload: Workload, thread_counts: list[int], heat: Heat) -> None:
        # Accesses played before would find their pages still resident.
        self.seed += 10_000
        entrants = self.entrants(workload, heat)
        set_mglru(heat.mglru)
        for contender in entrants.values():
            if isinstance(contender, Clockpool):
                contender.pool.choose("policy", heat.policy)

        # Whatever the threads, the same random accesses keep the same steady state.
        entrants = {name: contender for name, contender in entrants.items()
                    if self.warm_up(workload, thread_counts[0], name, contender)}
        for threads in thread_counts:
            running = {name: contender for name, contender in entrants.items()
                       if contender.worker or threads == thread_counts[0]}
            costs: dict[str, list[float]] = {name: [] for name in running}
            for turn in range(self.session.repeat):
                # Nobody always follows the same neighbour.
                for name in list(running)[::-1 if turn % 2 else 1]:
                    if counts := self.measure(workload, threads, turn, name, running[name]):
                        costs[name].append(cost(counts))
                    else:
                        del running[name]
                running = {name: contender for name, contender in running.items()
                           if not contender.peer or self.worth_repeating(workload, threads, name)}
            if costs:
                self.session.say(f"{workload.name}{self.label} x{threads}, µs an access: " +
                                 ", ".join(f"{name} {statistics.median(values) / 1000:.3g}"
                                           for name, values in costs.items() if values))
        if self.frugality and 1 in thread_counts and not workload.sequential:
            self.seed += 10_000
            for name, contender in entrants.items():
                self.measure_frugal(workload, name, contender)

    def measure_frugal(self, workload: Workload, name: str, contender: Contender) -> None:
        """A peer that is fastest with read-ahead may move fewer bytes without."""
        fastest, frugal = contender.tuning, contender.tunings(workload)[0]
        if not contender.peer or fastest == frugal:
            return
        contender.tuning = frugal
        if self.warm_up(workload, 1, name, contender):
            for turn in range(self.session.repeat):
                if not self.measure(workload, 1, turn, name, contender):
                    break
        contender.tuning = fastest

    def slice(self, workload: Workload, length: float, threads: int, seed: int,
              limit_s: float) -> Slice:
        return workload.slice(self.budget // PAGE, length, threads, seed,
                              limit_s * self.session.effort)

    def record(self, workload: Workload, threads: int, name: str, contender: Contender,
               kind: str, counts: Counts) -> None:
        self.session.record(kind, workload=workload.name + self.label, threads=threads,
                            contender=name, tuning=contender.tuning.name, **counts)

    def killed(self, workload: Workload, threads: int, name: str, contender: Contender) -> None:
        self.session.say(f"{workload.name}: {name} ({contender.tuning.name}) was OOM-killed")
        self.record(workload, threads, name, contender, "oom", {})
        contender.close()

    def trial(self, workload: Workload, threads: int, name: str, contender: Contender,
              tuning: Tuning, to_beat: float) -> float:
        contender.tuning = tuning
        self.trials += 1
        part = self.slice(workload, 0.25, threads, TRIAL_SEEDS + self.trials, TRIAL_LIMIT_S)
        if workload.sequential:
            # Reclaim comes in bursts, so anything less than a budget's worth is luck.
            part = replace(part, accesses=self.budget // PAGE, laps=1)
        limit_ms = min(part.limit_ms, 1 + part.accesses * to_beat / 1e6)
        try:
            counts = contender.play(replace(part, limit_ms=int(limit_ms), sync=False))
        except OomKilled:
            self.killed(workload, threads, name, contender)
            return math.inf
        self.record(workload, threads, name, contender, "trial", counts)
        return cost(counts)

    def choose_tuning(self, workload: Workload, threads: int, name: str,
                      contender: Contender) -> Tuning:
        def attempt(tuning: Tuning, to_beat: float = math.inf) -> float:
            return self.trial(workload, threads, name, contender, tuning, to_beat)

        best, *others = contender.tunings(workload)
        if self.peers_once:
            return best
        if not contender.last or contender.last.write_percent or workload.write_percent:
            attempt(best)  # pays for the dirty pages that the last workload left
        best_cost = attempt(best)
        for tuning in others:
            if attempt(tuning, best_cost) * TRIAL_MARGIN < best_cost:
                best_cost = attempt(best)
                rival_cost = attempt(tuning, best_cost)
                if rival_cost * TRIAL_MARGIN < best_cost:
                    best, best_cost = tuning, rival_cost
        return best

    def warm_up_slice(self, workload: Workload, threads: int, contender: Contender) -> Slice:
        length, last = workload.warm_up, contender.last
        if contender.kind == "disk":
            length = 0.1
        elif last == workload and workload.pattern == "uniform":
            length /= 4  # the first heat has left the pages in random order
        elif last == workload and contender.peer and not workload.sequential:
            length /= 2  # and has found the hot ones
        elif not contender.peer and workload.laps > 1:
            length *= 3  # a policy that has just started needs laps to notice a loop
        part = self.slice(workload, length, threads, self.seed,
                          self.peer_warm_up_s if contender.peer else WARM_UP_LIMIT_S)
        if contender.peer and workload.sequential and workload.laps == 1:
            part = replace(part, accesses=self.budget * 5 // 4 // PAGE)
        return part

    def warm_up(self, workload: Workload, threads: int, name: str, contender: Contender) -> bool:
        if contender.peer and contender not in self.tuned:
            contender.tuning = self.choose_tuning(workload, threads, name, contender)
            self.tuned.add(contender)
            if workload.sequential and workload.laps == 1 and not self.peers_once:
                contender.last = workload
                return True  # the trials have scanned several budgets' worth
        try:
            contender.play(self.warm_up_slice(workload, threads, contender))
        except OomKilled:
            self.killed(workload, threads, name, contender)
            return False
        contender.last = workload
        return True

    def measure(self, workload: Workload, threads: int, turn: int, name: str,
                contender: Contender) -> Counts | None:
        length = self.length * self.session.effort / (1 if threads == 1 else 2)
        # A lap cut short would overweight the threads that found their pages resident.
        part = self.slice(workload, length, threads, self.seed + 100 * threads + turn,
                          self.limit_s * workload.laps)
        # Dirty pages are written in bursts, which a slice may happen to catch or miss.
        count_dirty = self.frugality and threads == 1 and workload.write_percent
        dirty = contender.dirty_bytes() if count_dirty else 0
        try:
            counts = contender.play(part)
        except OomKilled:
            self.killed(workload, threads, name, contender)
            return None
        if count_dirty:
            counts["deferred_bytes"] = contender.dirty_bytes() - dirty
        self.record(workload, threads, name, contender, "sample", counts)
        if contender.peer:
            self.peers.setdefault((threads, name), []).append(counts)
        return counts

    def worth_repeating(self, workload: Workload, threads: int, name: str) -> bool:
        own = self.peers[threads, name]
        if self.peers_once:
            return False
        rivals = [slices for key, slices in self.peers.items() if key[0] == threads]
        fastest = min(statistics.median(map(cost, slices)) for slices in rivals)
        if min(map(cost, own)) <= HOPELESS_TIME * fastest:
            return True
        leanest = min(statistics.mean(map(traffic, slices)) for slices in rivals)
        return (self.frugality and threads == 1 and not workload.sequential and
                min(map(traffic, own)) <= HOPELESS_BYTES * leanest)
