"""One run of a command: share out its samples, print what becomes of them, write the report."""

import io
import json
import os
import shlex
import signal
import sys
import threading
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from tqdm import tqdm

import nce
from nce.common.files import writable_path, write_atomically
from nce.common.progress import progress
from nce.lab.cli import commands, jobs
from nce.lab.cli.outcome import Outcome, attempt, explain
from nce.lab.cli.workers import outcomes, workers
from nce.lab.reading import check_options

_SIGNALLED = 128  # a shell reports death by a signal as this plus its number


@contextmanager
def _terminable() -> Iterator[None]:
    """A queue's SIGTERM acts as Ctrl-C does, so that what is finished is still written."""

    def stop(number: int, frame: object) -> None:
        raise KeyboardInterrupt(number)

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


@_terminable()
def run(options: Namespace) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # some consoles cannot show µ
            stream.reconfigure(errors="backslashreplace")
    done: list[Outcome] = []
    planned: list[jobs.Job] = []
    many, status = False, 0

    def plan(_: Outcome) -> None:
        nonlocal planned, many
        _check(options)
        planned, many = jobs.plan(options)

    try:
        start = attempt("", plan)
        _complain(start)
        if start.error:
            return 1
        options.at_once = not (many or options.json or options.dask or options.command == "fit")
        work = partial(commands.COMMANDS[options.command], options)
        with workers(options.jobs if many or options.command == "fit" else 1, options.dask):
            if options.command == "fit":  # its images are shared out, not the fit itself
                results = iter([attempt(planned[0].name, partial(work, planned[0]))])
            else:
                results = outcomes(work, planned)
            for outcome in progress(results, "samples", len(planned)) if many else results:
                done.append(outcome)
                _print(options, outcome, many)
    except KeyboardInterrupt as stop:  # what is finished is still worth having
        status = _SIGNALLED + (signal.SIGTERM if signal.SIGTERM in stop.args else signal.SIGINT)
        _complain(Outcome("", error="interrupted"))
    except Exception as error:
        status = 1
        _complain(Outcome("", error=explain(error)))
    if many and (done or status > _SIGNALLED):
        done += [Outcome(job.name, error="not finished") for job in planned[len(done) :]]
    final_status = _finish(options, done, many, start.warnings)
    return status or final_status


def _print(options: Namespace, outcome: Outcome, many: bool) -> None:
    if not options.json and not outcome.error:
        heading = "" if options.at_once else outcome.heading() + "\n"
        gap = "\n" if many else ""
        _say(heading + outcome.body() + gap)
    _complain(outcome, named=many)


def _finish(options: Namespace, done: list[Outcome], many: bool, warnings: list[str]) -> int:
    failed = any(outcome.error for outcome in done)
    if not done or (failed and not many):
        return int(failed)
    for outcome in done:
        outcome.warnings += warnings
    if options.json:
        records = [outcome.as_json() for outcome in done]
        _say(json.dumps(records if many else records[0], indent=2, allow_nan=False))
    if options.report:
        written = attempt("", lambda _: _write_report(options, done))
        _complain(written)
        failed |= bool(written.error)
    return int(failed)


def _check(options: Namespace) -> None:
    """Whatever is wrong for every sample is said once, and before any long work."""
    if options.mask and options.mask != "auto":
        options.mask = jobs.absolute(options.mask)
    if getattr(options, "model", None):
        options.model = jobs.absolute(options.model)
    check_options(options.phase, options.threshold)
    if getattr(options, "matrix", None) is not None:
        jobs.physics_of(options)
    if "model" in options:
        nce.load_model(options.model)
    # A forgotten name would let --report or --output swallow an image, and overwrite it.
    if options.report and not options.report.lower().endswith((".html", ".htm")):
        raise ValueError(f"--report must name an .html file, got {options.report!r}")
    if options.report:
        writable_path(options.report)
    if "output" in options:
        path = writable_path(options.output)
        if path.exists() and path.stat().st_size and not commands.is_model(path):
            raise ValueError(f"--output would overwrite {options.output}, which is not a model")


def _write_report(options: Namespace, done: list[Outcome]) -> None:
    from nce.lab.report import page

    renamed = {"along": "axes", "axes": "stored axes"}
    given = {
        renamed.get(name, name): value
        for name, value in vars(options).items()
        if value not in (None, []) and name not in ("typed", "at_once")
    }
    settings = {"nce": nce.__version__, "folder": os.getcwd()} | given
    sections = [
        page.Section(o.name, o.lead, o.table, o.notes, o.figures, o.warnings, o.error) for o in done
    ]
    html = page.page(options.command, sections, shlex.join(["nce", *options.typed]), settings)
    write_atomically(options.report, lambda file: file.write(html.encode(errors="replace")))


def _say(text: str) -> None:
    try:
        tqdm.write(text, sys.stdout)
        sys.stdout.flush()
    except BrokenPipeError:  # as under `head`; the report is still written
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _complain(outcome: Outcome, named: bool = False) -> None:
    """A sample that failed gets one line, so its warnings are left to the JSON and the report."""
    kind, texts = ("error", [outcome.error]) if outcome.error else ("warning", outcome.warnings)
    for text in texts:
        name = f"{outcome.name}: " if named and outcome.name not in text else ""
        tqdm.write(f"nce: {kind}: {name}{text}", sys.stderr)
