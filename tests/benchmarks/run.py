"""Run the benchmarks, and store what they measure for the book's performance page."""

import argparse
import os
from functools import partial
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

import command
import correlations
import elastic
import five_point
import limit
import plates
import porous
import segmenting
import solves
from measure import in_fresh_process
from record import open_record, save_record

import nce

RESULTS = Path(__file__).parents[2] / "data" / "benchmarks.json"
# Each benchmark's job, and the optional package that it needs.
BENCHMARKS = {
    "periodic": (solves.periodic, None),
    "scaling": (solves.scaling, None),
    "volume": (solves.volume, None),
    "fit": (solves.fit, None),
    "correlate": (correlations.correlate, None),
    "segmenting": (segmenting.segmenting, None),
    "porespy": (correlations.porespy, "porespy"),
    "stencils": (five_point.stencils, None),
    "taufactor-2d": (partial(plates.taufactor, 1024, 2), "taufactor"),
    "taufactor-3d": (partial(plates.taufactor, 128, 3), "taufactor"),
    "pyamg-2d": (partial(plates.pyamg, 1024, 2), "pyamg"),
    "pyamg-3d": (partial(plates.pyamg, 128, 3), "pyamg"),
    "porous-taufactor": (porous.taufactor, "taufactor"),
    "porous-porespy": (porous.porespy, "porespy"),
    "porous-size": (porous.size, None),
    "elastic-mugrid": (elastic.mugrid, "muGrid"),
    "elastic-size": (elastic.size, None),
    "porous-labels": (porous.labels, "taufactor"),
    "porous-limit": (limit.contest, "taufactor"),
    "porous-command": (command.tortuosity, None),
}
_THREAD_LIMITS = ("OMP_NUM", "MKL_NUM", "OPENBLAS_NUM", "NUMBA_NUM", "VECLIB_MAXIMUM")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    known = ", ".join(BENCHMARKS)
    parser.add_argument("names", nargs="*", help=f"any of {known}; all by default")
    parser.add_argument("--output", type=Path, default=RESULTS, help="the file of results")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in BENCHMARKS]:
        parser.error(f"names must be among {known}; got {', '.join(unknown)}")
    if not arguments.output.parent.is_dir():
        parser.error(f"the folder {arguments.output.parent} does not exist")

    record = open_record(arguments.output)
    for name in arguments.names or BENCHMARKS:
        job, peer = BENCHMARKS[name]
        # Libraries read these as they load, so each job gets a process of its own.
        threads = "2" if name.startswith("porous") else "1"
        os.environ.update({f"{each}_THREADS": threads for each in _THREAD_LIMITS}, TQDM_DISABLE="1")
        if peer and not find_spec(peer):
            result = {"skipped": f"{peer} is not installed"}
            print(f"{name}: skipped, since {result['skipped']}")
        else:
            print(f"{name} ...", flush=True)
            result = in_fresh_process(job)
            if peer:
                result["peer_version"] = {peer: version(peer)}
        record["results"][name] = result | {"nce_version": nce.__version__}
        save_record(arguments.output, record)
    print(f"The results are in {arguments.output}. `make book` puts them on the performance page.")


if __name__ == "__main__":
    main()
