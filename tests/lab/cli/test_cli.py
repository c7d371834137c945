"""The command `nce`, against exact answers and the library calls that it stands for."""

import io
import json
import os
import re
import subprocess
import sys

import numpy as np
import pytest
import tifffile
from PIL import Image

import nce
from nce.common.progress import progress
from nce.lab.cli import main
from nce.lab.cli.jobs import Job
from nce.lab.cli.workers import outcomes, workers
from nce.lab.sections.scans import as_sections, cut_volumes
from nce.lab.segmentation import Scan

# Pores of value 0 fill a quarter, in a layer that blocks x.
LAYERS = np.broadcast_to(np.where(np.arange(32) < 8, 0, 9).astype(np.uint8), (12, 16, 32))
SECTIONS = [nce.gaussian_field((96, 96), 6, 0.3 + 0.02 * n, rng=n) for n in range(6)]


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    tifffile.imwrite("layers.tif", LAYERS, photometric="minisblack")
    for place, section in enumerate(SECTIONS):
        Image.fromarray(section).save(f"{place}.png")

    def command(text, status=0):
        returned = main(text.split())
        out, err = capsys.readouterr()
        assert returned == status, err
        return json.loads(out, parse_constant=pytest.fail) if "--json" in text and out else out, err

    return command


def test_help_loads_neither_torch_nor_numpy():
    program = (
        "import sys, nce.lab.cli\n"
        "for name in ['', 'estimate', 'tortuosity', 'solve', 'fit', 'predict']:\n"
        "    assert nce.lab.cli.main([*name.split(), '--help']) == 0\n"
        "assert not {'torch', 'numpy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], check=True, capture_output=True)


def test_tortuosity_of_a_layer(run):
    printed, _ = run("tortuosity layers.tif --phase 0 --json")
    assert printed["porosity"] == 0.25
    assert printed["tortuosity"].pop("x") is None
    assert printed["tortuosity"] == pytest.approx({"y": 1, "z": 1}, rel=1e-3)
    assert printed["diffusivity"] == pytest.approx({"x": 0, "y": 0.25, "z": 0.25}, rel=1e-3)
    text, _ = run("tortuosity layers.tif --phase 0 --axes x")
    assert re.match(r"layers.tif: pores = .*0.*fraction 0.2500\n", text)
    assert re.search(r"\nx +0 +infinite +infinite", text)


@pytest.mark.parametrize(
    ("arguments", "porosity"),
    [
        ("layers.raw --shape 12,16,32 --dtype uint8 --phase 0", 0.25),
        ("layers.tif --threshold 4 --phase low", 0.25),
        ("layers.tif --phase 0 --crop :,:,0:16", 0.5),
        ("layers.tif --phase 0 --mask mask.npy", 0.4),
        ("three.npz --dataset labels --phase 0 --outside 5 --spacing 1,1,2", 0.4),
        ("turned.npy --stored-axes xyz --phase 0", 0.25),
    ],
)
def test_reading_options(run, arguments, porosity):
    inside = np.broadcast_to(np.arange(32) < 20, LAYERS.shape)
    LAYERS.tofile("layers.raw")
    np.save("mask.npy", inside)
    np.save("turned.npy", LAYERS.T)
    np.savez("three.npz", labels=np.where(inside, LAYERS, 5), other=LAYERS)
    printed, _ = run(f"tortuosity {arguments} --axes z --json")
    assert (printed["porosity"], printed["diffusivity"]["z"]) == pytest.approx(
        [porosity] * 2, rel=1e-3
    )


def test_solve_gives_a_laminate_its_two_means(run):
    printed, _ = run("solve layers.tif --phase 0 --matrix 1 --inclusion 5 --json")
    np.testing.assert_allclose(printed["tensor"], np.diag([1.25, 2, 2]), atol=1e-6)


def test_solve_for_a_wave(run):
    printed, _ = run("solve 0.png --matrix 1 --inclusion 2+0.1i --wavenumber 0.2 --json")
    expected = nce.solve(SECTIONS[0], nce.Wave(1, 2 + 0.1j, 0.2)).tensor[0, 0]
    assert complex(**printed["tensor"][0][0]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("arguments", "sections", "fraction"),
    [
        ("0.png --fraction 32% 1.png", SECTIONS[:2], 0.32),
        (
            "--xy 0.png 1.png --xz 2.png --yz 3.png",
            {"xy": SECTIONS[:2], "xz": SECTIONS[2], "yz": SECTIONS[3]},
            None,
        ),
    ],
)
def test_estimate(run, arguments, sections, fraction):
    printed, _ = run(f"estimate {arguments} --matrix 0 --inclusion 1 --json")
    expected = nce.estimate(sections, nce.Conduction(0, 1), fraction)
    for name in ("tensor", "low", "high", "fraction"):
        np.testing.assert_allclose(printed[name], getattr(expected, name), atol=1e-12)


@pytest.mark.parametrize("dimension", [2, 3])
def test_fit_then_predict(run, tmp_path, dimension):
    rows = [f"<b>$5 #{n} $7,{n}.png,{1.6 + 0.05 * n}" for n in range(6)]
    (tmp_path / "t.csv").write_text("\n".join(["sample,image,k (W/mK)", *rows]))
    fit = f"fit t.csv --matrix 1 --inclusion 5 -o m.npz --dimension {dimension}"
    fitted, _ = run(f"{fit} --json --report fit.html")
    model = nce.load_model("m.npz")
    assert (fitted["cv_error"], fitted["unit"]) == (model.cv_error, "W/mK")
    page = (tmp_path / "fit.html").read_text("utf-8")
    assert "&lt;b&gt;$5 #2 $7" in page and page.count("<img") == 3
    (tmp_path / "0.png").unlink()
    printed, err = run("predict m.npz t.csv --json", status=1)
    assert "0.png" in printed[0]["error"] and err.count("error") == 1
    expected = model.predict(nce.correlate(SECTIONS[3], dimension=dimension))
    np.testing.assert_allclose(printed[3]["tensor"], expected, atol=1e-12)


def test_the_report_is_whole_and_stands_alone(run, tmp_path):
    np.save("thin.npy", np.indices((16, 16))[0] % 2)
    run("tortuosity layers.tif thin.npy lost.tif --phase 0 --report r.html", status=1)
    page = (tmp_path / "r.html").read_text("utf-8")
    assert page.count('<img src="data:image/png') == 6
    assert not re.search(r'(src|href)="(?!data:|#)|<script', page)
    for text in ("pixels wide", "Failed:", "nce tortuosity layers.tif thin.npy lost.tif --phase 0"):
        assert text in page


@pytest.mark.parametrize(
    ("text", "status", "cause"),
    [
        ("tortuosity lost.tif", 1, "lost.tif"),
        ("tortuosity layers.tif --phase 3", 1, "0, 9"),
        ("tortuosity layers.tif --phase pore", 2, "--phase"),
        ("tortuosity grey.npy", 1, "--threshold"),
        ("tortuosity layers.tif --report 0.png", 1, ".html"),
        ("tortuosity layers.tif --report no/r.html", 1, "does not exist"),
        ("solve layers.tif --matrix 1", 2, "--inclusion"),
        ("solve 0.png 1.png --matrix -1 --inclusion 1", 1, "matrix"),
        ("estimate 0.png --xz 1.png --matrix 0 --inclusion 1", 1, "every file"),
        ("fit . --matrix 1 --inclusion 2 -o 0.png", 1, "not a model"),
        ("predict 0.png 1.png", 1, "not an nce model"),
    ],
)
def test_an_error_is_one_line(run, text, status, cause):
    np.save("grey.npy", np.arange(400).reshape(20, 20))
    out, err = run(text, status)
    assert not out and err.count("\n") == 1 and cause in err


def test_on_a_dask_cluster_one_bad_file_loses_no_other(run):
    distributed = pytest.importorskip("distributed")
    text = "tortuosity layers.tif lost.tif 0.png --phase 0 --json"
    options = {"processes": False, "protocol": "tcp", "host": "127.0.0.1"}
    with distributed.LocalCluster(n_workers=2, dashboard_address=None, **options) as cluster:
        printed, _ = run(f"{text} --dask {cluster.scheduler_address}", status=1)
        assert cluster.scheduler.n_tasks >= 3
    assert ["error" in sample for sample in printed] == [False, True, False]
    assert printed == run(text, status=1)[0]


def test_a_sample_that_kills_its_worker_loses_no_other():
    def work(job, outcome):
        if job.name == "b":
            os._exit(1)
        outcome.record["process"] = os.getpid()

    with workers(2, None):
        a, b, c = outcomes(work, [Job(name, ()) for name in "abc"])
    assert "worker died" in b.error
    assert os.getpid() not in (a.record["process"], c.record["process"])


def test_sections_keep_a_volumes_axes_and_spacing():
    z, y, x = np.indices((32, 40, 48))
    scans, planes = cut_volumes([Scan(z < 16, (1, 2, 3), "µm", x < 40, "")], ())
    sections, geometry = as_sections(scans, planes)
    shapes = {plane: np.shape(images) for plane, images in sections.items()}
    assert shapes == {"xy": (8, 40, 48), "xz": (8, 32, 48), "yz": (7, 32, 40)}
    assert geometry["spacing"] == pytest.approx((1, 2, 3))
    assert geometry["mask"]["xz"][0].sum() == 32 * 40


@pytest.mark.parametrize("terminal", [False, True])
def test_a_bar_is_only_for_a_terminal(monkeypatch, terminal):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    items = [1, 2]
    assert (progress(items, "work") is not items) == terminal


def test_tortuosity_needs_no_pytorch(tmp_path):
    np.save(path := tmp_path / "pores.npy", nce.gaussian_field((24,) * 3, 4, 0.6, rng=0))
    program = (
        "import sys, nce.lab.cli; assert nce.lab.cli.main(sys.argv[1:]) == 0\n"
        "assert 'numba' in sys.modules and not {'torch', 'matplotlib'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program, "tortuosity", path, "--phase", "1"], check=True)


def test_tortuosity_gives_both_numbers(run):
    pores = nce.gaussian_field((32, 32, 32), 8, 0.6, rng=0)
    np.save("pores.npy", pores)
    expected = nce.tortuosity(pores, "z", extrapolate=True)
    printed, _ = run("tortuosity pores.npy --phase 1 --axes z --json")
    assert printed["diffusivity"] == expected.voxels.diffusivity != expected.diffusivity
    assert printed["extrapolated"] == {
        name: vars(expected)[name] for name in printed["extrapolated"]
    }
    assert len(printed["extrapolated"]) == 4 and "error" not in printed
    plain, _ = run("tortuosity pores.npy --phase 1 --axes z --json --no-extrapolate")
    assert plain == printed | {"extrapolated": None}

    text, _ = run("tortuosity pores.npy --phase 1 --axes z --check-size --report page.html")
    voxels, material, size = (line.split() for line in text.splitlines() if line.startswith("z "))
    assert text.index("TauFactor") < text.index(voxels[1]) < text.index("laboratory")
    value, error = expected.diffusivity["z"], expected.error["z"]
    last = 10.0 ** (2 - len(material[1]))
    assert abs(float(material[1]) - value) <= last / 2 and last > value * error / 20
    assert float(material[-1][:-1]) == pytest.approx(100 * error, abs=0.05)
    drift = nce.lab.solvers.check_size(pores, "z").drift["z"]
    assert float(size[2][:-1]) == pytest.approx(100 * drift, abs=0.5)
    with open("page.html", encoding="utf-8") as page:
        html = page.read()
    assert (html.count("<h3>"), html.count("<img")) == (3, 4) and "lacks a figure" not in html


def test_a_sample_too_small_to_check_keeps_its_answer(run):
    printed, err = run("tortuosity layers.tif --phase 0 --check-size --json")
    assert printed["size_check"] is None and "size was not checked" in err
    assert printed["extrapolated"]["diffusivity"] == pytest.approx({"x": 0, "y": 0.25, "z": 0.25})


def test_solve_takes_labels(run):
    labels = np.broadcast_to(np.repeat([0, 85, 170], [8, 8, 16]).astype(np.uint8), (8, 8, 32))
    tifffile.imwrite("labels.tif", labels, photometric="minisblack")
    command = "solve labels.tif --label 0=1 --label 85=2"
    printed, _ = run(f"{command} --label 170=4 --extrapolate --json --report page.html")
    assert (printed["boundary"], printed["contact"], printed["warnings"]) == ("plates", "faces", [])
    assert [each["fraction"] for each in printed["labels"]] == [0.25, 0.25, 0.5]
    for tensor in (printed["tensor"], printed["extrapolated"]["tensor"]):
        np.testing.assert_allclose(tensor, np.diag([2, 2.75, 2.75]), atol=1e-4)
    assert "no pixel has the label 3" in run(f"{command} --label 170=4 --label 3=1")[1]
    assert "labels 0, 85, 170, and no conductivity was given for 170" in run(command, 1)[1]
    for wrong in ("--label 0=2", "--label 170", "--matrix 1", "--phase 0"):
        assert "--label" in run(f"{command} {wrong}", 2)[1]
    assert "--matrix and --inclusion" in run("solve labels.tif --matrix 1", 2)[1]


def test_only_a_real_compilation_is_announced(tmp_path):
    program = (
        "import numpy as np, nce.lab.solvers.conduction.clusters as c; c.Clusters(np.eye(3) > 0)"
    )
    options = {"env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, "capture_output": True}
    first, second = (subprocess.run([sys.executable, "-c", program], **options) for _ in range(2))
    assert first.stderr.count(b"compiling") == 1 and not first.stdout
    assert (second.returncode, second.stderr) == (0, b"")
