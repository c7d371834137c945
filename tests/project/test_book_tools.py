"""The tools that run the chapters, make their notebooks, and find the book's address."""

import subprocess

import chapters
import edition
import execute
import matplotlib.pyplot as plt
import nbformat
import pairs
import pytest
import repository
import tables

from nce import viz

SCRIPT = """\
# %% [markdown]
# (tiny)=
# # A tiny chapter
#
# $$
# x = 1
# $$ (eq-one)

# %% mystnb={"figure": {"caption": "A number.", "name": "fig-one"}} tags=["hide-input"]
from nce import viz

# %% tags=["remove-cell"]
viz.quote(".1e", small=-1.2e-7)

# %% [markdown]
# It is {glue:text}`small`, by {eq}`eq-one`, {numref}`fig-one` and {cite:t}`key`.
"""
OTHER = """\
# %% [markdown]
# {ref}`tiny` gives {glue:text}`tiny.ipynb::small:s` in {numref}`fig-one` {cite:p}`key`.
"""


@pytest.fixture
def book(tmp_path, monkeypatch):
    (tmp_path / "tiny.py").write_text(SCRIPT, "utf-8")
    (tmp_path / "other.py").write_text(OTHER, "utf-8")
    entry = r"@book{key, author={B{\"o}hm, A. and van Dyke, B.}, year=1999, doi={10.1/(x)}}"
    (tmp_path / "references.bib").write_text(entry)
    (tmp_path / "run").mkdir()
    monkeypatch.setattr(chapters, "BOOK", tmp_path)
    monkeypatch.setattr(chapters, "RUN", tmp_path / "run")
    monkeypatch.setenv("NCE_STATIC_BOOK", "1")
    edition.targets.cache_clear()
    edition.bibliography.cache_clear()
    return tmp_path


def test_a_run_outlives_a_change_of_prose_but_not_of_code(book):
    assert execute.run("tiny")[1] == execute.faults("tiny") == []
    assert chapters.numbers("tiny") == {"small": "−1.2×10⁻⁷"}
    assert edition.refreshed('[1](x "tiny: small")') == '[−1.2×10⁻⁷](x "tiny: small")'

    (book / "tiny.py").write_text(SCRIPT.replace("# x = 1", "# {glue:text}`small`"), "utf-8")
    assert chapters.executed("tiny").cells[2].outputs
    assert execute.faults("tiny") == ["tiny: no cell above the prose quotes small"]

    (book / "tiny.py").write_text(SCRIPT.replace("from nce import viz", "assert 0"), "utf-8")
    with pytest.raises(RuntimeError, match="has not been run"):
        chapters.executed("tiny")
    assert "AssertionError" in execute.run("tiny")[1][0]
    assert chapters.numbers("tiny") == {}


def test_a_notebook_needs_no_other_page(book):
    cells = edition.notebook("tiny").cells
    cited = '[Böhm and van Dyke (1999)](<https://doi.org/10.1/(x)> "key")'
    assert cells[-1].source == f"It is {{eval}}`viz.quoted.small`, by (1), Figure 1 and {cited}."
    assert cells[2].source == "**Figure 1.** A number."
    assert cells[3].metadata.jupyter.source_hidden
    assert edition.LINK.sub(r"\1", edition.notebook("other").cells[0].source) == (
        "A tiny chapter gives … in Figure 1 of “A tiny chapter” (Böhm and van Dyke, 1999)."
    )


def test_jupyter_shows_a_number_without_quotation_marks():
    from IPython.lib.pretty import pretty

    viz.quote(".1%", share=0.25)
    assert pretty(viz.quoted.share) == "25.0%"


def test_a_stale_notebook_and_a_visible_check_are_faults(book):
    nbformat.write(edition.notebook("tiny"), book / "tiny.ipynb")
    assert pairs.faults("tiny") == []
    (book / "tiny.py").write_text(SCRIPT + "\n# %%\nfor x in [1]:\n    assert x\n", "utf-8")
    visible, differs = pairs.faults("tiny")
    assert "assert x" in visible and "differs" in differs


@pytest.mark.parametrize(
    ("remote", "address"),
    [
        ("git@github.com:owner/name.git", "https://github.com/owner/name"),
        ("ssh://git@gitlab.com:22/owner/na.me", "https://gitlab.com/owner/na.me"),
        ("https://user:word@github.com/owner/name.git/", "https://github.com/owner/name"),
        ("https://example.org/github.com/owner/name", ""),
        ("../folder", ""),
        (None, ""),
    ],
)
def test_the_buttons_follow_the_remote(remote, address, tmp_path, monkeypatch):
    monkeypatch.delenv("GITHUB_REPOSITORY", raising=False)
    subprocess.run(["git", "init", "-q", tmp_path], check=True)
    if remote:
        subprocess.run(["git", "remote", "add", "origin", remote], cwd=tmp_path, check=True)
    found = repository.options(tmp_path)
    assert found["repository_url"] == address
    assert bool(found["launch_buttons"]) == bool(address)


def test_a_method_keeps_its_colour_and_its_variants_differ():
    ax = viz.panels()
    names = ["paper's recipe", "NCE", "NCE, order 2", "solver on patches", "2D solver", "solver"]
    viz.lines(ax, [0, 1], dict.fromkeys(names, [0, 1]), "C1o-")
    plt.close()
    assert [line.get_color() for line in ax.lines] == [viz.colour(name) for name in names]
    assert len({line.get_color() for line in ax.lines}) == 5
    assert ax.lines[1].get_linestyle() != ax.lines[2].get_linestyle()
    with pytest.raises(ValueError, match="none of the methods"):
        viz.colour("guess")


@pytest.mark.parametrize(("title", "maths"), [("batch $5 #2 $7", False), ("$S_2$", True)])
def test_a_title_is_mathematics_only_if_it_can_be(title, maths):
    ax = viz.panels()
    viz.image(ax, [[0, 1]], title)
    ax.figure.canvas.draw()
    plt.close()
    assert ax.title.get_parse_math() == maths


def test_a_captioned_table_becomes_one_that_sphinx_numbers():
    shown = viz.table({"a*b <c>": [-0.5]}, ["", "error"], ".1%").data
    cell = nbformat.v4.new_code_cell(metadata={"mystnb": {"table": {"caption": "C.", "name": "t"}}})
    cell.outputs = [nbformat.v4.new_output("display_data", {"text/html": shown})]
    code, text = tables.with_tables(nbformat.v4.new_notebook(cells=[cell])).cells
    assert code.outputs == [] and text.source.startswith("```{list-table} C.\n:name: t\n")
    assert text.source.endswith("* - \n  - error\n* - a\\*b \\<c\\>\n  - −50\\.0\\%\n```")


def test_a_name_from_a_folded_cell_is_noticed():
    folded = nbformat.v4.new_code_cell("a = b = c = 1", metadata={"tags": ["hide-input"]})
    shown = nbformat.v4.new_code_cell("b = 2\nprint([a + b + c for c in range(3)])")
    (fault,) = pairs.hidden_names(nbformat.v4.new_notebook(cells=[folded, shown]))
    assert "`a`" in fault
