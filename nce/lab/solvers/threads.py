"""Compiled loops, and the threads that share them.

Work is cut into spans that depend on the problem alone, so no answer depends on the thread count.
"""

import itertools
import math
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numba
from numba.core import event

Span = tuple[int, int]

# Sums may be reordered, which lets loops use vector instructions, but infinity must stay exact.
_jit = partial(
    numba.njit,
    nogil=True,
    error_model="numpy",
    fastmath={"reassoc", "contract"},
    no_cfunc_wrapper=True,
)
# Below this many entries, waking a thread costs more than it saves.
_SMALLEST_SPAN, _MOST_SPANS = 2**15, 16


def compiled(function: Callable[..., Any], **options: Any) -> Any:
    try:
        return _jit(cache=True, **options)(function)
    except RuntimeError:  # there is no folder in which a cache can be written
        return _jit(**options)(function)


# For loops that allocate nothing: counting references to their arrays would triple their time.
bare = partial(compiled, _nrt=False)
# For what only such loops call.
inner: Any = _jit(no_cpython_wrapper=True, forceinline=True, _nrt=False)


class _Announcer(event.Listener):
    """Explains the wait, once. Numba sends this event only if its cache lacks the loop."""

    said = False

    def on_start(self, event: event.Event) -> None:
        ours = str(event.data["dispatcher"].py_func.__module__).startswith("nce.lab.solvers.")
        if ours and not self.said and sys.stderr is not None:
            self.said = True
            print("nce: compiling the solver, which takes a few seconds once", file=sys.stderr)

    def on_end(self, event: event.Event) -> None:
        pass


event.register("numba:compile", _Announcer())


def plane_spans(planes: int, entries: int, multiple: int) -> list[Span]:
    """One run of planes or an even number of them, each a whole multiple of `multiple`."""
    groups = math.ceil(planes / multiple)
    count = min(groups // 2, entries // _SMALLEST_SPAN, _MOST_SPANS)
    count = 2 ** int(math.log2(count)) if count >= 4 else 1
    edges = [min(n * groups // count * multiple, planes) for n in range(count + 1)]
    return list(itertools.pairwise(edges))


def solves_at_once() -> int:
    """With two small solves, the threads of one work while the other is in Python."""
    return min(Team().size, 2)


class Team(ThreadPoolExecutor):
    """NUMBA_NUM_THREADS threads. Unlike Numba's own, they survive forks and concurrent solves."""

    def __init__(self) -> None:
        self.size = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
        super().__init__(max(self.size - 1, 1))

    def run(self, kernel: Callable[..., Any], spans: Sequence[tuple], *arguments: Any) -> list[Any]:
        """`kernel(start, stop, *arguments)` for each span."""
        if self.size == 1 or len(spans) == 1:
            return [kernel(*span, *arguments) for span in spans]
        results, waiting = [None] * len(spans), iter(range(len(spans)))

        def work() -> None:
            for index in waiting:
                results[index] = kernel(*spans[index], *arguments)

        others = [self.submit(work) for _ in range(min(self.size, len(spans)) - 1)]
        work()
        for other in others:
            other.result()
        return results
