"""Stored studies match their code, and making them survives interruption and any parallelism.

A plain run redraws a row of each kind. NCE_ALL_STUDIES=1 redraws the first and last row of every
study, which takes about half an hour.
"""

import os
import subprocess
import sys
import time

import joblib
import numpy as np
import pytest

import nce
from nce.studies import CONDUCTION, DATASETS, baselines, relative_errors, shortcuts
from nce.studies.catalogue import STUDIES
from nce.studies.maps import autocovariances
from nce.studies.store import DATA, Study, generate, make_row
from nce.studies.tasks import MIXED, PAPER_CONDUCTION, SEEN_SETTINGS

QUICK = {
    "mixed-train": 0,
    "elongated-test": 1,
    "morphologies-test": 2,
    "fractions-test": 3,
    "paper": 999,
    "unknown-physics": 200,
    "contrasts": 30,
    "patch-plans": 0,
    "mixed-shrunken": 369,
    "mixed-on-patches": 12,
    "paper-shrunken": 9,
    "mixed-fits": 0,
    "redrawn": 0,
    "goals-papers": 5,
    "goals-undesigned": 20,
    "goals-laminates": 7,
}
ROWS = list(QUICK.items())
if os.environ.get("NCE_ALL_STUDIES"):
    ROWS = [(name, i) for name, study in STUDIES.items() for i in {0, study.count - 1}]


def toy_study(count=6):
    """Its row is a closure, so that workers get the code and need not import this file."""

    def row(index):
        image = nce.gaussian_field((48, 48), 4, rng=index)
        return {"index": index, "tensor": nce.solve(image, nce.Conduction(5, 20)).tensor}

    return Study("toy", count, row)


def assert_holds_the_toy_rows(folder):
    study = toy_study()
    with np.load(folder / "toy.npz") as stored:
        assert stored["index"].tolist() == list(range(study.count))
        expected = [make_row(study, index)[1]["tensor"] for index in range(study.count)]
        assert np.array_equal(stored["tensor"], expected)


def test_every_study_is_stored_whole_and_nothing_else_is():
    assert {path.stem for path in DATA.glob("*.npz")} == set(STUDIES)
    assert sum(path.stat().st_size for path in DATA.glob("*.npz")) < 25e6
    for study in STUDIES.values():
        assert {len(column) for column in study.load().values()} == {study.count}


@pytest.mark.parametrize(("name", "index"), ROWS)
def test_a_stored_row_regenerates(name, index):
    stored, row = STUDIES[name].load(), make_row(STUDIES[name], index)[1]
    # Training amplifies rounding, which differs from one processor to another.
    tolerance = {"fits": 1e-2, "baselines": 1e-2, "tuning": 0.1, "sensitivity": 0.5}
    assert set(row) == set(stored)
    for key, value in row.items():
        expected = stored[key][index]
        if np.issubdtype(expected.dtype, np.inexact):
            assert np.array_equal(np.isnan(value), np.isnan(expected)), key
            value, expected = np.nan_to_num(value), np.nan_to_num(expected)
            gap = np.linalg.norm(np.ravel(value - expected))
            allowed = tolerance.get(name.rpartition("-")[2], 1e-4)
            assert gap <= allowed * np.linalg.norm(expected.ravel()), key
        else:
            assert np.array_equal(value, expected), key


@pytest.mark.parametrize(("name", "tolerance"), [("PCA", 1e-5), ("CNN", 1e-2)])
def test_a_stored_baseline_retrains(name, tolerance):
    comparison, size = baselines.COMPARISONS["mixed"], MIXED.sizes[0]
    baseline = baselines.train(MIXED, comparison.chosen(name, size), size, seed=1)
    predicted = baseline.predict(*autocovariances("mixed-test", range(2)))
    stored = comparison.predictions(name, "mixed-test", size)[1, :2]
    assert relative_errors(predicted, stored).max() < tolerance


def test_no_image_serves_two_purposes():
    assert len({dataset.seed for dataset in DATASETS.values()}) == len(DATASETS)
    task = PAPER_CONDUCTION
    known = [*task.training, *task.validation["paper"]]
    assert sorted(known + task.test["paper"]) == list(range(1000))
    assert DATASETS["paper"].study.load()["setting"][known].max() == SEEN_SETTINGS - 1


def test_the_solver_on_windows_is_exact_for_a_laminate():
    layers = nce.media.laminate((64, 64), 32, 0.25)
    assert np.array_equal(shortcuts.shrink(layers, 16), nce.media.laminate((16, 16), 8, 0.25))
    tensor = shortcuts.solve_windows(np.array([layers, layers[:, ::-1]]), 0.25, CONDUCTION)
    assert np.allclose(tensor, np.diag(nce.series.wiener_bounds(CONDUCTION, 0.25)), atol=1e-3)


def test_rows_do_not_depend_on_the_number_of_workers(tmp_path):
    for workers in (1, 2):
        generate(toy_study(), tmp_path / str(workers), workers)
        assert_holds_the_toy_rows(tmp_path / str(workers))


STALLING_RUN = """
import runpy, sys, time
from pathlib import Path
tests = runpy.run_path(sys.argv[1])
toy, folder = tests["toy_study"](), Path(sys.argv[2])

def row(index):
    if index == 3:
        (folder / "stalled").touch()
        time.sleep(600)
    return toy.row(index)

tests["generate"](tests["Study"]("toy", toy.count, row), folder, workers=1)
"""


def test_a_killed_run_resumes_without_loss(tmp_path):
    with subprocess.Popen([sys.executable, "-c", STALLING_RUN, __file__, tmp_path]) as run:
        try:
            while run.poll() is None and not (tmp_path / "stalled").exists():
                time.sleep(0.05)
        finally:
            run.kill()
    assert not (tmp_path / "toy.npz").exists()
    (tmp_path / "partial" / "toy" / ".cut-short.tmp").write_bytes(b"PK")

    toy, made = toy_study(), []
    generate(Study("toy", toy.count, lambda i: made.append(i) or toy.row(i)), tmp_path, workers=1)
    assert made == [3, 4, 5]
    assert_holds_the_toy_rows(tmp_path)


def test_a_dask_cluster_gives_the_same_rows(tmp_path):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    # Without a dashboard the scheduler still serves its status, so give it a free port.
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    toy = toy_study()
    with (
        # With one worker, joblib would make the rows in this process.
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        generate(Study("toy", toy.count, lambda i: {**toy.row(i), "pid": os.getpid()}), tmp_path)
        workers = set(client.run(os.getpid).values())
    assert_holds_the_toy_rows(tmp_path)
    with np.load(tmp_path / "toy.npz") as stored:
        assert set(stored["pid"]) <= workers


def test_a_missing_study_says_how_to_make_it():
    with pytest.raises(FileNotFoundError, match="make data STUDIES=toy"):
        toy_study().load()
