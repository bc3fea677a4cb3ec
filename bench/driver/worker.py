# SPDX-License-Identifier: GPL-2.0-only
"""One process of bench/load, which holds a region and plays slices on it."""

import json
import signal
import subprocess
from dataclasses import astuple, dataclass

from .system import PROGRAMS, BenchError, Cgroup, field

Counts = dict[str, int]


class OomKilled(Exception):
    """The kernel killed the worker to keep its cgroup within memory.max."""


@dataclass(frozen=True)
class Slice:
    """As struct slice in bench/load/plan.h."""

    pattern: str
    span: int
    write_percent: int
    accesses: int
    laps: int = 1
    threads: int = 1
    seed: int = 0
    limit_ms: int = 600_000
    timed: bool = False
    sync: bool = False


class Worker:
    def __init__(self, kind: str, pages: int, cgroup: Cgroup | None = None,
                 **options: object) -> None:
        if cgroup:
            options["cgroup"] = cgroup.path / "cgroup.procs"
        self.kind = kind
        self.cgroup = cgroup
        self.kills_before = cgroup.oom_kills() if cgroup else 0
        self.process = subprocess.Popen(
            [str(PROGRAMS / "load"), *(f"--{name}={value}" for name, value in options.items()),
             kind, str(pages)], stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=1,
            text=True)
        self.own_tables = 0
        self.answer()
        self.own_tables = self.page_tables()

    def send(self, command: str) -> None:
        assert self.process.stdin
        try:
            self.process.stdin.write(command + "\n")
        except BrokenPipeError:
            pass  # answer() finds out why

    def answer(self) -> Counts:
        assert self.process.stdout
        if line := self.process.stdout.readline():
            return dict(json.loads(line))
        status = self.process.wait()
        if self.cgroup and self.cgroup.oom_kills() > self.kills_before:
            raise OomKilled
        raise BenchError(f"the worker for {self.kind} memory ended with status {status}")

    def ask(self, command: str) -> Counts:
        self.send(command)
        return self.answer()

    def begin(self, part: Slice) -> None:
        pattern, *numbers = astuple(part)
        self.send(" ".join(["play", pattern, *(str(int(number)) for number in numbers)]))

    def play(self, part: Slice) -> Counts:
        self.begin(part)
        return self.answer()

    def interrupt(self) -> Counts:
        self.process.send_signal(signal.SIGUSR1)
        return self.answer()

    def page_tables(self) -> int:
        """Bytes of page tables that map the region."""
        return field(f"/proc/{self.process.pid}/status", "VmPTE:") * 1024 - self.own_tables

    def close(self) -> None:
        self.process.kill()
        self.process.wait()
