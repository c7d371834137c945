"""Share samples among processes or a Dask cluster, so that no sample's failure loses another."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial

from joblib import Parallel, delayed, parallel_config

from nce.lab.cli.jobs import Job
from nce.lab.cli.outcome import Outcome, attempt, explain

Work = Callable[[Job, Outcome], object]

# Warnings are recorded for a whole process, so a Dask worker's threads must take turns.
_RECORDING = threading.Lock()


@contextmanager
def workers(count: int, address: str | None) -> Iterator[None]:
    """Sets where joblib sends its work."""
    if address is None:
        with parallel_config(n_jobs=count):
            yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise ImportError(
            '--dask needs the extra nce[dask]: run pip install ".[dask]" in the folder of nce'
        ) from None
    with Client(address, timeout=10), parallel_config("dask", n_jobs=-1):
        yield


def outcomes(work: Work, jobs: Sequence[Job]) -> Iterator[Outcome]:
    """In the order of `jobs`, each as soon as it is known."""
    done = 0
    while done < len(jobs):
        try:
            for outcome in _parallel(work, jobs[done:]):
                done += 1
                yield outcome
        except Exception:  # a worker died, as for want of memory; was it this sample's fault?
            try:
                (outcome,) = _parallel(work, [jobs[done]])
            except Exception as error:
                reason = explain(error).partition(". ")[0]
                outcome = Outcome(jobs[done].name, error=f"its worker died: {reason}")
            done += 1
            yield outcome


def _parallel(work: Work, jobs: Sequence[Job]) -> Iterator[Outcome]:
    return Parallel(return_as="generator", batch_size=1)(delayed(_one)(work, job) for job in jobs)


def _one(work: Work, job: Job) -> Outcome:
    with _RECORDING:
        return attempt(job.name, partial(work, job))
