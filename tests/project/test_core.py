"""The core stays small, and the paper's method runs without the laboratory."""

import json
import subprocess
import sys
from pathlib import Path

import nce

ROOT = Path(nce.__file__).parent
THE_METHOD = """
import json, sys
import nce

physics = nce.Conduction(1, 3)
images = [nce.gaussian_field((64, 64), (3 + n, 4), 0.3 + n / 20, rng=n) for n in range(4)]
samples = [nce.correlate(image) for image in images]
tensors = [nce.solve(image, physics).tensor for image in images]
nce.fit(samples, tensors, physics, recipe="paper").sensitivity(samples[0])
files = {name: str(getattr(module, "__file__", "")) for name, module in list(sys.modules.items())}
print(json.dumps(files))
"""


def lines(paths):
    return sum(len(Path(path).read_text("utf-8").splitlines()) for path in paths)


def test_the_core_has_at_most_9000_lines():
    sources = [*ROOT.rglob("*.py"), *ROOT.rglob("*.pyi")]
    core = [path for path in sources if path.relative_to(ROOT).parts[0] not in ("lab", "studies")]
    assert 0 < lines(core) <= 9000


def test_the_papers_method_loads_little():
    run = subprocess.run([sys.executable, "-c", THE_METHOD], check=True, stdout=subprocess.PIPE)
    loaded = json.loads(run.stdout)
    assert not {"numba", "matplotlib", "tifffile", "PIL", "nce.studies"} & set(loaded)
    # nce.lab itself is only the table of names that load on first use.
    assert [name for name in loaded if name.startswith("nce.lab.")] == []
    own = {path for name, path in loaded.items() if name.split(".")[0] == "nce"}
    assert 0 < lines(own) <= 6500
