# SPDX-License-Identifier: GPL-2.0-only
"""The guest's disks, cgroups and settings. Each undoes itself through an ExitStack."""

import ctypes
import fcntl
import os
import struct
import subprocess
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

PAGE = 4096
MIB = 1 << 20
SECTOR = 512
BLKPG, BLKPG_ADD_PARTITION, BLKPG_DEL_PARTITION = 0x1269, 1, 2
SLOW_DISK = ("completion_nsec=200000", "hw_queue_depth=128")
# 100 µs and 2 GB/s, beside a CPU that does four instructions a nanosecond.
COUNTED_SSD = ("completion_nsec=400000", "hw_queue_depth=64", "mbps=500")
COUNTED = "CLOCKPOOL_COUNTED" in os.environ
PROGRAMS = Path(__file__).resolve().parents[2] / "build/bench"


class BenchError(Exception):
    """The run cannot go on; the message says why."""


def run(*command: object) -> str:
    words = [str(word) for word in command]
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    if done.returncode:
        raise BenchError(f"{' '.join(words)} failed: {done.stderr.strip()}")
    return done.stdout


def put(path: str | Path, value: object) -> None:
    try:
        Path(path).write_text(f"{value}\n")
    except OSError as error:
        raise BenchError(f"cannot write {value} to {path}: {error.strerror}") from error


def field(path: str | Path, name: str) -> int:
    """The number that follows NAME in a file such as memory.stat."""
    for line in Path(path).read_text().splitlines():
        if line.split()[:1] == [name]:
            return int(line.split()[1])
    raise BenchError(f"{path} has no {name}")


def wait_until(condition: Callable[[], bool], failure: str) -> None:
    deadline = time.monotonic() + 20
    while not condition():
        if time.monotonic() > deadline:
            raise BenchError(failure)
        time.sleep(0.05)


def set_mglru(enabled: bool) -> None:
    path = Path("/sys/kernel/mm/lru_gen/enabled")
    if bool(int(path.read_text(), 16)) != enabled:
        put(path, "y" if enabled else "n")


def prepare() -> None:
    put("/sys/fs/cgroup/cgroup.subtree_control", "+memory +io")
    # Old dirty pages would be written while their owner waits for its turn.
    put("/proc/sys/vm/dirty_writeback_centisecs", 0)
    # At the default, a small cgroup that writes to a mapped file sleeps for seconds.
    put("/proc/sys/vm/dirty_ratio", 90)


class Cgroup:
    def __init__(self, stack: ExitStack, name: str, limit: int | None = None) -> None:
        self.path = Path("/sys/fs/cgroup") / name
        self.path.mkdir()
        stack.callback(self.remove)
        if limit:
            put(self.path / "memory.max", limit)

    def remove(self) -> None:
        # `clockpool run` leaves a watcher, which ends just after its program.
        wait_until(lambda: not field(self.path / "cgroup.events", "populated"),
                   f"{self.path} still has processes")
        self.path.rmdir()

    def stat(self, name: str) -> int:
        return field(self.path / "memory.stat", name)

    def oom_kills(self) -> int:
        return field(self.path / "memory.events", "oom_kill")


class Partition:
    def __init__(self, disk: str, name: str) -> None:
        self.device = f"/dev/{name}"
        self.stat = Path(f"/sys/class/block/{name}/stat")
        self.queue = Path(f"/sys/block/{disk}/queue")

    def traffic(self, since: dict[str, int] | None = None) -> dict[str, int]:
        counts = [int(word) for word in self.stat.read_text().split()]
        totals = {"reads": counts[0], "read_bytes": counts[2] * SECTOR,
                  "writes": counts[4], "write_bytes": counts[6] * SECTOR}
        return {name: total - (since[name] if since else 0) for name, total in totals.items()}

    def mount(self, stack: ExitStack) -> Path:
        """A fresh ext4 with no journal and nothing left to initialise."""
        folder = Path("/run/bench") / Path(self.device).name
        folder.mkdir(parents=True, exist_ok=True)
        run("mkfs.ext4", "-qF", "-b", PAGE, "-N", 16, "-m", 0, "-O", "^has_journal",
            "-E", "nodiscard,lazy_itable_init=0", self.device)
        run("mount", "-t", "ext4", "-o", "noatime", self.device, folder)
        stack.callback(run, "umount", folder)
        return folder


class Disk:
    """Each contender gets a partition, so the block layer counts its I/O apart."""

    def __init__(self, stack: ExitStack, device: str) -> None:
        self.stack = stack
        self.device = device
        self.name = Path(device).name
        self.partitions = 0
        self.used = MIB
        put(f"/sys/block/{self.name}/queue/rotational", 0)
        put(f"/sys/block/{self.name}/queue/scheduler", "none")
        put(f"/sys/block/{self.name}/queue/wbt_lat_usec", 0)

    def blkpg(self, operation: int, number: int, start: int = 0, size: int = 0) -> None:
        """A partition with no table on the disk. Debian 13 has no addpart to do this."""
        extent = ctypes.create_string_buffer(struct.pack("qqi128x0q", start, size, number))
        with open(self.device, "rb") as disk:
            fcntl.ioctl(disk, BLKPG,
                        struct.pack("iiiP", operation, 0, len(extent), ctypes.addressof(extent)))

    def partition(self, size: int, prewrite: bool = True) -> Partition:
        size += -size % MIB
        self.partitions += 1
        number = self.partitions
        self.blkpg(BLKPG_ADD_PARTITION, number, self.used, size)
        self.stack.callback(self.blkpg, BLKPG_DEL_PARTITION, number)
        self.used += size
        separator = "p" if self.name[-1].isdigit() else ""
        partition = Partition(self.name, f"{self.name}{separator}{number}")
        # The disk is sparse, so a block's first write costs more than later ones.
        run("dd", "if=/dev/zero", f"of={partition.device}", "oflag=direct", "bs=1M",
            f"count={size // MIB if prewrite else 1}")
        return partition


def slow_disk(stack: ExitStack) -> Disk:
    """A disk in RAM whose requests each take a fixed time. dm-delay is too coarse."""
    run("modprobe", "null_blk", "gb=4", "memory_backed=1", "irqmode=2", "max_sectors=2560",
        *(COUNTED_SSD if COUNTED else SLOW_DISK))
    stack.callback(run, "rmmod", "null_blk")
    return Disk(stack, "/dev/nullb0")


def swap_on(stack: ExitStack, device: str, priority: int = 0) -> None:
    run("mkswap", device)
    run("swapon", "--priority", priority, device)
    stack.callback(run, "swapoff", device)
