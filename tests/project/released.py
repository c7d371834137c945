"""What a release promised beside its names: flags, JSON keys, and the predictions of saved models.

tests/project/test_released.py holds today's code to it. To record a release, run this file with
that release on the path: `python tests/project/released.py tests/fixtures/COMMIT`.
"""

import argparse
import contextlib
import io
import json
import sys
import tempfile
import warnings
from pathlib import Path
from unittest import mock

import numpy as np

import nce
from nce.lab.cli import arguments, main

MODELS = ("resummed", "paper", "wave", "sections", "elastic", "paper-wave", "ablated")
PHASES = "--phase 1 --matrix 1 --inclusion 5"
ELASTIC = "--phase 1 --elastic --matrix 1,0.3 --inclusion 5,0.2"
COMMANDS = (
    "tortuosity volume.npy --phase 1",
    "tortuosity volume.npy lost.npy --phase 1",
    f"solve volume.npy {PHASES} --boundary plates --contact faces",
    "solve 0.npy --phase 1 --matrix 1 --inclusion 2 --wavenumber 0.3 --damping 0.1",
    "estimate 0.npy 1.npy --phase 1 --matrix 0 --inclusion 1",
    f"fit table.csv {PHASES} --output model.npz",
    "predict model.npz 0.npy --phase 1",
    f"solve volume.npy {PHASES} --extrapolate",
    "solve volume.npy --label 0=1 --label 1=5",
    f"solve volume.npy {ELASTIC}",
    f"estimate 0.npy 1.npy {ELASTIC}",
)


def flags():
    """For each command, each flag's number of values, its choices, and whether it is required."""
    made, initialise = [], argparse.ArgumentParser.__init__

    def noting(parser, *given, **named):
        initialise(parser, *given, **named)
        made.append(parser)

    with mock.patch.object(argparse.ArgumentParser, "__init__", noting):
        arguments.parse(["tortuosity", "volume.npy"])
    return {
        parser.prog: {
            flag: {"values": action.nargs, "choices": action.choices, "required": action.required}
            for action in parser._actions
            for flag in action.option_strings
        }
        for parser in made
    }


def keys(value, prefix=""):
    """The dotted path of every key in some JSON."""
    if isinstance(value, list):
        return {key for item in value for key in keys(item, prefix)}
    items = value.items() if isinstance(value, dict) else ()
    return {path for key, item in items for path in {prefix + key, *keys(item, f"{prefix}{key}.")}}


def json_keys():
    """The keys that each of `COMMANDS` prints."""
    found = {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        np.save("volume.npy", nce.gaussian_field((16, 16, 16), 4, 0.6, rng=0))
        for n in range(4):
            np.save(f"{n}.npy", nce.gaussian_field((64, 64), 6, 0.3 + 0.05 * n, rng=n))
        rows = [f"{n}.npy,{1.6 + 0.14 * n}" for n in range(4)]
        Path("table.csv").write_text("\n".join(["image,conductivity", *rows]))
        for command in COMMANDS:
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                main([*command.split(), "--json"])
            found[command] = sorted(keys(json.loads(printed.getvalue())))
    return found


def predictions(model, images):
    """Each row is a prediction with its interval. The images go through `correlate`."""
    if model.cv_predictions.shape[-1] == 3:
        planes = dict(zip(("xy", "xz", "yz"), images, strict=True))
        samples = [nce.correlate(images[0], dimension=3), nce.correlate(planes, 0.4, dimension=3)]
    else:
        samples = [nce.correlate(images[0]), nce.correlate(images, 0.4)]
    rows = [[model.predict(sample), *model.interval(sample)] for sample in samples]
    return np.array([np.concatenate([part.ravel() for part in row]) for row in rows])


def record(folder):
    from nce import studies

    folder.mkdir()
    samples, tensors = (part[:8] for part in studies.load("mixed-train"))
    waves = studies.load("mixed-train", label="permittivity")[1][:8]
    cuts = [nce.gaussian_field((128, 128), 5 + n, 0.25 + 0.06 * n, rng=n) for n in range(6)]
    cuts = [nce.correlate(cut, dimension=3) for cut in cuts]
    measured = [1 + 2.2 * cut.fraction**1.3 for cut in cuts]
    models = (
        nce.fit(samples, tensors, studies.CONDUCTION),
        nce.fit(samples, tensors, studies.CONDUCTION, recipe="paper"),
        nce.fit(samples, waves, studies.WAVE),
        nce.fit(cuts, measured, nce.Conduction(1, 5)),
        nce.fit(cuts, measured, nce.Elasticity((1, 0.3), (5, 0.2))),
        nce.fit(samples, waves, studies.WAVE, recipe="paper"),
        nce.fit(samples, tensors, studies.CONDUCTION, recipe="paper", cavity=False, closure=True),
    )
    lengths = ((9, 5), (9, 6), (5, 6))
    images = np.array([nce.gaussian_field((128, 128), ab, 0.4, rng=ab[1]) for ab in lengths])
    for name, model in zip(MODELS, models, strict=True):
        model.save(folder / f"{name}.npz")
    found = {name: predictions(nce.load_model(folder / f"{name}.npz"), images) for name in MODELS}
    np.savez_compressed(folder / "predictions.npz", images=images, **found)
    lines = [f"{json.dumps(k)}: {json.dumps(v)}" for k, v in (flags() | json_keys()).items()]
    (folder / "commands.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    record(Path(sys.argv[1]))
