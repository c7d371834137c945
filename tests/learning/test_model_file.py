import json
from pathlib import Path

import numpy as np
import pytest

import nce
from nce import studies
from nce.studies import CONDUCTION

SAMPLES, TENSORS = studies.load("mixed-train")
FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture(scope="module")
def model():
    return nce.fit(SAMPLES[:10], TENSORS[:10], CONDUCTION, 2)


def rewrite(path, **changes):
    with np.load(path) as stored:
        arrays = dict(stored)
    np.savez(path, **arrays | changes)


@pytest.mark.parametrize("kernel", ["spline", "bessel"])
@pytest.mark.parametrize("physics", [CONDUCTION, nce.Wave(1, 2 + 0.1j, 0.15)])
def test_a_loaded_model_is_identical(tmp_path, physics, kernel):
    labels = np.array([1.01 * nce.expand(sample, physics).tensor for sample in SAMPLES[:6]])
    labels[0, 0, 1] = np.nan
    saved = nce.fit(SAMPLES[:6], labels, physics, kernel=kernel, ridge=1e-4, symmetry=True)
    saved.save(tmp_path / "mödel without suffix")
    loaded = nce.load_model(tmp_path / "mödel without suffix")
    assert (loaded.physics, loaded.recipe, loaded.cv_error) == (
        physics,
        saved.recipe,
        saved.cv_error,
    )
    np.testing.assert_array_equal(loaded.predict(SAMPLES), saved.predict(SAMPLES))
    np.testing.assert_array_equal(loaded.interval(SAMPLES), saved.interval(SAMPLES))
    assert loaded.unfamiliar(SAMPLES) == saved.unfamiliar(SAMPLES)
    if kernel == "bessel":
        np.testing.assert_array_equal(loaded.modes.coefficients, saved.modes.coefficients)


def test_numpy_scalars_and_a_home_folder_serve(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    options = {"ridge": np.float64(1e-3), "closure": np.False_, "symmetry": np.True_}
    saved = nce.fit(SAMPLES[:6], TENSORS[:6], CONDUCTION, np.int64(3), **options)
    saved.save("~/model.npz")
    assert (tmp_path / "model.npz").exists()
    assert nce.load_model("~/model.npz").recipe == saved.recipe


@pytest.mark.parametrize("saved_again", [False, True])
@pytest.mark.parametrize("name", ["conduction", "wave"])
def test_files_of_format_1_still_predict_what_they_did(tmp_path, name, saved_again):
    """The image goes through `correlate`, so a change of the basis fails here too."""
    model = nce.load_model(FIXTURES / f"{name}-model-v1.npz")
    if saved_again:
        model.save(tmp_path / "again.npz")
        model = nce.load_model(tmp_path / "again.npz")
    y, x = np.indices((96, 96))
    sample = nce.correlate(np.sin(x / 3 + y / 7) + np.sin(y / 4 + x**2 / 300) > 0.3)
    with np.load(FIXTURES / "predictions-v1.npz") as then:
        np.testing.assert_allclose(model.predict(sample), then[name], atol=1e-4)
        np.testing.assert_allclose(model.interval(sample), then[f"{name}_interval"], atol=1e-4)


def test_damage_is_reported_or_harmless(tmp_path, model):
    path = tmp_path / "model.npz"
    model.save(path)
    whole = path.read_bytes()
    for length in (0, 10, len(whole) // 2, len(whole) - 5):
        path.write_bytes(whole[:length])
        with pytest.raises(ValueError, match="damaged"):
            nce.load_model(path)
    for place in range(0, len(whole), 23):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 0x55]) + whole[place + 1 :])
        try:
            loaded = nce.load_model(path)
        except ValueError as error:
            assert "damaged" in str(error)
        else:
            np.testing.assert_array_equal(loaded.predict(SAMPLES[0]), model.predict(SAMPLES[0]))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"header": json.dumps({"format": "nce-model", "format_version": 5})}, "Upgrade nce"),
        ({"header": json.dumps({"format": "other"})}, "not an nce model"),
        ({"kernel": np.zeros(3)}, "kernel holds"),
        ({"weights": np.zeros(3)}, "weights holds"),
        ({"kernel": np.array([{}], dtype=object)}, "pickle"),
    ],
)
def test_a_newer_or_foreign_file_is_refused(tmp_path, model, change, message):
    model.save(tmp_path / "model.npz")
    rewrite(tmp_path / "model.npz", **change)
    with pytest.raises(ValueError, match=message):
        nce.load_model(tmp_path / "model.npz")


def test_a_failed_save_leaves_the_old_file(tmp_path, model, monkeypatch):
    path = tmp_path / "model.npz"
    model.save(path)
    before = path.read_bytes()

    def fill_the_disk(file, **arrays):
        file.write(b"half")
        raise OSError("no space left")

    monkeypatch.setattr(np, "savez_compressed", fill_the_disk)
    with pytest.raises(OSError, match="no space"):
        model.save(path)
    assert path.read_bytes() == before and list(tmp_path.iterdir()) == [path]
