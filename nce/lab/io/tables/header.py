"""Find a table's header, which may span several rows, and choose the columns to read."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from nce.common.planes import PLANES
from nce.lab.io.tables.numbers import is_blank, is_number
from nce.lab.io.tables.paths import looks_like_file
from nce.lab.io.tables.titles import MODULUS, Column, axes_of, is_qualifier, read_title
from nce.lab.io.tables.units import THERMAL, known_unit, plain
from nce.lab.io.tables.workbook import Rows

# Quantities from which a conductivity is worked out, in order of preference.
OF_PORES = ("relative diffusivity", "formation factor", "tortuosity")
DERIVED = ("resistivity", *OF_PORES)
_SEARCHED_ROWS = 500
_DIRECTION_IN_PROSE = re.compile(
    r"(?i)\balong [xyz]\b|\b[xyz][ -](?:dir|axis)|(?:in|through).plane"
)


@dataclass(frozen=True)
class Header:
    row: int
    columns: list[Column]
    body: Rows


def find_header(rows: Rows, measured: bool = True) -> Header | None:
    """The first row that has a column of images and, if `measured`, one of measurements."""
    for place, (number, cells) in enumerate(rows[:_SEARCHED_ROWS]):
        if not any(column.role == "image" for column in _columns(cells)):
            continue
        titles, header_rows = cells, [cells]
        if place > 0:
            _, above = rows[place - 1]
            if _is_heading(above, cells):
                titles = _joined(above, cells, heading=True)
        for _, below in rows[place + 1 :]:
            if not _is_subtitle(below, cells):
                break
            header_rows.append(below)
            titles = _joined(titles, below)
        columns = _columns(titles)
        if not measured or any(column.role == "measured" for column in columns):
            body = [(n, texts) for n, texts in rows[place + 1 :] if texts not in header_rows]
            return Header(number, columns, body)
    return None


def choose_columns(header: Header, notes: list[str], elastic: bool | None) -> list[Column]:
    """The columns, with no role for those that are not read. Warnings are added to `notes`.

    `elastic` says whether Young's moduli are wanted. If None, they are when nothing else is there.
    """
    contents = [
        [cells[place] for _, cells in header.body if not is_blank(cells[place])]
        for place in range(len(header.columns))
    ]
    columns = list(map(_by_content, header.columns, contents))
    for place, column in enumerate(columns):
        # A cell merged across columns is in each of them.
        if (column, contents[place]) in zip(columns[:place], contents, strict=False):
            columns[place], contents[place] = Column(column.title), []
    columns = _one_quantity(_of_physics(columns, elastic), contents)
    _check(columns, notes)
    notes += _unread(header, columns, contents)
    return columns


def _of_physics(columns: list[Column], elastic: bool | None) -> list[Column]:
    measured = [column for column in columns if column.role == "measured"]
    moduli = [column for column in measured if column.quantity == MODULUS]
    if elastic is None:
        elastic = moduli == measured
    unnamed = [c for c in measured if not (c.quantity or (c.unit and known_unit(c.unit.text)))]
    kept = (moduli or unnamed) if elastic else [c for c in measured if c not in moduli]
    if measured and not kept:
        wanted = MODULUS if elastic else "a conductivity or a permittivity"
        raise ValueError(f"the physics needs {wanted}, but the column is {measured[0].title!r}")
    return [c if c in kept or c not in measured else Column(c.title) for c in columns]


def _check(columns: list[Column], notes: list[str]) -> None:
    units = [column.unit.text for column in columns if column.unit]
    meanings: dict[tuple[str, str, bool, int], str] = {}
    for column in columns:
        if column.fault:
            raise ValueError(f"the column {column.title!r} {column.fault}")
        meaning = (column.role, column.entry, column.imaginary, column.repeat)
        if column.role not in ("", "image", "sample", "name") and meaning in meanings:
            raise ValueError(
                f"the columns {[meanings[meaning], column.title]} mean the same; keep one"
            )
        meanings[meaning] = column.title
        if column.remarks:
            words = ", ".join(map(repr, column.remarks))
            if units and not column.unit:
                raise ValueError(f"{words} is no known unit, so it may differ from {units[0]!r}")
            notes.append(f"the column {column.title!r} is read as it stands, ignoring {words}")


def _unread(header: Header, columns: list[Column], contents: list[list[str]]) -> Iterator[str]:
    """What may matter in the columns that are not read."""
    measured = [place for place, column in enumerate(columns) if column.role == "measured"]
    named = any(column.role in ("sample", "name") for column in columns)
    numeric = []
    for place, (column, texts) in enumerate(zip(columns, contents, strict=True)):
        if column.role or not column.title or not texts:
            continue
        if any(map(is_number, texts)):
            numeric.append(column.title)
        elif said := next(filter(_DIRECTION_IN_PROSE.search, texts), None):
            yield f"the column {column.title!r} says {said!r}, but only `direction` is read"
        elif not named:
            labelled = [cells for _, cells in header.body if cells[place]]
            results = [tuple(cells[i] for i in measured) for cells in labelled]
            distinct = set(zip((cells[place] for cells in labelled), results, strict=True))
            if len(distinct) == len(set(texts)) < len(labelled) and any(results[0]):
                yield (
                    f"rows with one {column.title!r} repeat their measurements. If they are one "
                    "sample, title that column `sample`, or cross-validation is flattered"
                )
    if numeric:
        yield f"these columns hold numbers but are not used: {', '.join(numeric)}"


def _columns(titles: list[str]) -> list[Column]:
    columns = [read_title(re.sub(r"^[#%]\s*", "", title)) for title in titles]
    planes = [title.lower() in PLANES for title in titles]
    if sum(planes) > 1 and not any(column.role == "image" for column in columns):
        return [
            replace(column, role="image") if plane else column
            for column, plane in zip(columns, planes, strict=True)
        ]
    return columns


def _is_heading(above: list[str], cells: list[str]) -> bool:
    """Whether the row above groups the measurements, as "conductivity" over xx and yy."""
    pairs = zip(above, cells, strict=True)
    return all(top in ("", own) or read_title(own).role != "image" for top, own in pairs)


def _is_subtitle(below: list[str], cells: list[str]) -> bool:
    """Whether a row goes on with the titles: with units, directions or parts."""
    added = [(own, text) for own, text in zip(cells, below, strict=True) if text not in ("", own)]
    if any((is_number(text) and text != "1") or looks_like_file(text) for _, text in added):
        return False
    if any(known_unit(plain(text).strip("[]")) for _, text in added) and not any(
        is_number(text) for own, text in added if read_title(own).role == "measured"
    ):
        return True
    if any(is_number(text) for _, text in added):
        return False
    images = [text for own, text in added if read_title(own).role == "image"]
    if not all(is_blank(t.strip("()[]")) or t.lower().startswith("unit") for t in images):
        return all(axes_of(text) in PLANES for text in images)
    return any(not is_blank(text) for _, text in added)


def _joined(upper: list[str], lower: list[str], heading: bool = False) -> list[str]:
    """Two rows of titles as one. A title also covers the untitled columns to its right."""
    titles, last = [], ""
    for top, own in zip(upper, lower, strict=True):
        last = top or last
        if own and (is_qualifier(own) or (heading and read_title(own).role == "measured")):
            top = last
        bracketed = own.startswith(("(", "[")) and own.count("(") < 2
        joined = f"{top} ({own.strip('()[]') if bracketed else own})"
        if not own or own == top:
            titles.append(top)
        elif heading:
            groups = is_qualifier(top) or read_title(top).role == "measured" or "%" in top
            joined = f"{own} ({top})" if read_title(own).role else joined
            titles.append(joined if groups and read_title(joined).role else own)
        else:
            qualifies = "%" in own or read_title(own).role in ("", "measured")
            titles.append(joined if top and qualifies else top or own)
    return titles


def _by_content(column: Column, cells: list[str]) -> Column:
    """A few titles mean one thing over some cells, and another over others."""
    if not cells:
        return Column(column.title) if column.fault else column
    planes = all(len(set(axes_of(cell))) == 2 for cell in cells)
    if planes and re.search("(?i)section|slice|view|cut|face|orientation", column.title):
        return Column(column.title, "plane")
    if column.role == "measured" and column.entry in PLANES and all(map(looks_like_file, cells)):
        return Column(column.title, "image", entry=column.entry)
    if column.role == "measured" and column.fault and not any(map(is_number, cells)):
        column = Column(column.title)
    if column.role:
        return column
    if all(known_unit(plain(cell)) for cell in cells):
        return Column(column.title, "unit")
    qualifiers = list(filter(is_qualifier, cells))
    if len(qualifiers) >= len(cells) / 2:
        fault = (
            f"holds {qualifiers[0]!r}, which would be lost. Title it `direction` or `plane`, "
            "give real and imaginary parts a column each, or delete it"
        )
        return replace(column, fault=fault)
    return column


def _is_beside_the_point(column: Column, columns: list[Column]) -> bool:
    """Whether the other columns show that this one is not the measurement."""
    if column.role != "measured":
        return False
    repeats = [
        c.repeat
        for c in columns
        if (c.role, c.quantity, c.entry) == ("measured", column.quantity, column.entry)
    ]
    lone = len(repeats) == 1 and "(1)" not in column.title  # which may say that it has no unit
    if column.repeat and (lone or 0 in repeats):  # a k1 alone, or repeats beside their mean
        return True
    if column.quantity == "diffusivity":  # a laser flash gives it on the way to the conductivity
        return any(c.unit and c.unit.kind == THERMAL for c in columns)
    # To a petrophysicist, a bare k is the permeability.
    bare = not column.unit and re.fullmatch(r"(?i)k[\W_]*(?:[xyz]{1,2}|\d+)?", column.title)
    return bool(bare) and any(c.quantity in ("formation factor", "tortuosity") for c in columns)


def _one_quantity(columns: list[Column], contents: list[list[str]]) -> list[Column]:
    """Tables often give one result in several forms, such as D and the tortuosity."""
    if any(column.quantity in ("diffusivity", *OF_PORES) for column in columns):
        columns = [  # beside these, ε is the porosity
            Column(c.title, "porosity") if re.fullmatch(r"(?:ε|eps|epsilon)\W*", c.title) else c
            for c in columns
        ]
    columns = [Column(c.title) if _is_beside_the_point(c, columns) else c for c in columns]
    measured = [column for column in columns if column.role == "measured"]
    filled = [c for c, cells in zip(columns, contents, strict=True) if cells and c in measured]

    best = min((_rank(column, filled) for column in filled or measured), default=0)
    columns = [
        Column(c.title) if c in measured and _rank(c, filled) != best else c for c in columns
    ]
    named = {column.quantity: column.title for column in columns if column.quantity}
    if len(named) > 1:
        raise ValueError(f"the columns {list(named.values())} are different properties; keep one")
    if "tortuosity" not in named and any(c.role == "fraction" for c in columns):
        return [Column(c.title) if c.role == "porosity" else c for c in columns]
    return columns


def _rank(column: Column, filled: list[Column]) -> int:
    """The lowest is read: a plain title, then a guess that has a plain rival, then `DERIVED`."""
    if column.quantity in DERIVED:
        return 2 + DERIVED.index(column.quantity)
    plainer = [other for other in filled if not other.guessed and other.quantity not in DERIVED]
    has_rival = any(
        other.quantity not in ("", column.quantity)
        or (other.entry, other.imaginary) == (column.entry, column.imaginary)
        for other in plainer
    )
    return 1 if column.guessed and has_rival else 0
