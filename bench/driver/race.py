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
from .worker import Counts, OomKilled
from .workloads import Workload

TRIAL_S = 0.15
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
    return (counts["read_bytes"] + counts["write_bytes"]) / max(counts["accesses"], 1)


@dataclass
class Race:
    session: Session
    contenders: list[Contender]
    budget: int
    threads: list[int]
    heats: tuple[Heat, ...] = HEATS
    length: float = 1  # of a slice with one thread; several get half
    limit_s: float = 1.5  # a slice that takes longer is cut short
    warm_up_limit_s: float = 10
    frugality: bool = False  # a slow peer still matters if it moves few bytes
    peer_repeat: int | None = None
    label: str = ""
    seed: int = 0
    trials: int = 0
    tuned: set[Contender] = field(default_factory=set)
    peers: dict[tuple[int, str], list[Counts]] = field(default_factory=dict)

    def run(self, workloads: list[Workload]) -> None:
        for workload in workloads:
            if self.session.wants_workload(workload.name):
                self.tuned.clear()
                self.peers.clear()
                for heat in self.heats:
                    self.run_heat(workload, heat)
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

    def run_heat(self, workload: Workload, heat: Heat) -> None:
        entrants = self.entrants(workload, heat)
        set_mglru(heat.mglru)
        for contender in entrants.values():
            if isinstance(contender, Clockpool):
                contender.pool.choose("policy", heat.policy)

        for threads in self.threads:
            self.seed += 1000
            running = {name: contender for name, contender in entrants.items()
                       if self.warm_up(workload, threads, name, contender)}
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

    def play(self, workload: Workload, contender: Contender, length: float, threads: int,
             seed: int, limit_s: float) -> Counts:
        effort = self.session.effort
        return contender.play(workload.slice(self.budget // PAGE, length, threads, seed,
                                             limit_s * effort))

    def record(self, workload: Workload, threads: int, name: str, contender: Contender,
               kind: str, counts: Counts) -> None:
        self.session.record(kind, workload=workload.name + self.label, threads=threads,
                            contender=name, tuning=contender.tuning.name, **counts)

    def killed(self, workload: Workload, threads: int, name: str, contender: Contender) -> None:
        self.session.say(f"{workload.name}: {name} ({contender.tuning.name}) was OOM-killed")
        self.record(workload, threads, name, contender, "oom", {})
        contender.close()

    def trial(self, workload: Workload, threads: int, name: str, contender: Contender,
              tuning: Tuning) -> float:
        contender.tuning = tuning
        self.trials += 1
        try:
            counts = self.play(replace(workload, sync=False), contender, 1, threads,
                               TRIAL_SEEDS + self.trials, TRIAL_S)
        except OomKilled:
            self.killed(workload, threads, name, contender)
            return math.inf
        self.record(workload, threads, name, contender, "trial", counts)
        return cost(counts)

    def choose_tuning(self, workload: Workload, threads: int, name: str,
                      contender: Contender) -> None:
        def attempt(tuning: Tuning) -> float:
            return self.trial(workload, threads, name, contender, tuning)

        best = favourite = contender.favourite(workload)
        attempt(best)  # pays for what the last workload left behind
        best_cost = attempt(best)
        for tuning in contender.tunings:
            if tuning != favourite and attempt(tuning) * TRIAL_MARGIN < best_cost:
                best_cost, rival_cost = attempt(best), attempt(tuning)
                if rival_cost * TRIAL_MARGIN < best_cost:
                    best, best_cost = tuning, rival_cost
        contender.tuning = best
        self.tuned.add(contender)

    def warm_up(self, workload: Workload, threads: int, name: str, contender: Contender) -> bool:
        # With more threads, the same random accesses keep the same steady state.
        if threads != self.threads[0] and not workload.sequential and contender.worker:
            return True
        if contender.peer and contender not in self.tuned:
            self.choose_tuning(workload, threads, name, contender)
        try:
            length = workload.warm_up if contender.kind != "disk" else 0.1
            self.play(workload, contender, length, threads, self.seed, self.warm_up_limit_s)
        except OomKilled:
            self.killed(workload, threads, name, contender)
            return False
        return True

    def measure(self, workload: Workload, threads: int, turn: int, name: str,
                contender: Contender) -> Counts | None:
        length = self.length * self.session.effort / (1 if threads == 1 else 2)
        try:
            counts = self.play(workload, contender, length, threads, self.seed + 1 + turn,
                               self.limit_s)
        except OomKilled:
            self.killed(workload, threads, name, contender)
            return None
        self.record(workload, threads, name, contender, "sample", counts)
        if contender.peer:
            self.peers.setdefault((threads, name), []).append(counts)
        return counts

    def worth_repeating(self, workload: Workload, threads: int, name: str) -> bool:
        own = self.peers[threads, name]
        if len(own) == self.peer_repeat:
            return False
        rivals = [slices for key, slices in self.peers.items() if key[0] == threads]
        fastest = min(statistics.median(map(cost, slices)) for slices in rivals)
        if min(map(cost, own)) <= HOPELESS_TIME * fastest:
            return True
        leanest = min(statistics.mean(map(traffic, slices)) for slices in rivals)
        return (self.frugality and threads == 1 and not workload.sequential and
                min(map(traffic, own)) <= HOPELESS_BYTES * leanest)
