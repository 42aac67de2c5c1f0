"""Every Newton solver against a dense solve of the whole system."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.newton_systems import REGULARIZATION, SHAPES, at_random_point, newton_solver

from blockip._kernels.lanes import codes
from blockip.kkt.newton import Aim, Tolerance

UNSPLIT, CHAIN, STAR = ({"method": "pcg", "splitting": name} for name in ("none", "chain", "star"))
SERIES = {"power_series_terms": 2}
#: A shape, the options, and the preconditioner that they must lead to.
SOLVERS = [
    *((name, {"method": "direct"}, None) for name in SHAPES),
    *((name, UNSPLIT, "diagonal") for name in ("columns", "kept", "both", "stored", "panels")),
    ("bundles", UNSPLIT, "diagonal E"),
    ("bundles", UNSPLIT | SERIES, "diagonal E"),
    ("rows", UNSPLIT, "sparse E"),
    ("columns", CHAIN, "corrected chain"),
    ("columns", STAR, "corrected star"),
    ("columns", CHAIN | SERIES, "chain"),
    ("columns", STAR | SERIES, "star"),
    ("kept", CHAIN, "corrected chain"),
    ("kept", STAR, "corrected star"),
]
IDS = ["-".join(map(str, [name, *options.values()])) for name, options, _ in SOLVERS]


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize(("name", "options", "preconditioner"), SOLVERS, ids=IDS)
def test_against_a_dense_solve(name, options, preconditioner, threads):
    newton = newton_solver(name, **options, threads=threads)
    assert preconditioner is None or newton.preconditioner.name == preconditioner
    twin, at = at_random_point(newton)
    tolerance, predictor = Tolerance(1e-11, 1e-9), Aim(codes.AFFINE)
    found = newton.solve(predictor, tolerance)
    affine = twin.direction(at, REGULARIZATION, predictor)
    for rhs in (Aim(codes.CORRECT, 0.3), Aim(codes.PREDICT)):
        found = newton.solve(rhs, tolerance, found)
        expected = twin.direction(at, REGULARIZATION, rhs, affine)
        for ours, theirs in zip(twin.move(found.buffer), expected, strict=True):
            assert_allclose(ours, theirs, atol=1e-8 * np.abs(theirs).max())


@pytest.mark.parametrize("name", ["kept", "both"])
def test_either_direction_can_be_refined(name):
    newton = newton_solver(name, method="direct")
    (twin, at), tolerance = at_random_point(newton), Tolerance(1e-10, 1e-9)
    newton.update(REGULARIZATION._replace(relative=1e-6))  # factors of a slightly wrong matrix
    aim = Aim(codes.PREDICT, 0.3, removed=0.5)
    first = newton.solve(aim, tolerance)
    newton.solve(Aim(codes.CENTER, low=0.3, high=1.1, primal=0.9, dual=0.8), tolerance, first)
    refined = newton.refined(first, tolerance)
    assert refined.error < 1 < first.error
    exact = twin.direction(at, REGULARIZATION, aim)
    for ours, theirs in zip(twin.move(refined.buffer)[:3], exact[:3], strict=True):
        assert_allclose(ours, theirs, atol=1e-8 * np.abs(theirs).max())
