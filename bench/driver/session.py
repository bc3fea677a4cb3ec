# SPDX-License-Identifier: GPL-2.0-only
"""What the user asked for, and the file that takes one suite's results."""

import json
import os
import platform
import time
from dataclasses import dataclass
from pathlib import Path

from .system import COUNTED, MIB


@dataclass
class Session:
    suite: str
    workloads: list[str]
    contenders: list[str]
    threads: list[int]
    repeat: int
    effort: float
    search_s: float
    params: str
    budget: int
    folder: Path
    device: str

    def wants(self, contender: str) -> bool:
        """A name also selects its variants: "swap" takes "swap-mglru"."""
        names = {contender, contender.removesuffix("-mglru").removesuffix("-clock")}
        return not self.contenders or bool(names & set(self.contenders))

    def wants_workload(self, workload: str) -> bool:
        return not self.workloads or workload in self.workloads

    def begin(self) -> None:
        model = next(line for line in Path("/proc/cpuinfo").read_text().splitlines()
                     if line.startswith("model name"))
        machine = {
            "kernel": platform.release(),
            "emulated": os.environ.get("CLOCKPOOL_ACCEL") == "tcg",
            "counted": COUNTED,
            "cpus": os.cpu_count(),
            "cpu": model.partition(":")[2].strip(),
            "date": time.strftime("%Y-%m-%d"),
            "params": self.params,
            "effort": self.effort,
            "budget_mib": self.budget // MIB,
        }
        self.path().write_text(json.dumps({"machine": machine}) + "\n")

    def path(self) -> Path:
        return self.folder / f"{self.suite}.jsonl"

    def record(self, kind: str, **values: object) -> None:
        with self.path().open("a") as file:
            file.write(json.dumps({kind: values}) + "\n")

    def say(self, text: str) -> None:
        print(f"{self.suite}: {text}", flush=True)
