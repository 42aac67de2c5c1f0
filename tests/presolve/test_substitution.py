"""Substitution against dense linear algebra, and the accuracy of what it restores."""

from collections import Counter

import numpy as np
import pytest
from cases.builders import planted
from support.arrowheads import flat, interior_point, optimality_error, random_arrowhead, whole

import blockip
from blockip import Problem, Scenarios, TwoStageProblem
from blockip.presolve import leeway_of, presolve
from blockip.presolve.elimination import eliminated
from blockip.presolve.substitution import BorderSubstitution, substitute_in_blocks
from blockip.presolve.substitution import substitute_in_border as in_border
from blockip.runtime.communicator import SERIAL
from blockip.transform.scaling import equilibrate

INF = np.inf


def leeway(arrow):
    return leeway_of(equilibrate(arrow), 1e-8)


@pytest.mark.parametrize("seed", range(20))
def test_elimination_is_a_schur_complement_and_its_undo_two_solves(seed):
    rng, (count, m, n) = np.random.default_rng(seed), (3, 12, 20)
    W, T = (rng.uniform(1, 2, (count, m, k)) * (rng.random((m, k)) < 0.15) for k in (n, 3))
    b, c = rng.normal(size=(count, m)), rng.normal(size=(count, n))
    scenarios = Scenarios(c, T, W, b, b, lower=-INF)
    arrow = TwoStageProblem(Problem(np.ones(3)), scenarios).arrowhead()[0]
    (family,), everything = arrow.families, (np.ones(m, bool), np.ones(n, bool))
    small, _, factors, _ = eliminated(
        family, leeway(arrow)[1], np.tile([0, INF], (3, 1)), *everything
    )
    R, C, rows, columns = factors.rows, factors.columns, factors.kept_rows, factors.kept_columns
    x0, kept_x, kept_y = (
        rng.normal(size=s) for s in [(1, 3), (count, small.columns), (count, small.rows)]
    )
    x = factors.values(kept_x, x0, ray=False)
    y = factors.duals(kept_y, x, np.zeros((1, 0)))
    for i in range(count):
        # The matrix, with T and the bounds as more columns, and the costs as one more row.
        A = np.block([[W[i], T[i], b[i, :, None]], [c[i], np.zeros(4)]])
        rest = A - A[:, C] @ np.linalg.solve(A[np.ix_(R, C)], A[R])
        found = [small.W[i].toarray(), small.T[i].toarray(), small.take([i]).row_lower.T]
        wanted = rest[:m][rows][:, np.append(columns, [True] * 4)]
        np.testing.assert_allclose(np.hstack(found), wanted, atol=1e-11)
        np.testing.assert_allclose(small.take([i]).c[0], rest[m, :n][columns], atol=1e-11)
        np.testing.assert_allclose((W[i] @ x[i] + T[i] @ x0[0])[R], b[i, R], atol=1e-11)
        np.testing.assert_allclose((c[i] / count - y[i] @ W[i])[C], 0, atol=1e-11)


def test_substitution_alone_keeps_the_optimum_wherever_it_applies():
    seen = Counter()
    for seed in range(400):
        arrow = random_arrowhead(seed, quadratic=seed % 4 == 0, size=2)
        for stage in (substitute_in_blocks, in_border):
            if not (outcome := stage(arrow, SERIAL, leeway(arrow))):
                continue
            point, undo = interior_point(outcome.arrow), outcome.undo
            x = undo.values(point.x, ray=False)
            assert optimality_error(whole(arrow), flat(x), flat(undo.duals(point.y, x))) < 1e-6
            seen["border"] += isinstance(undo, BorderSubstitution)
            for factors in undo.factors.values():
                seen["bounds"] += factors.taken.any()
                seen["linking columns"] += factors.linked.nnz > 0
                seen["linking rows"] += np.diff(factors.family.L.indptr)[factors.columns].any()
                seen["chains"] += factors.L.nnz > 0
    assert min(seen.values()) >= 5, seen


def test_a_chain_of_aliases_becomes_one_column_with_the_tightest_bounds():
    A = np.vstack([np.eye(30, 32, 2)[:29] - np.eye(30, 32, 3)[:29], np.ones(32), np.arange(32)])
    upper = np.r_[INF, INF, np.linspace(9, 2, 15), np.linspace(3, 9, 15)]
    problem = Problem(
        -np.ones(32), A, np.r_[np.zeros(29), 1, 1], np.r_[np.zeros(29), 99, 1e4], 0, upper
    )
    (family,) = presolve(problem.arrowhead()[0]).arrow.families
    assert family.upper.tolist() == [[INF, INF, 2]]


def test_a_penalty_does_not_swamp_the_dual_of_its_equation():
    """Unmet demand costs 1e12 and is zero, so the price is the producer's."""
    A = [[1, 1, 0, 0], [0.7, 0, 1, 2], [0.3, 0, 2, 1]]
    problem = Problem([0.1, 1e12, 1, 1], A, [1, 3, 3], [1, INF, INF])
    result = blockip.solve(problem)
    assert result.status == "optimal"
    assert abs(0.1 - result.row_duals @ problem.A[:, [0]])[0] < 1e-14


def test_chains_of_equations_with_entries_over_five_decades_are_solved():
    solved = 0
    for seed in range(100):
        problem, expected = planted(seed, 80, 128)
        result = blockip.solve(problem, max_iterations=60)
        if result.status == "optimal":
            assert result.objective == pytest.approx(expected, rel=1e-6)
            solved += 1
    assert solved >= 96
