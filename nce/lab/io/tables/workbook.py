"""The cells of an xlsx file as its author saw them: merged, and in their number formats."""

import io
import re
import warnings
import zipfile
from collections import defaultdict
from typing import Any

Rows = list[tuple[int, list[str]]]  # each row's number, and its cells

_MAX_UNPACKED, _MAX_MERGED = 200_000_000, 200_000
_LAST_COLUMN, _LAST_ROW = 2**14, 2**20
_RANGE = re.compile(rb"""<(?:\w+:)?(?:mergeCell|hyperlink)\s[^>]*?ref\s*=\s*["']([$\w]+:[$\w]+)""")
_LITERAL = re.compile(r'"([^"]*)"|\\(.)')


class StoredNumber(str):
    """A cell that holds a number, so that its point is certainly a decimal point."""


def read_sheets(data: bytes) -> dict[str, Rows]:
    """The rows of every visible sheet."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if "content.xml" in archive.namelist():
                raise ValueError("it is an OpenDocument file; save it as xlsx or CSV")
            if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED:
                raise ValueError(f"it unpacks to more than {_MAX_UNPACKED:,} bytes")
            _check_ranges(archive)
        with warnings.catch_warnings(action="ignore"):  # about features that are not read
            results = openpyxl.load_workbook(io.BytesIO(data), data_only=True)
            formulas = openpyxl.load_workbook(io.BytesIO(data), data_only=False)
    except OverflowError as error:
        raise ValueError(str(error)) from None
    except Exception as error:  # the zip and XML readers raise many types
        raise ValueError(f"this is not an xlsx file, or it is damaged: {error}") from error
    visible = [sheet for sheet in results.worksheets if sheet.sheet_state == "visible"]
    return {sheet.title: _rows(sheet, formulas[sheet.title]) for sheet in visible}


def _check_ranges(archive: zipfile.ZipFile) -> None:
    """openpyxl makes an object for every cell of a merged range, however few hold anything."""
    from openpyxl.utils import range_boundaries

    total = 0
    for name in archive.namelist():
        for area in map(bytes.decode, _RANGE.findall(archive.read(name))):
            left, top, right, bottom = range_boundaries(area)
            width = (right or _LAST_COLUMN) - (left or 1) + 1
            total += width * ((bottom or _LAST_ROW) - (top or 1) + 1)
            if total > _MAX_MERGED:
                raise OverflowError(
                    f"its merged ranges, such as {area}, cover more than {_MAX_MERGED:,} cells. "
                    "Unmerge them, or save the sheet as CSV"
                )


def _rows(results: Any, formulas: Any) -> Rows:
    rows: dict[int, dict[int, str]] = defaultdict(dict)
    # iter_rows would make a million empty rows for one that was merely formatted.
    for (row, column), cell in results._cells.items():
        if text := _text(cell, formulas.cell(row, column)):
            rows[row][column] = text
    for area in results.merged_cells.ranges:
        if text := rows.get(area.min_row, {}).get(area.min_col, ""):
            for row, column in area.cells:
                rows[row][column] = text
    return [
        (row, [cells.get(column + 1, "") for column in range(max(cells))])
        for row, cells in sorted(rows.items())
    ]


def _text(result: Any, formula: Any) -> str:
    value = result.value
    if value is None:
        # A formula that was never calculated must not pass for an empty cell.
        uncalculated = formula.data_type == "f" and result.data_type != "str"
        return str(formula.value) if uncalculated else ""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).removesuffix(" 00:00:00")
    return StoredNumber(_formatted(value, result.number_format.split(";")[0]))


def _formatted(value: float, number_format: str) -> str:
    """As the format shows it, with its words and leading zeros, but never rounded."""
    shown = re.sub(r"\[[^\]]*\]|(?<!\\)[_*].", "", number_format)
    code = _LITERAL.sub("", shown).strip()
    if "%" in code:  # only a bare % multiplies by 100; a quoted one is just a label
        return f"{100 * value:.15g}%"
    digits = repr(value)
    if plain := re.fullmatch(r"(0+)(?:\.(0+))?", code):
        decimals = len(plain[2] or "")
        padded = f"{value:0{len(code)}.{decimals}f}"
        digits = padded if float(padded) == value else digits
    if code.endswith(","):  # it shows thousands, so its words describe another number
        return digits
    masked = _LITERAL.sub(lambda match: " " * len(match[0]), shown)
    start = next((match.start() for match in re.finditer("[0#?]|General", masked)), 0)
    before, after = (
        "".join(quoted or escaped for quoted, escaped in _LITERAL.findall(part))
        for part in (shown[:start], shown[start:])
    )
    return f"{before}{digits}{after}".strip()
