"""Every name, argument, flag, JSON key and model file of a release still works."""

import dataclasses
import importlib
import inspect
import json
import pickle
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import nce

FIXTURES = Path(__file__).parents[1] / "fixtures"
RELEASED = [
    (module, names)
    for path in sorted(FIXTURES.glob("names-*.json"))
    for module, names in json.loads(path.read_text("utf-8")).items()
]
COMMANDS = {
    path.parent.name: json.loads(path.read_text("utf-8"))
    for path in sorted(FIXTURES.glob("*/commands.json"))
}
MODEL_FILES = [
    path
    for release in COMMANDS
    for path in sorted((FIXTURES / release).glob("*.npz"))
    if path.stem != "predictions"
]
# What `from PACKAGE import *` gave, for each package that had names of its own.
STARS = json.loads((FIXTURES / "361229c" / "stars.json").read_text("utf-8"))
TODAY = runpy.run_path(str(Path(__file__).with_name("released.py")))
VARIADIC = ("VAR_POSITIONAL", "VAR_KEYWORD")


def check_arguments(function, released):
    now = inspect.signature(function).parameters
    for place, (name, kind, *default) in enumerate(released):
        assert name in now, f"{function} lost {name}"
        if kind == "POSITIONAL_OR_KEYWORD":
            assert (list(now)[place], now[name].kind.name) == (name, kind), function
        if default:
            assert repr(now[name].default) == default[0], f"{function}: the default of {name}"
    for name in set(now) - {entry[0] for entry in released}:
        optional = now[name].default is not now[name].empty or now[name].kind.name in VARIADIC
        assert optional, f"{function} now requires {name}"


def check(item, released):
    if "arguments" in released:
        check_arguments(item, released["arguments"])
    fields = [f.name for f in dataclasses.fields(item)] if dataclasses.is_dataclass(item) else []
    for name, member in released.get("members", {}).items():
        if name not in fields:
            check(getattr(item, name), member)


@pytest.mark.parametrize(("module", "names"), RELEASED, ids=[module for module, _ in RELEASED])
def test_names_and_arguments_remain(module, names):
    found = importlib.import_module(module)
    for name, released in names.items():
        check(getattr(found, name), released)


@pytest.mark.parametrize(("package", "names"), STARS.items(), ids=list(STARS))
def test_a_star_import_gives_every_name_that_it_gave(package, names):
    given = {}
    exec(f"from {package} import *", given)
    assert names and set(names) <= set(given)


def test_every_module_is_reached_from_a_bare_import():
    needed_an_import = (
        "nce.series.configurations",
        "nce.series.drift",
        "nce.cli.",
        "nce.solvers.elasticity.",
    )
    reached = [module for module, _ in RELEASED if not module.startswith(needed_an_import)]
    program = "\n".join(["import nce", *reached])
    subprocess.run([sys.executable, "-c", program], check=True)


def test_a_pickle_that_names_a_former_address_finds_the_same_class():
    from nce.solvers import SlabResponse

    assert pickle.loads(b"cnce.solvers.slab\nSlabResponse\n.") is SlabResponse


@pytest.mark.parametrize(
    "changed", [lambda b, a=1: 0, lambda a, b=2: 0, lambda a: 0, lambda a, b=1, *, c: 0]
)
def test_the_check_notices_a_break(changed):
    with pytest.raises(AssertionError):
        check_arguments(
            changed, [["a", "POSITIONAL_OR_KEYWORD"], ["b", "POSITIONAL_OR_KEYWORD", "1"]]
        )


@pytest.mark.parametrize("release", COMMANDS)
def test_flags_remain(release):
    today, released = TODAY["flags"](), COMMANDS[release]
    for command in (name for name in released if name.startswith("nce")):
        for flag, then in released[command].items():
            now = today[command][flag]
            assert now["values"] == then["values"], (command, flag)
            if now["choices"]:
                assert then["choices"] and set(then["choices"]) <= set(now["choices"]), flag
        required_now, required_then = (
            {flag for flag, rule in each[command].items() if rule["required"]}
            for each in (today, released)
        )
        assert required_now <= required_then, command


def test_json_keys_remain():
    today = TODAY["json_keys"]()
    for released in COMMANDS.values():
        for command in (name for name in released if not name.startswith("nce")):
            assert len(released[command]) > 5, command
            assert set(released[command]) <= set(today[command]), command


def test_model_files_of_formats_2_to_4_are_kept():
    headers = [json.loads(np.load(path)["header"].item()) for path in MODEL_FILES]
    assert {header["format_version"] for header in headers} >= {2, 3, 4}


@pytest.mark.parametrize("saved_again", [False, True])
@pytest.mark.parametrize("path", MODEL_FILES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_model_files_still_predict_what_they_did(tmp_path, path, saved_again):
    model = nce.load_model(path)
    if saved_again:
        model.save(tmp_path / "again.npz")
        model = nce.load_model(tmp_path / "again.npz")
    with np.load(path.with_name("predictions.npz")) as then:
        now = TODAY["predictions"](model, then["images"])
        np.testing.assert_allclose(now, then[path.stem].reshape(now.shape), atol=1e-4)
