"""A reader's own equation: −∇²u + σu = f, written well, and then with each natural mistake."""

import json
import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.special import k0

import nce
from nce import design
from nce.correlations.kernels import analytic_kernel
from nce.lab.design import score_proposal
from nce.physics import restore

IMAGE = nce.gaussian_field((128, 128), 5, 0.4, rng=0)
SAMPLE = nce.correlate(IMAGE)


@dataclass(frozen=True)
class Screened(nce.Physics):
    matrix: float
    inclusion: float
    cavity = 0

    def side(self, ndim=2):
        return 1

    def kernel(self, lag):
        return np.array([[-self.matrix * k0(self.matrix**0.5 * np.hypot(*lag)) / (2 * np.pi)]])

    def fourier_kernel(self, q):
        return np.array([[-self.matrix / (sum(2 - 2 * np.cos(k) for k in q) + self.matrix)]])

    def solve_periodic(self, image):
        rings = [
            sparse.diags([-1.0, -1, 2, -1, -1], [1 - n, -1, 0, 1, n - 1], (n, n))
            for n in image.shape
        ]
        local = sparse.diags(np.where(image, self.inclusion, self.matrix).ravel())
        operator = sparse.kronsum(*rings[::-1]) + local
        return 1 / spsolve(operator.tocsc(), np.ones(image.size)).mean()


PHYSICS = Screened(0.05, 0.08)


def variant(name, parent=Screened, **members):
    return type(name, (parent,), {"__module__": __name__, **members})


@pytest.fixture(scope="module")
def model():
    images = [nce.gaussian_field((64, 64), 2 + n / 2, 0.35 + n % 4 / 10, rng=n) for n in range(10)]
    tensors = [nce.solve(image, PHYSICS).tensor for image in images]
    return nce.fit([nce.correlate(image) for image in images], tensors, PHYSICS)


def test_the_series_converges_to_the_solver():
    solved = nce.solve(IMAGE, PHYSICS).tensor
    np.testing.assert_allclose(nce.expand(IMAGE, PHYSICS, 20).tensor, solved, rtol=1e-8)


@pytest.mark.parametrize("matrix", [0.02, 0.3])
def test_a_sample_gives_the_images_second_term(matrix):
    physics = Screened(matrix, 2 * matrix)
    sampled, whole = (nce.expand(x, physics, 2).coefficients[2] for x in (SAMPLE, IMAGE))
    np.testing.assert_allclose(sampled, whole, rtol=0.06)


def test_a_copy_of_conduction_passes_the_checks_and_gets_none_of_its_corrections():
    @dataclass(frozen=True)
    class Copy(nce.Physics):
        matrix: float
        inclusion: float
        kernel, fourier_kernel = nce.Conduction.kernel, nce.Conduction.fourier_kernel

        def solve_periodic(self, image):
            return nce.solve(image, nce.Conduction(self.matrix, self.inclusion)).tensor

    for image in (IMAGE, nce.gaussian_field((12, 12, 12), 2, rng=0)):
        copy, original = (nce.expand(image, kind(1, 3)).tensor for kind in (Copy, nce.Conduction))
        np.testing.assert_allclose(copy, original)
    # The continuum kernel is 1/πr² times cos 2θ or sin 2θ, so every spline weighs the same.
    np.testing.assert_allclose(analytic_kernel(Copy(1, 3))[13:26, 0, 0], 1, atol=1e-6)


def test_a_kernel_that_vanishes_gives_no_second_term():
    @dataclass(frozen=True)
    class Inert(nce.Physics):
        matrix: float
        inclusion: float

        def kernel(self, lag):
            return np.zeros((2, 2, *lag[0].shape))

    streaks = nce.correlate(nce.gaussian_field((128, 128), (8, 1), rng=0))
    with pytest.warns(UserWarning, match="Inert.kernel are taken on trust"):
        assert not nce.expand(streaks, Inert(1, 2)).coefficients[2].any()


@pytest.mark.parametrize("given", [IMAGE, SAMPLE], ids=["image", "sample"])
@pytest.mark.parametrize("factor", [-1, 1 / PHYSICS.matrix, 2, 1 / (2 * np.pi)])
def test_a_wrong_sign_or_scale_is_refused(given, factor):
    wrong = variant(
        "Wrong",
        kernel=lambda self, lag: factor * Screened.kernel(self, lag),
        fourier_kernel=lambda self, q: factor * Screened.fourier_kernel(self, q),
    )
    with pytest.raises(ValueError, match="disagrees with solve_periodic in sign or scale"):
        nce.expand(given, wrong(0.05, 0.08))


@pytest.mark.parametrize("given", [IMAGE, SAMPLE], ids=["image", "sample"])
@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"beta": lambda self, ndim=2: self.inclusion - self.matrix}, "beta is 0.03, but"),
        ({"cavity": 1, "beta": lambda self, ndim=2: 0.6}, "set cavity = 0"),
        ({"cavity": 1}, "disagrees with solve_periodic"),
        ({"side": 1}, "side must be a method"),
        ({"cavity": lambda self: 0}, "cavity must be a number"),
        ({"side": nce.Physics.side}, "must return shape .2, 2"),
        ({"solve_periodic": lambda self, image: 1j}, "set dtype = complex"),
        ({"solve_periodic": lambda self, image: np.nan}, "must be finite"),
    ],
)
def test_other_mistakes_are_named(given, members, message):
    with pytest.raises(ValueError, match=message):
        nce.expand(given, variant("Mistaken", **members)(0.05, 0.08))


