"""One HTML page that needs no other file and runs no script."""

import base64
import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from html import escape

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff;
  max-width: 52rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.6rem } h2 { font-size: 1.2rem; border-top: 1px solid #ccd2da; padding-top: 1rem }
h3 { font-size: 1rem; margin: 1.2rem 0 -.7rem } p { margin: .3rem 0 }
.scroll { overflow-x: auto; margin: 1rem 0 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; overflow-wrap: normal }
th, td { padding: .25rem .7rem; text-align: right; border-bottom: 1px solid #e2e6eb }
th:first-child, td:first-child, .settings * { text-align: left }
figure { margin: 1.5rem 0; break-inside: avoid } img { max-width: 100%; width: 44rem }
figcaption { font-size: .9rem; color: #48525f }
pre { background: #f2f4f7; padding: .7rem; white-space: pre-wrap }
.warning, .error { padding: .4rem .7rem; margin: .5rem 0; border-left: 4px solid #c98a00;
  background: #fff6e0 } .error { border-color: #b3261e; background: #fdecea }
"""


@dataclass(frozen=True)
class Section:
    """One sample. The first row of `table` holds titles; a figure is a caption and a PNG.

    A row of one cell is the heading of a further table.
    """

    name: str
    lead: Sequence[str]
    table: Sequence[Sequence[str]]
    notes: Sequence[str]
    figures: Sequence[tuple[str, bytes]]
    warnings: Sequence[str]
    error: str | None


def page(
    title: str, sections: Sequence[Section], command: str, settings: Mapping[str, object]
) -> str:
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<link rel="icon" href="data:,"><title>nce {escape(title)}</title><style>{_STYLE}</style>',
        f"<h1>nce {escape(title)}</h1>",
    ]
    if len(sections) > 1:
        parts.append("<ol>")
        for place, section in enumerate(sections):
            state = " (failed)" if section.error else " (warnings)" if section.warnings else ""
            parts.append(f'<li><a href="#s{place}">{escape(section.name)}</a>{state}</li>')
        parts.append("</ol>")
    figures = 0
    for place, section in enumerate(sections):
        parts += [f'<h2 id="s{place}">{escape(section.name)}</h2>', *_section(section, figures)]
        figures += len(section.figures)
    rows = [
        [name, ", ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)]
        for name, value in settings.items()
    ]
    parts += [
        f"<h2>To repeat this</h2><pre>{escape(command)}</pre>",
        f'<div class="settings">{_table([["setting", "value"], *rows])}</div></html>',
    ]
    return "\n".join(parts)


def _section(section: Section, figures_before: int) -> Iterator[str]:
    yield from (f"<p>{escape(line)}</p>" for line in section.lead)
    if section.error:
        yield f'<p class="error"><b>Failed:</b> {escape(section.error)}</p>'
    for warning in section.warnings:
        yield f'<p class="warning"><b>Warning:</b> {escape(warning)}</p>'
    for is_heading, group in itertools.groupby(section.table, lambda row: len(row) == 1):
        rows = list(group)
        yield f"<h3>{escape(rows[0][0])}</h3>" if is_heading else _table(rows)
    yield from (f"<p>{escape(line)}</p>" for line in section.notes)
    for count, (caption, png) in enumerate(section.figures, figures_before + 1):
        source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
        yield (
            f'<figure><img src="{source}" alt="{escape(caption.partition(". ")[0])}">'
            f"<figcaption><b>Figure {count}.</b> {escape(caption)}</figcaption></figure>"
        )


def _table(rows: Sequence[Sequence[str]]) -> str:
    lines: list[str] = []
    for row in rows:
        tag = "td" if lines else "th"
        lines.append("".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row))
    return f'<div class="scroll"><table><tr>{"</tr><tr>".join(lines)}</tr></table></div>'
