# SPDX-License-Identifier: GPL-2.0-only
"""Run benchmark suites in the guest, leaving SUITE.jsonl for bench.report."""

import argparse
import math
import os
import sys
import time
from collections.abc import Callable
from pathlib import Path

from . import cost, kinds, paging, programs, release, sharing, system
from .session import Session
from .worker import OomKilled
from .workloads import BY_NAME

SUITES: dict[str, Callable[[Session], None]] = {
    "paging": paging.paging,
    "slow": paging.slow,
    "ssd": paging.ssd,
    "resident": paging.resident,
    "bits": paging.bits,
    "programs": programs.programs,
    "cost": cost.cost,
    "release": release.release,
    "sharing": sharing.sharing,
    "files": kinds.files,
    "crypt": kinds.crypt,
    "huge": kinds.huge,
    "large": paging.large,
}
WORKLOADS = [*BY_NAME, "randsync", "resident", "idle", *programs.NAMES, *cost.CASES,
             *sharing.CASES]
CONTENDERS = ["clockpool", "adaptive", "swap", "swap-mglru", "mmap", "mmap-mglru", "disk",
              "hardware", "software", "anonymous", "huge", "thp", "lz4", "zstd", "zswap", "zram"]


def names_from(known: list[str]) -> Callable[[str], list[str]]:
    def parse(text: str) -> list[str]:
        names = text.replace(",", " ").split()
        for name in names:
            if name not in known:
                raise argparse.ArgumentTypeError(f"'{name}' is not one of {', '.join(known)}")
        return names
    return parse


def positive(text: str) -> float:
    if not float(text) > 0:
        raise ValueError
    return float(text)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="bench", description=__doc__)
    parser.add_argument("--suite", type=names_from(list(SUITES)), default=list(SUITES))
    parser.add_argument("--workload", type=names_from(WORKLOADS), default=[])
    parser.add_argument("--contender", type=names_from(CONTENDERS), default=[])
    parser.add_argument("--threads", type=names_from(["1", "2", "4", "8", "16", "32"]),
                        default=["1", "4"])
    parser.add_argument("--repeat", type=int, choices=range(1, 100), default=3, metavar="N")
    parser.add_argument("--effort", type=positive, default=1,
                        help="scales the slices and their time limits")
    parser.add_argument("--search", type=positive, default=math.inf, metavar="SECONDS",
                        help="after which a program's peers get only their likeliest settings")
    parser.add_argument("--params", default="", help="further module parameters")
    parser.add_argument("--budget", type=int, choices=(8, 16, 32), default=32, help="in MiB")
    parser.add_argument("--list", action="store_true", help="only print the chosen suites")
    return parser.parse_args()


def main() -> int:
    options = parse_arguments()
    if options.list:
        print(",".join(options.suite))
        return 0
    if "CLOCKPOOL_DISKS" not in os.environ:
        sys.exit("bench: this overwrites a disk, so it runs only in a guest: use make bench")

    if system.COUNTED and set(options.suite) - {"cost", "release", "slow", "ssd", "programs"}:
        sys.exit("bench: only cost, release, slow, ssd and programs suit the counted clock, "
                 "which jumps while the guest waits for the host's disk")

    system.prepare()
    for suite in options.suite:
        session = Session(suite, options.workload, options.contender,
                          [int(count) for count in options.threads], options.repeat,
                          options.effort, options.search, options.params,
                          options.budget * system.MIB, Path(os.environ["CLOCKPOOL_SCRATCH"]),
                          os.environ["CLOCKPOOL_DISKS"].split()[0])
        start = time.monotonic()
        session.begin()
        try:
            SUITES[suite](session)
        except (system.BenchError, OomKilled) as error:
            session.say(f"failed: {str(error) or 'a worker was OOM-killed'}")
            return 1
        session.record("end", seconds=round(time.monotonic() - start))
        session.say(f"done in {time.monotonic() - start:.0f} s")
    return 0


sys.exit(main())
