"""The API pages name everything that is exported, and their examples run."""

import doctest
import importlib
import re
from pathlib import Path
from pkgutil import resolve_name

import pytest

PAGES = sorted((Path(__file__).parents[2] / "book" / "api").glob("*.md"))
PACKAGES = ["correlations", "design", "io", "learning", "media", "physics", "series", "solvers"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_examples_print_what_the_page_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = "\n".join(re.findall(r"```pycon\n(.*?)```", page.read_text("utf-8"), re.S))
    examples = doctest.DocTestParser().get_doctest(text, {}, page.name, None, 0)
    failed, tried = doctest.DocTestRunner().run(examples)
    assert tried and not failed


@pytest.mark.parametrize("package", ["nce", *(f"nce.{name}" for name in PACKAGES)])
def test_every_exported_name_is_on_a_page(package):
    text = "".join(page.read_text("utf-8") for page in PAGES)
    shown = [resolve_name(name) for name in re.findall(r"\.\. auto\w+:: ([\w.]+)", text)]
    module = importlib.import_module(package)
    exported = {name: getattr(module, name) for name in module.__all__}
    assert [name for name, item in exported.items() if callable(item) and item not in shown] == []
