"""The library, its command and its citation give one version."""

import re
import subprocess
import sys
from pathlib import Path

import nce

ROOT = Path(__file__).parents[2]


def test_the_citation_gives_the_version():
    citation = (ROOT / "CITATION.cff").read_text("utf-8")
    assert re.findall(r"^version: (.*)$", citation, re.MULTILINE) == [nce.__version__]


def test_the_command_gives_the_version_without_loading_numpy():
    script = (
        "import sys, nce.lab.cli\n"
        "assert nce.lab.cli.main(['--version']) == 0\n"
        "assert 'numpy' not in sys.modules\n"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=ROOT)
    assert done.returncode == 0, done.stderr
    assert done.stdout == f"nce {nce.__version__}\n"
