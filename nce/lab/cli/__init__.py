"""The command `nce`: arguments in, library calls, text or JSON out."""

import atexit
import gc
import sys
from collections.abc import Sequence

from nce.lab.cli.arguments import parse


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command. Returns 0, or 1 if any sample failed, or 2 for bad arguments."""
    try:
        options = parse(sys.argv[1:] if argv is None else list(argv))
    except SystemExit as stop:
        return int(stop.code or 0)
    if argv is None:  # the process is ours, and would spend a fifth of its time seeking garbage
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    from nce.lab.cli.session import run  # only now, so that --help need not wait for NumPy

    return run(options)
