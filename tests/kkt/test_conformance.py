"""Every Newton solver against a dense solve of the whole system."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.newton_systems import REGULARIZATION, SHAPES, at_random_point, newton_solver

from blockip._kernels.lanes import codes
from blockip.kkt.newton import RightHandSide, Tolerance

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
    tolerance, predictor = Tolerance(1e-11, 1e-9), RightHandSide(codes.AFFINE, 0, 0)
    newton.solve(predictor, tolerance)
    affine = twin.direction(at, REGULARIZATION, predictor)
    for rhs in (RightHandSide(codes.CORRECT, 0, 1, 0.3), RightHandSide(codes.PREDICT, 0, 0)):
        found = newton.solve(rhs, tolerance, check=True)
        expected = twin.direction(at, REGULARIZATION, rhs, affine)
        for ours, theirs in zip(twin.move(found.buffer), expected, strict=True):
            assert_allclose(ours, theirs, atol=1e-8 * np.abs(theirs).max())


@pytest.mark.parametrize("name", ["kept", "both"])
def test_a_corrector_with_an_endless_range_repeats_its_direction(name):
    newton = newton_solver(name, method="direct")
    twin, tolerance = at_random_point(newton)[0], Tolerance(1e-11, 1e-9)
    newton.solve(RightHandSide(codes.PREDICT, 0, 0, 0.3), tolerance)
    newton.solve(RightHandSide(codes.CENTER, 0, 1, 0.0, 0.9, 0.8, -np.inf, np.inf), tolerance)
    for again, first in zip(twin.move(1), twin.move(0), strict=True):
        assert_allclose(again, first, atol=1e-8 * np.abs(first).max())
