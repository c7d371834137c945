"""Refusing a job that the memory cannot hold."""

import re
from collections.abc import Iterator
from pathlib import Path

import psutil

# A job of no more bytes than this is not worth asking the system about.
_ALWAYS_FREE = 2**27
_GROUPS, _OWN_GROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
# The folder, the limit and the use, in each version of Linux's control groups.
_VERSIONS = [
    ("", "memory.max", "memory.current"),
    ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes"),
]


def available() -> int:
    """The least of what the machine, a container or queue, and `ulimit` leave to this process."""
    return max(min([psutil.virtual_memory().available, *_in_groups(), *_under_caps()]), 0)


def check_memory(needed: float, job: str, advice: str = "Crop it, or bin its pixels") -> None:
    if needed <= _ALWAYS_FREE:
        return
    free = available()
    if needed > free:
        raise ValueError(
            f"{job} needs about {needed / 1e9:,.1f} GB of memory, and at most {free / 1e9:.1f} GB "
            f"is free. {advice}"
        )


def _in_groups() -> Iterator[int]:
    """Every group above this process limits it. Cached files count as used, but give way."""
    own = re.findall(r"^\d+:(?:memory)?:/(.*)", _text(_OWN_GROUPS), re.M)
    groups = {Path()}
    for path in map(Path, own):
        groups |= {path, *path.parents}
    for group in groups:
        for version, limit, used in _VERSIONS:
            folder = _GROUPS / version / group
            most = _text(folder / limit)
            if most.isdigit():
                stats = dict(re.findall(r"(\w*active_file) (\d+)", _text(folder / "memory.stat")))
                kinds = ("active_file", "inactive_file")
                cached = sum(int(stats.get(f"total_{kind}", stats.get(kind, 0))) for kind in kinds)
                yield int(most) - max(int(_text(folder / used) or 0) - cached, 0)


def _under_caps() -> Iterator[int]:
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        used = process.memory_info()
        for kind, taken in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)):
            cap, _ = process.rlimit(kind)
            if cap != psutil.RLIM_INFINITY:
                yield cap - taken


def _text(path: Path) -> str:
    try:
        return path.read_text().strip()
    except OSError:
        return ""
