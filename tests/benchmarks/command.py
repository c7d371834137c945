"""The whole process of `nce tortuosity` on 128³, beside that of commit 7392a4d."""

import compileall
import io
import json
import shutil
import subprocess
import sys
import tarfile
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import tifffile
from porous import best

import nce

RELEASE = "7392a4d"
ROOT = Path(__file__).parents[2]


def _run(tree: Path, *options: str) -> float:
    """`python -m` looks in the working folder first, and so runs the tree's own package."""
    command = [sys.executable, "-m", "nce", "tortuosity", "../pores.tif", "--phase", "1", "--json"]
    done = subprocess.run([*command, *options], cwd=tree, check=True, capture_output=True)
    return json.loads(done.stdout)["diffusivity"]["z"]


def tortuosity() -> dict:
    """Both trees are fresh copies, so the first run of each compiles its solver."""
    archive = ["git", "-C", str(ROOT), "archive", RELEASE, "nce"]
    packed = subprocess.run(archive, capture_output=True) if shutil.which("git") else None
    if packed is None or packed.returncode:
        return {"skipped": f"git does not have the commit {RELEASE}"}
    with tempfile.TemporaryDirectory() as name:
        old, new = Path(name, "old"), Path(name, "new")
        with tarfile.open(fileobj=io.BytesIO(packed.stdout)) as files:
            files.extractall(old, filter="data")
        shutil.copytree(ROOT / "nce", new / "nce", ignore=shutil.ignore_patterns("__pycache__"))
        compileall.compile_dir(name, quiet=1)  # as pip does on installing
        pores = nce.gaussian_field((128,) * 3, 5, 0.45, rng=0)
        tifffile.imwrite(Path(name, "pores.tif"), pores.astype(np.uint8))
        jobs = {
            "released": partial(_run, old),
            "voxels": partial(_run, new, "--no-extrapolate"),
            "extrapolated": partial(_run, new),
        }
        first = {who: best(jobs[who], 1) for who in ("released", "voxels")}
        laps = [{who: best(job, 1)[0] for who, job in jobs.items()} for _ in range(3)]
    seconds = {who: min(lap[who] for lap in laps) for who in jobs}
    return {
        "release": RELEASE,
        "seconds": seconds,
        "compiling": {who: lap - seconds[who] for who, (lap, _) in first.items()},
        "diffusivity": {who: value for who, (_, value) in first.items()},
    }
