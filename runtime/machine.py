"""The cores and the memory that this process may use.

Containers and batch systems set their limits on a control group, or on any group above it.
"""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

GIB = 2**30

_GROUPS = Path("/sys/fs/cgroup")
_OWN_GROUPS = Path("/proc/self/cgroup")


class _MemoryFiles(NamedTuple):
    limit: str
    usage: str
    cache_keys: tuple[str, ...]  # in memory.stat: the part of the usage that the system can take back


_MEMORY_FILES = (
    _MemoryFiles("memory.max", "memory.current", ("active_file", "inactive_file")),  # version 2
    _MemoryFiles(
        "memory.limit_in_bytes", "memory.usage_in_bytes", ("total_active_file", "total_inactive_file")
    ),
)


def _words(path: Path) -> list[str]:
    try:
        return path.read_text().split()
    except (OSError, ValueError):
        return []


def _groups(controller: str) -> Iterator[Path]:
    """The folders of this process's group and its ancestors, in both versions of the interface."""
    own = {_GROUPS: "/", _GROUPS / controller: "/"}
    with suppress(OSError, ValueError):
        for line in _OWN_GROUPS.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if not controllers:
                own[_GROUPS] = group
            elif controller in controllers.split(","):
                own[_GROUPS / controller] = group
    for mount, group in own.items():
        inside = Path(group.lstrip("/"))
        yield from (mount / folder for folder in (inside, *inside.parents))


def _core_quotas() -> Iterator[int]:
    for group in _groups("cpu"):
        in_version_1 = _words(group / "cpu.cfs_quota_us") + _words(group / "cpu.cfs_period_us")
        words = _words(group / "cpu.max") or in_version_1
        if len(words) == 2 and all(map(str.isdecimal, words)):  # no quota is "max", or -1
            quota, period = map(int, words)
            yield max(math.ceil(quota / period), 1)


def core_count() -> int:
    """The number of cores that this process may use, within its affinity and its groups' quotas."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cores, *_core_quotas()])


def _room_in_groups(own_usage: int) -> Iterator[int]:
    for group in _groups("memory"):
        for files in _MEMORY_FILES:
            limit = _words(group / files.limit)
            if limit and limit[0].isdecimal() and int(limit[0]) < 2**60:  # no limit is "max", or huge
                yield int(limit[0]) - max(_held_by(group, files), own_usage)


def _held_by(group: Path, files: _MemoryFiles) -> int:
    """By all of the group's processes. 0 if that is not told."""
    usage, statistics = _words(group / files.usage), _words(group / "memory.stat")
    amounts = dict(zip(statistics[::2], statistics[1::2], strict=False))
    return int(usage[0]) - sum(int(amounts.get(key, 0)) for key in files.cache_keys) if usage else 0


def free_memory() -> float:
    """Bytes that can be allocated without swapping, and without passing a limit."""
    import psutil

    process = psutil.Process()
    held = process.memory_info()
    free = min([psutil.virtual_memory().available, *_room_in_groups(held.rss)])
    if hasattr(process, "rlimit") and (address_space := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        free = min(free, address_space - held.vms)
    return max(float(free), 0.0)


def format_bytes(size: float) -> str:
    """A size in words, such as "1.5 GiB"."""
    if size >= 2**50:
        return f"2^{math.log2(size):.0f} bytes"
    return f"{size / GIB:,.1f} GiB".replace(".0 ", " ") if size >= GIB else f"{size / 2**20:.3g} MiB"
