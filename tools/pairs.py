"""Check that each chapter's notebook matches its script and holds no outputs.

With --write, make the notebooks from the scripts: all of them, or the scripts named.
"""

import sys
from pathlib import Path

import jupytext
import nbformat

BOOK = Path(__file__).parents[1] / "book"


def content(notebook: nbformat.NotebookNode) -> list[tuple]:
    return [
        (cell.cell_type, cell.source, cell.metadata.get("tags"), cell.metadata.get("mystnb"))
        for cell in notebook.cells
    ]


def write(script: Path) -> None:
    notebook = jupytext.read(script)
    for index, cell in enumerate(notebook.cells):
        cell.id = f"cell-{index}"  # random ids would change every line of a diff
    notebook.metadata["jupytext"] = {"formats": "ipynb,py:percent"}
    nbformat.write(notebook, script.with_suffix(".ipynb"))


def faults(script: Path) -> list[str]:
    paired = script.with_suffix(".ipynb")
    if not (script.exists() and paired.exists()):
        return [f"{script.stem} needs both a .py and an .ipynb"]
    notebook = nbformat.read(paired, as_version=4)
    found = []
    if content(notebook) != content(jupytext.read(script)):
        found.append(f"{paired.name} differs from {script.name}")
    if any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells):
        found.append(f"{paired.name} holds outputs")
    return found


def main(arguments: list[str]) -> None:
    if arguments[:1] == ["--write"]:
        for script in map(Path, arguments[1:] or BOOK.glob("*.py")):
            write(script)
        return
    chapters = {path.with_suffix(".py") for path in [*BOOK.glob("*.py"), *BOOK.glob("*.ipynb")]}
    if found := [fault for script in sorted(chapters) for fault in faults(script)]:
        sys.exit("\n".join([*found, "`make sync` rewrites the notebooks from the scripts."]))


if __name__ == "__main__":
    main(sys.argv[1:])
