"""Processor time and peak memory."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np


def timed(job: Callable[[], Any]) -> tuple[float, Any]:
    """The processor seconds that a job takes, the kernel's share included, and its result."""
    start = time.process_time()
    result = job()
    return time.process_time() - start, result


def race(jobs: dict[str, Callable[[], Any]], rounds: int) -> dict[str, float]:
    """Each job's best time. They take turns, so that a busy spell slows them all."""
    laps = [{name: timed(job)[0] for name, job in jobs.items()} for _ in range(rounds)]
    return {name: min(lap[name] for lap in laps) for name in jobs}


def in_fresh_process(job: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(job, *arguments).result()


def memory(job: Callable[[np.ndarray], Any], pixels: np.ndarray) -> dict[str, float]:
    """The peak bytes of a fresh process that runs the job, and how many the job itself added."""
    return in_fresh_process(_watch, job, pixels)


def _watch(job: Callable[[np.ndarray], Any], pixels: np.ndarray) -> dict[str, float]:
    # A small run loads the libraries' code, which would otherwise count as the job's data.
    job(pixels[(slice(16),) * pixels.ndim])
    before = _peak()
    seconds, _ = timed(lambda: job(pixels))
    return {"peak": _peak(), "added": _peak() - before, "seconds": seconds}


def _peak() -> int:
    if sys.platform == "linux":  # here getrusage would start from the parent's peak
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss  # macOS counts bytes
