"""HiGHS's judgement of a conflict, from its indices and the problem alone."""

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import diags_array, eye_array, hstack, vstack


def inequalities(problem, found):
    """The members as G x <= h, each row of G with a largest magnitude of 1."""
    whole = problem.extensive_form()
    G = vstack([whole.A.tocsr()[found.rows], eye_array(whole.c.size).tocsr()[found.columns]])
    is_upper = np.array(found.row_sides + found.column_sides) == "upper"
    upper = np.append(whole.row_upper[found.rows], whole.upper[found.columns])
    lower = np.append(whole.row_lower[found.rows], whole.lower[found.columns])
    norms = abs(G).max(axis=1).toarray().ravel()
    scale = np.where(is_upper, 1, -1) / np.where(norms > 0, norms, 1)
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
