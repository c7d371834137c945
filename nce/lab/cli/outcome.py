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
        content = {"error": self.error} if self.error else self.record
        return _plain({"name": self.name, **content, "warnings": self.warnings})

    def heading(self) -> str:
        return f"{self.name}: " + "\n".join(self.lead)

    def body(self) -> str:
        lines: list[str] = []
        for is_heading, group in itertools.groupby(self.table, lambda row: len(row) == 1):
            if is_heading or not lines:
                lines.append("")
            rows = list(group)
            label_width, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
            for label, *cells in rows:
                aligned = [label.ljust(label_width), *map(str.rjust, cells, widths)]
                lines.append("  ".join(aligned).rstrip())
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
        keyword, value = match.groups()
        flag = "--stored-axes" if keyword == "axes" else f"--{keyword}"
        if value.endswith(")"):  # (1, 2) is typed as 1,2
            value = re.sub("[() ]", "", value)
        is_punctuation = not value.strip(".,;:")
        return flag + value if is_punctuation else f"{flag} {value}"

    message = re.sub(r"phase=\{(\d), (\d)\}", r"phase=\1 phase=\2", message)
    message = re.sub(r"(?<=[Gg]ive) nce\.read_\w+|np\.(?=nan)", "", message)  # only Python's
    message = _KEYWORD.sub(option, message)
    message = re.sub(r'pass \{"(..)": \.+, "(..)": \.+\}', r"give them as --\1 and --\2", message)
    message = re.sub(r"nce\.(solve|tortuosity|estimate|fit)\b", r"nce \1", message)
    return " ".join(message.split())


def number(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, tuple):
        young, poisson = value
        return f"(E {young:.5g}, ν {poisson:.5g})" if young else "empty"
    if np.isnan(np.real(value)):
        return "-"
    if np.iscomplexobj(value) and not np.isnan(value.imag):
        return f"{value.real:.5g}{value.imag:+.3g}i"
    return "infinite" if np.isinf(value) else f"{np.real(value) + 0.0:.5g}"  # -0.0 + 0.0 is 0.0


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
