"""Gather the rows that describe one sample, so that it cannot be tested against itself."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable
from pathlib import Path

import numpy as np

from nce.lab.io.tables.rows import Row

# Rows of one sample whose values differ by more than this share are not repeats.
_SPREAD = 0.1


def group(rows: list[Row], notes: list[str]) -> list[list[Row]]:
    """Rows with one name belong together, and so do rows with the same images."""
    named: dict[Hashable, list[Row]] = defaultdict(list)
    for row in rows:
        named[row.sample or row.number].append(row)
    spellings: dict[str, str] = {}
    for name in filter(None, (members[0].sample for members in named.values())):
        other = spellings.setdefault(re.sub("[ _]", "", name.casefold()), name)
        if other != name:
            notes.append(f"{other!r} and {name!r} are taken as two samples, though spelt alike")
    groups: dict[Hashable, list[Row]] = defaultdict(list)
    for members in named.values():
        images = frozenset(image for row in members for image in row.images)
        if not images:
            raise ValueError(
                f"row {members[0].number} names no image. If it holds totals, label it `total`"
            )
        if len({bool(plane) for plane, _ in images}) > 1:
            raise ValueError(f"{_listed(members)}: give every image of a sample its plane, or none")
        groups[images] += members
    _note_shared_files(groups.values(), notes)
    return list(groups.values())


def _note_shared_files(groups: Iterable[list[Row]], notes: list[str]) -> None:
    owners: dict[Path, Row] = {}
    for members in groups:
        files = {file for row in members for _, file in row.images}
        if shared := sorted(files & owners.keys()):
            notes.append(
                f"{_listed([owners[shared[0]], members[0]])} are different samples but share "
                f"{shared[0].name}, which flatters cross-validation. Give them one name"
            )
        owners |= dict.fromkeys(files, members[0])


def tensor(rows: list[Row], dimension: int, notes: list[str]) -> np.ndarray:
    axes = "xyz"[:dimension]
    given: dict[str, list[tuple[Row, complex]]] = defaultdict(list)
    for row in rows:
        for entry, value in row.values.items():
            for each in [entry] if entry else [2 * axis for axis in axes]:
                given[each].append((row, value))
    # Off-diagonal entries may be near zero, so they are compared on the scale of the whole tensor.
    largest = max((abs(value) for row in rows for value in row.values.values()), default=0)
    values = {
        entry: _agreed(stated, largest if entry[0] != entry[1] else None, notes)
        for entry, stated in given.items()
    }
    for entry in values:
        if not {2 * axis for axis in entry} & values.keys():
            notes.append(
                f"{entry} is read as an off-diagonal entry. If it is the value within that plane, "
                f"give it as {2 * entry[0]} and {2 * entry[1]}"
            )
    result = np.full((dimension, dimension), np.nan, complex)
    for entry, value in values.items():
        i, j = map(axes.index, entry)
        result[i, j] = result[j, i] = (value + values.get(entry[::-1], value)) / 2
    return result if result.imag.any() else result.real.copy()


def share(rows: list[Row], role: str, notes: list[str]) -> float | None:
    stated = [(row, complex(row.shares[role])) for row in rows if role in row.shares]
    return float(_agreed(stated, 1, notes).real) if stated else None


def _agreed(stated: list[tuple[Row, complex]], scale: float | None, notes: list[str]) -> complex:
    """The one value that rows give, or the mean of close ones from different images."""
    rows, values = [row for row, _ in stated], np.array([value for _, value in stated])
    if (values == values[0]).all():
        return values[0]
    seen: dict[Hashable, tuple[Row, complex]] = {}
    for row, value in stated:
        first, earlier = seen.setdefault(frozenset(row.images), (row, value))
        if earlier != value:
            raise ValueError(
                f"{_listed([first, row])} give different values for the same images; "
                "average repeated measurements into one row"
            )
    mean, name = values.mean(), rows[0].sample
    if 2 * abs(values - mean).max() > _SPREAD * (scale or abs(mean)):
        raise ValueError(
            f"{_listed(rows)} give different values for the sample {name!r}. Give different "
            "samples different names, or average repeated measurements into one row"
        )
    notes.append(f"{_listed(rows)} are one sample, {name!r}, so their values were averaged")
    return mean


def _listed(rows: list[Row]) -> str:
    *others, last = (str(row.number) for row in rows)
    return f"rows {', '.join(others)} and {last}" if others else f"row {last}"
