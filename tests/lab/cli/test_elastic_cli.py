"""The commands' --elastic."""

import json

import numpy as np
import pytest

import nce
from nce.lab.cli import main

PHASES = ["--elastic", "--matrix", "3,0.39", "--inclusion", "76,0.23"]
GLASS = nce.Elasticity((3, 0.39), (76, 0.23))


@pytest.fixture
def volume(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    image = nce.gaussian_field((24, 24, 24), 4, rng=0)
    np.save("a.npy", image)
    return image


def test_solve_prints_and_draws_what_the_library_finds(volume, tmp_path, capsys):
    assert main(["solve", "a.npy", *PHASES, "--extrapolate", "--json", "--report", "a.html"]) == 0
    record = json.loads(capsys.readouterr().out)
    solved = nce.solve(volume, GLASS, extrapolate=True)
    assert np.array(record["tensor"]) == pytest.approx(solved.voxels.tensor)
    assert record["extrapolated"]["young"] == pytest.approx(solved.young)
    assert record["bulk"] == pytest.approx(solved.voxels.bulk)
    assert "modulus against direction" in (tmp_path / "a.html").read_text("utf-8")


def test_solve_takes_labels(volume, capsys):
    labels = ["--label", "0=0", "--label", "1=2,0.3"]
    assert main(["solve", "a.npy", "--elastic", *labels, "--report", "a.html"]) == 0
    printed = capsys.readouterr()
    shown = float(printed.out.split("Young's, along z")[1].split()[0])
    assert shown == pytest.approx(nce.solve(volume, {0: 0, 1: (2, 0.3)}, "plates").young["z"], 1e-3)
    assert "lacks a figure" not in printed.err


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (PHASES[1:], "add --elastic"),
        (["--elastic", "--matrix", "3", "--inclusion", "0"], "as 70,0.3"),
        ([*PHASES, "--wavenumber", "1"], "--wavenumber does not go with --elastic"),
    ],
)
def test_mixed_up_options_are_refused(options, complaint, capsys):
    assert main(["solve", "a.npy", *options]) == 2
    assert complaint in capsys.readouterr().err
