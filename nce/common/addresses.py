"""Names that load on first use, and the former addresses of those that have moved."""

import importlib
import pkgutil
import sys
from collections.abc import Callable, Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

import lazy_loader

# Each row is a package, the place to which some of its modules or names went, and which they are.
# `old:new` was renamed on the way. All that lies beneath a module moves with it.
_MOVES = [
    ("", "lab", "cli dataset io reading segmentation"),
    ("", "lab.io", "measurements"),
    ("correlations", "lab", "sections"),
    ("correlations", "lab.sections", "SectionSample"),
    ("design", "lab.design", "loss_maps LossMap learn_loss_map"),
    ("design", "lab.design", "proposals Verdict export_challenge score_proposal"),
    ("design", "lab.sections", "reconstruct reconstruction"),
    ("lab.io", "lab.reading", "read_scans"),
    ("lab.io", "lab.sections", "sections:scans"),
    ("lab.io", "lab.segmentation", "Scan features"),
    ("lab.io.images", "lab", "reading"),
    ("lab.io.images", "lab.io.images", "_picture:picture"),
    ("lab.io.images", "lab.reading", "Phase Source Threshold check_options"),
    ("lab.io.images", "lab.reading", "read_image read_phases read_scan read_scans"),
    ("lab.io.images", "lab.segmentation", "Scan scan"),
    ("lab.segmentation", "lab.sections", "sections:scans"),
    ("lab.segmentation", "lab.segmentation", "_split:split"),
    ("learning", "exceptions", "EstimateWarning"),
    ("learning", "lab", "dataset plausibility sections"),
    ("learning", "lab.dataset", "Dataset"),
    ("learning", "lab.sections", "ElasticModel Estimate SectionModel StiffnessEstimate estimate"),
    ("learning", "learning", "model:loading storage:loading"),
    ("learning", "learning.kernels", "bessel familiarity intervals losses penalties recipe"),
    ("learning", "learning.kernels", "resummed resummed_fit sensitivities series spaces"),
    ("learning", "studies", "baselines:rivals"),
    ("media", "exceptions", "FeatureSizeWarning"),
    ("media", "lab", "reading"),
    ("media", "lab.reading", "read_image"),
    ("media", "lab.segmentation", "features"),
    ("physics", "series", "tensors"),
    ("series", "exceptions", "DivergenceWarning"),
    ("series", "lab.sections", "elastic:elastic_series elastic_bounds"),
    ("series", "studies", "configurations drift"),
    ("solvers", "exceptions", "GeometryWarning"),
    ("solvers", "lab.solvers", "elasticity extrapolation Stiffness Tortuosity tortuosity"),
    ("solvers", "lab.solvers", "ResolutionCheck SizeCheck check_resolution check_size"),
    ("solvers", "lab.solvers", "solve_nonlinear solve_with_interfaces"),
    ("solvers", "lab.solvers", "drift DriftSolution solve_drift"),
    ("solvers", "lab.solvers", "PulseResponse SlabResponse pulse_response slab_response"),
    ("solvers", "lab.solvers.drift", "drift_cell:cell"),
    ("solvers", "solvers.conduction", "interfaces krylov nonlinear stencil"),
    ("solvers", "solvers.waves", "pulse slab wave:bloch yee"),
    ("solvers.conduction", "lab.solvers", "labels"),
    ("solvers.conduction", "lab.solvers.conduction", "adequacy choice clusters corner_lattice"),
    ("solvers.conduction", "lab.solvers.conduction", "interfaces lattice multigrid network"),
    ("solvers.conduction", "lab.solvers.conduction", "nonlinear porous"),
    ("solvers.conduction", "lab.solvers.conduction.choice", "solve_conduction"),
    ("solvers.waves", "lab.solvers.waves", "pulse slab yee"),
    ("viz", "lab.report", "report:page report_figures:figures scans"),
    ("viz", "studies.explorer", "explorer"),
    ("viz", "studies.workflow", "workflow"),
]


def _moved() -> dict[str, str]:
    moved = {}
    for package, place, names in _MOVES:
        former = f"nce.{package}" if package else "nce"
        for name in names.split():
            old, _, new = name.partition(":")
            moved[f"{former}.{old}"] = f"nce.{place}.{new or old}"
    return moved


MOVED = _moved()


def current(address: str) -> str:
    """Where a dotted address leads today."""
    reached, *parts = address.split(".")
    for part in parts:
        reached = f"{reached}.{part}"
        while reached in MOVED:
            reached = MOVED[reached]
    return reached


class _Forwarder(MetaPathFinder, Loader):
    """Answers an import of a former address with the module itself, so that no class is doubled."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return ModuleSpec(name, self) if current(name) != name else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(current(module.__name__))


def forward(package: str) -> Callable[[str], Any]:
    """A package's `__getattr__`, which serves its modules and all that has moved out of it."""
    modules = {module.name for module in pkgutil.iter_modules(sys.modules[package].__path__)}

    def attribute(name: str) -> Any:
        address = f"{package}.{name}"
        if address in MOVED:
            return pkgutil.resolve_name(current(address))
        if name in modules and not name.startswith("_"):
            return importlib.import_module(address)
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return attribute


def load_lazily(package: str, path: str) -> tuple[Callable[[str], Any], Callable, list[str]]:
    """`__getattr__`, `__dir__` and `__all__` for a package whose names its .pyi file lists.

    Each loads on first use, because PyTorch and Numba take seconds to import.
    """
    listed, directory, names = lazy_loader.attach_stub(package, path)
    others = forward(package)
    return lambda name: listed(name) if name in names else others(name), directory, names


# First in line, or Python would find a moved package's files again under their former names.
sys.meta_path.insert(0, _Forwarder())
