"""The test for `optimal` is not misled by its own rounding errors."""

import numpy as np
import pytest

import blockip
from blockip.certify.optimality import measure
from blockip.model.arrowhead import Point
from blockip.runtime.communicator import SERIAL
from blockip.transform.scaling import equilibrate


@pytest.mark.parametrize(("small", "met"), [(0.0, True), (1.5, False)])
def test_a_violation_that_huge_terms_swallow_still_counts(small, met):
    problem = blockip.Problem([0, 0, 0], [[1, 1, 1]], row_upper=1, lower=-1e17, upper=1e17)
    arrow = problem.arrowhead()[0]
    x, y = [np.zeros((1, 0)), np.array([[1e17, small, -1e17]])], [np.zeros((1, m)) for m in (0, 1)]
    measured = measure(arrow, Point(x, y), equilibrate(arrow), 1e-8, SERIAL)
    assert measured.activities[1].tolist() == [[0]]
    assert (measured.primal <= 1e-8) == met
