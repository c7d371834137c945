"""The file of benchmarks keeps its results when nce changes, and names each one's version."""

import json
import sys
from pathlib import Path

import pytest

import nce


@pytest.fixture
def bench(monkeypatch, tmp_path):
    """Runs the named benchmarks, each of which answers at once, and returns the stored results."""
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")
    import run

    monkeypatch.setattr(run, "in_fresh_process", lambda job: {"seconds": 1})
    monkeypatch.setattr(run.os, "environ", dict(run.os.environ))

    def results(*names):
        monkeypatch.setattr(sys, "argv", ["run", *names, "--output", str(tmp_path / "b.json")])
        run.main()
        return json.loads((tmp_path / "b.json").read_text("utf-8"))["results"]

    return results


def test_a_partial_run_keeps_the_results_of_an_earlier_version(bench, monkeypatch):
    earlier = nce.__version__
    bench("fit", "volume")
    monkeypatch.setattr(nce, "__version__", "99")
    versions = {name: result["nce_version"] for name, result in bench("fit").items()}
    assert versions == {"fit": "99", "volume": earlier}


def test_another_machine_starts_afresh(bench, monkeypatch):
    bench("fit", "volume")
    monkeypatch.setattr("os.cpu_count", lambda: 999)
    assert list(bench("fit")) == ["fit"]