def test_what_is_missing_is_named():
    @dataclass(frozen=True)
    class Bare(nce.Physics):
        matrix: float
        inclusion: float

    @dataclass
    class Thawed(nce.Physics):
        matrix: float
        inclusion: float

    for verb, given, missing in [
        (nce.solve, IMAGE, "solve_periodic"),
        (nce.expand, IMAGE, "fourier_kernel"),
        (nce.expand, SAMPLE, "kernel"),
    ]:
        with pytest.raises(ValueError, match=f"define Bare.{missing}"):
            verb(given, Bare(1, 2))
    with pytest.raises(ValueError, match="define Screened.kernel_equations"):
        nce.fit([SAMPLE] * 4, [0.061] * 4, PHYSICS, recipe="paper")
    with pytest.raises(ValueError, match="frozen=True"):
        nce.solve(IMAGE, Thawed(1, 2))


@pytest.mark.parametrize(
    "option", [{"boundary": "plates"}, {"tolerance": 1e-3}, {"mask": IMAGE}, {"spacing": (1, 2)}]
)
def test_an_option_that_the_solver_cannot_see_is_refused(option):
    with pytest.raises(ValueError, match=f"{next(iter(option))} cannot reach"):
        nce.solve(IMAGE, PHYSICS, **option)


def test_designs_are_judged_by_the_own_solver(model):
    goal = design.Directional()
    best = design.optimise(model, goal, shape=(64, 64), rng=0, rounds=3)
    assert best.solved == PHYSICS.solve_periodic(best.image)
    np.testing.assert_allclose(best.predicted, best.solved, rtol=0.01)
    proposal = '{"format_version": 1, "suppress": [{"shape": "disc", "radius": 0.25}]}'
    assert score_proposal(proposal, PHYSICS, goal, shape=(64, 64), rng=0).gain > 0


def test_a_saved_model_needs_its_class_and_says_so(model, tmp_path):
    model.save(tmp_path / "own.npz")
    again = nce.load_model(tmp_path / "own.npz")
    assert again.physics == PHYSICS and again.predict(SAMPLE) == model.predict(SAMPLE)
    program = "import nce; nce.load_model('own.npz')"
    run = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True)
    assert b"Define or import the class Screened" in run.stderr and b"damaged" not in run.stderr


def test_a_class_is_found_in_another_module_but_only_with_the_same_fields():
    @dataclass(frozen=True)
    class Layered(nce.Physics):
        matrix: float
        inclusion: float
        sizes: tuple

    saved = json.loads(json.dumps(Layered(1, np.float32(2), (3, 4)).saved()))
    assert restore(saved | {"kind": "__main__.Layered"}) == Layered(1, 2, (3, 4))
    with pytest.raises(ValueError, match="with the fields matrix, inclusion, sizes, angle"):
        restore(saved | {"angle": 0})


def test_a_subclass_is_not_mistaken_for_its_parent():
    namesake = variant("Conduction", nce.Conduction)(1, 2)
    assert type(restore(namesake.saved())) is type(namesake)
    assert (
        nce.solve(IMAGE, namesake).tensor == nce.solve(IMAGE, nce.Conduction(1, 2)).tensor
    ).all()

    changed = variant("Changed", nce.Conduction, kernel=lambda self, lag: 0)(1, 2)
    assert not changed.resummable
    for verb, message in [
        (lambda: nce.solve(IMAGE, changed), "define Changed.solve_periodic"),
        (lambda: nce.expand(IMAGE, changed), "define Changed.fourier_kernel"),
        (lambda: nce.expand(IMAGE, changed, resum=True), "changes its parent's equation"),
        (lambda: nce.series.wiener_bounds(changed, 0.5), "changes its parent's equation"),
    ]:
        with pytest.raises(ValueError, match=message):
            verb()


def test_a_model_takes_another_inclusion_but_no_other_matrix_or_equation(model):
    other = Screened(0.05, 0.03)
    solved = nce.solve(IMAGE, other).tensor
    np.testing.assert_allclose(model.predict(SAMPLE, other), solved, rtol=0.01)
    with pytest.raises(ValueError, match="matrix must stay 0.05"):
        model.predict(SAMPLE, Screened(0.1, 0.08))
    with pytest.raises(ValueError, match="only in matrix and inclusion"):
        model.predict(SAMPLE, nce.Conduction(0.05, 0.08))


def test_a_fit_keeps_the_class_and_the_papers_needs_no_kernel():
    images = [nce.gaussian_field((64, 64), 2 + n, 0.4, rng=n) for n in range(6)]
    samples = [nce.correlate(image) for image in images]
    unknown = variant("Unknown", kernel=nce.Physics.kernel, fourier_kernel=nce.Physics.kernel)
    named = variant("Named", nce.Conduction)
    for physics, options in [
        (unknown(0.05, 0.08), {"recipe": "paper", "pde": 0, "mixed_partial": 0}),
        (named(1, 3), {}),
    ]:
        tensors = [nce.solve(image, physics).tensor for image in images]
        assert nce.fit(samples, tensors, physics, **options).physics == physics
