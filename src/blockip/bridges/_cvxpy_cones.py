"""CVXPY's conic form as a `Problem`. It takes CVXPY 1.9."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.sparse import csc_array, eye_array, hstack

from blockip.model.cones import Cone, Exponential, Power, SecondOrder
from blockip.model.errors import needs
from blockip.model.problem import Problem
from blockip.model.types import Floats

with needs("cvxpy"):
    from cvxpy import settings
    from cvxpy.constraints.exponential import ExpCone
    from cvxpy.constraints.power import PowCone3D
    from cvxpy.constraints.second_order import SOC
    from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver

TAKEN_CONES = [SOC, ExpCone, PowCone3D]


class _Formatter(ConicSolver):
    """Lends what CVXPY's conic solvers share to one that is also among its QP solvers."""

    EXP_CONE_ORDER: Any = (0, 1, 2)
    name: Any = None
    import_solver: Any = None
    solve_via_data: Any = None
    cite: Any = None
    invert: Any = None


def conic_form(program: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """The data of ``min x'Px/2 + c'x`` with ``b - Ax`` in the cones, and what undoes it."""
    formatter: Any = _Formatter()
    data, inverse = formatter.apply(program)
    for key, indices in ((settings.BOOL_IDX, "boolean_idx"), (settings.INT_IDX, "integer_idx")):
        data[key] = [int(index[0]) for index in getattr(program.x, indices)]
    return data, inverse


def conic_problem(
    data: dict[str, Any], lower: Floats, upper: Floats, integer: list[int]
) -> Problem:
    """Each row in a cone gets a column for its slack, after CVXPY's own."""
    A, b, dims, P = data[settings.A], data[settings.B], data["dims"], data.get(settings.P)
    (m, n), linear = A.shape, dims.zero + dims.nonneg
    sizes = np.array(dims.soc, np.int64)
    firsts = n + np.cumsum(sizes) - sizes
    cones: list[Cone] = [
        SecondOrder(firsts[sizes == size, None] + np.arange(size)) for size in np.unique(sizes)
    ]
    triples = np.arange(n + sizes.sum(), n + m - linear).reshape(-1, 3)
    cones += [Exponential(triples[: dims.exp, ::-1]), Power(triples[dims.exp :], dims.p3d)]
    row_lower, added = b.copy(), (0, m - linear)
    row_lower[dims.zero : linear] = -np.inf
    Q: Any = None
    if P is not None and P.nnz:
        Q = (P + P.T) / 2
        Q.resize((n + m - linear,) * 2)
    return Problem(
        np.pad(data[settings.C], added),
        hstack([csc_array(A), eye_array(m, m - linear, k=-linear, format="csc")], format="csc"),
        row_lower,
        b,
        np.pad(lower, added, constant_values=-np.inf),
        np.pad(upper, added, constant_values=np.inf),
        Q=Q,
        integer=np.isin(np.arange(n + m - linear), integer),
        cones=cones,
    )
