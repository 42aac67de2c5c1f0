"""A conflict judged by HiGHS and in rational arithmetic, from its indices and the problem alone."""

from fractions import Fraction

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import diags_array, eye_array, hstack, vstack


def inequalities(problem, found, normalised=True):
    """The members as G x <= h, by choice with a largest magnitude of 1 in each row of G."""
    whole = problem.extensive_form()
    G = vstack([whole.A.tocsr()[found.rows], eye_array(whole.c.size).tocsr()[found.columns]])
    is_upper = np.array(found.row_sides + found.column_sides) == "upper"
    upper = np.append(whole.row_upper[found.rows], whole.upper[found.columns])
    lower = np.append(whole.row_lower[found.rows], whole.lower[found.columns])
    norms = abs(G).max(axis=1).toarray().ravel()
    scale = np.where(is_upper, 1, -1) / np.where(normalised & (norms > 0), norms, 1)
    G = (diags_array(scale) @ G).tocsr()
    return G[:, np.unique(G.indices)], scale * np.where(is_upper, upper, lower)


def violation(G, h):
    """The least t >= 0 with G x <= h + t."""
    size = G.shape[1]
    bounds = [(None, None)] * size + [(0, None)]
    answer = linprog(
        np.append(np.zeros(size), 1), hstack([G, -np.ones((h.size, 1))]), h, None, None, bounds
    )
    assert answer.status == 0, answer.message
    return answer.fun


def violations(problem, found):
    """That of the conflict, and the greatest that is left without one member."""
    G, h = inequalities(problem, found)
    others = (np.arange(h.size) != member for member in range(h.size))
    return violation(G, h), max(violation(G[kept], h[kept]) for kept in others)


def is_exactly_irreducible(problem, found):
    """In the decimals of a file: ``G'y = 0`` has one solution, with ``y > 0`` and ``h'y < 0``."""
    G, h = inequalities(problem, found, normalised=False)
    pivots, solutions = [], []
    for i, row in enumerate(G.toarray().tolist()):
        # Keys that are tuples record which of the rows have been combined.
        entries = {j: Fraction(repr(a)) for j, a in enumerate(row) if a} | {(i,): Fraction(1)}
        for j, other in pivots:
            if times := entries.get(j, 0) / other[j]:
                entries |= {k: entries.get(k, 0) - times * a for k, a in other.items()}
        entries = {k: a for k, a in entries.items() if a}
        if columns := [k for k in entries if isinstance(k, int)]:
            pivots.append((columns[0], entries))
        else:
            solutions.append([entries.get((k,), 0) for k in range(h.size)])
    if len(solutions) != 1:
        return False
    return min(y := solutions[0]) > 0 and np.dot(y, [Fraction(repr(b)) for b in h.tolist()]) < 0


def exact_violation(problem, x):
    """The most by which x misses a row, relative to the bound, without any rounding."""
    x, worst = np.array([Fraction(value) for value in x]), 0.0
    for row, *bounds in zip(problem.A.toarray(), problem.row_lower, problem.row_upper, strict=True):
        activity = sum(Fraction(row[j]) * x[j] for j in np.flatnonzero(row))
        for sign, bound in zip((1, -1), bounds, strict=True):
            if np.isfinite(bound):
                worst = max(worst, sign * float(Fraction(bound) - activity) / (1 + abs(bound)))
    return worst
