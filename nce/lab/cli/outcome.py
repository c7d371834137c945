"""What became of one sample, as text and as JSON."""

import itertools
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nce.lab.cli.arguments import READING

_OPTIONS = "|".join([*READING, "spacing", "boundary", "contact", "fraction", "dimension"])
_KEYWORD = re.compile(rf"(?<![\w/\\.-])({_OPTIONS})=(\(.*?\)|\S?)")


@dataclass
class Outcome:
    """`lead` stands above the table and `notes` below it; `record` is the JSON.

    A row of `table` that has one cell is the heading of a further table.
    """

    name: str
    record: dict[str, Any] = field(default_factory=dict)
    lead: list[str] = field(default_factory=list)
    table: list[list[str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    figures: list[tuple[str, bytes]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    error: str | None = None

    def as_json(self) -> dict[str, Any]:
        found = {"error": self.error} if self.error else self.record
        return _plain({"name": self.name, **found, "warnings": self.warnings})

    def heading(self) -> str:
        return f"{self.name}: " + "\n".join(self.lead)

    def body(self) -> str:
        lines: list[str] = []
        for heading, group in itertools.groupby(self.table, lambda row: len(row) == 1):
            rows = list(group)
            widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
            lines += [""] * (heading or not lines) + [
                "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
                for row in rows
            ]
        return "\n".join([*lines, "", *self.notes])


def attempt(name: str, work: Callable[[Outcome], object]) -> Outcome:
    """Let `work` fill in an outcome, which also keeps its warnings and any error."""
    outcome = Outcome(name)
    with warnings.catch_warnings(record=True, action="always") as caught:
        for category in (DeprecationWarning, ResourceWarning, ImportWarning):  # for programmers
            warnings.simplefilter("ignore", category)
        try:
            work(outcome)
        except Exception as error:  # whatever it is, the other samples go on
            outcome.error = explain(error)
    outcome.warnings = list(dict.fromkeys(one_line(str(w.message)) for w in caught or []))
    return outcome


def explain(error: BaseException) -> str:
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror.lower()}"
    expected = isinstance(error, ValueError | OSError | ImportError | RuntimeError | MemoryError)
    return one_line(str(error) if expected and str(error) else f"{type(error).__name__}: {error}")


def one_line(message: str) -> str:
    """The library's advice, with its keywords spelt as the command's options."""

    def option(match: re.Match[str]) -> str:
        name = "stored-axes" if match[1] == "axes" else match[1]
        value = re.sub("[() ]", "", match[2]) if match[2].endswith(")") else match[2]
        return f"--{name}{' ' * bool(value.strip('.,;:'))}{value}"

    message = re.sub(r"phase=\{(\d), (\d)\}", r"phase=\1 phase=\2", message)
    message = _KEYWORD.sub(option, re.sub(r"(?<=[Gg]ive) nce\.read_\w+|np\.(?=nan)", "", message))
    message = re.sub(r'pass \{"(..)": \.+, "(..)": \.+\}', r"give them as --\1 and --\2", message)
    return " ".join(re.sub(r"nce\.(solve|tortuosity|estimate|fit)\b", r"nce \1", message).split())


def number(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, tuple):
        return "(E {:.5g}, ν {:.5g})".format(*value) if value[0] else "empty"
    if np.isnan(np.real(value)):
        return "-"
    if np.iscomplexobj(value) and not np.isnan(value.imag):
        return f"{value.real:.5g}{value.imag:+.3g}i"
    return "infinite" if np.isinf(value) else f"{np.real(value) + 0.0:.5g}"


def table(corner: str, labels: Sequence[str], columns: Mapping[str, Any]) -> list[list[str]]:
    """Each column is a sequence of numbers, or a dictionary of them."""
    values = [list(c.values()) if isinstance(c, dict) else c for c in columns.values()]
    rows = zip(labels, *values, strict=True)
    return [[corner, *columns], *([label, *map(number, row)] for label, *row in rows)]


def _plain(value: Any) -> Any:
    """JSON has no arrays, no complex numbers, and no infinity or NaN: those become null."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, complex):
        return {"real": _plain(value.real), "imag": _plain(value.imag)}
    return None if isinstance(value, float) and not np.isfinite(value) else value
