"""The README's example runs from a wheel, away from the checkout and without the book's tools."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nce

ROOT = Path(__file__).parents[2]
CHECKS = """
import sys
assert nce.__file__.startswith(sys.argv[1]), nce.__file__
for n, axis in enumerate("xyz"):
    assert abs(found.tensor[n, n] / whole.diffusivity[axis] - 1) < 0.15
assert not {"IPython", "ipywidgets", "myst_nb", "skimage", "sphinx"} & set(sys.modules)
"""


def test_the_readme_example_runs_from_a_wheel(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(ROOT / "nce", source / "nce")
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    offline = ["--no-deps", "--no-build-isolation", "--no-index"]
    pip = [sys.executable, "-m", "pip", "install", *offline, "--target", site, source]
    subprocess.run(pip, check=True)
    assert (site / f"nce-{nce.__version__}.dist-info").is_dir()

    example = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)[1]
    environment = os.environ | {"PYTHONPATH": str(site)}
    run = [sys.executable, "-c", example + CHECKS, site]
    subprocess.run(run, check=True, cwd=tmp_path, env=environment)
