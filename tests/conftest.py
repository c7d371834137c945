import sys
from pathlib import Path

from hypothesis import settings

from nce.lab.solvers.threads import _Announcer

ROOT = Path(__file__).parents[1]
sys.path += [str(ROOT / "tools"), str(ROOT / "book" / "_ext")]

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("quick")

# Whichever test solves first would otherwise find the notice of compilation in its stderr.
_Announcer.said = True
