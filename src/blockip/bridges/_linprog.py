"""SciPy's `linprog`, solved by blockip."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import fields
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_array, issparse, vstack

from blockip.bridges._shared import has_point
from blockip.model import validation
from blockip.model.errors import InputError, did_you_mean
from blockip.model.labels import Axis, aligned, is_labelled
from blockip.model.options import Options, options_from
from blockip.model.problem import Problem
from blockip.model.result import Result, Status
from blockip.model.types import Floats, MatrixLike
from blockip.solve import solve

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

CODES = {
    Status.OPTIMAL: 0,
    Status.ITERATION_LIMIT: 1,
    Status.TIME_LIMIT: 1,
    Status.INTERRUPTED: 1,
    Status.INFEASIBLE: 2,
    Status.UNBOUNDED: 3,
    Status.INACCURATE: 4,
}
SCIPY_METHODS = ("highs", "highs-ds", "highs-ipm", "interior-point", "revised simplex", "simplex")
SCIPY_OPTIONS = {"maxiter": "max_iterations", "disp": "verbose", "ipm_optimality_tolerance": "tol"}
SCIPY_OPTIONS |= {"mip_rel_gap": "mip_gap"}
PARTS = ("ineqlin", "eqlin", "lower", "upper")


def linprog(
    c: ArrayLike,
    A_ub: MatrixLike | None = None,
    b_ub: ArrayLike | None = None,
    A_eq: MatrixLike | None = None,
    b_eq: ArrayLike | None = None,
    bounds: Any = (0, None),
    method: str = "auto",
    *,
    options: Mapping[str, Any] | None = None,
    x0: ArrayLike | None = None,
    integrality: ArrayLike | None = None,
    relax_integers: bool = False,
    **settings: Any,
) -> OptimizeResult:
    """Minimise ``c'x`` subject to ``A_ub x <= b_ub``, ``A_eq x = b_eq`` and the bounds.

    Parameters
    ----------
    c, A_ub, b_ub, A_eq, b_eq, bounds
        As in `scipy.optimize.linprog`. Matrices may be sparse.
    method : str
        As in `solve`. The names of SciPy's methods mean "auto".
    options : dict, optional
        Fields of `Options`, or SciPy's "maxiter", "disp" and "mip_rel_gap". Others are ignored with
        a warning.
    x0 : array_like, optional
        Ignored with a warning, as by SciPy's own interior-point methods.
    integrality : array_like, optional
        1 for an integer variable. Semi-continuous ones are refused unless `relax_integers` is set.
    relax_integers : bool
        Solve the continuous relaxation.
    **settings
        Fields of `Options`.

    Returns
    -------
    scipy.optimize.OptimizeResult
        With SciPy's fields, status codes and signs of marginals, and blockip's own `Result` as
        ``result``.

    Examples
    --------
    >>> import blockip
    >>> answer = blockip.linprog([-2, -3], A_ub=[[1, 2]], b_ub=[10], bounds=(0, 4))
    >>> answer.status, round(answer.fun, 4), answer.ineqlin.marginals.round(4)
    (0, -17.0, array([-1.5]))
    """
    columns, ub, eq = Axis(), Axis(), Axis()
    A_ub, A_eq = aligned("A_ub", A_ub, ub, columns), aligned("A_eq", A_eq, eq, columns)
    b_ub, b_eq = _along("b_ub", b_ub, ub), _along("b_eq", b_eq, eq)
    c, integrality = _along("c", c, columns), _along("integrality", integrality, columns)
    if getattr(bounds, "ndim", 0) == 2:
        bounds = aligned("bounds", bounds, columns, Axis())
    costs = _flat("c", validation.coefficients("c", c))
    known = isinstance(method, str) and method.lower() in SCIPY_METHODS
    settings = {"method": "auto" if known else method} | _translated(options or {}, x0) | settings
    checked = options_from(settings)
    inequalities, most = _rows("ub", A_ub, b_ub, costs.size)
    equalities, exact = _rows("eq", A_eq, b_eq, costs.size)
    lower, upper = _bounds(bounds, costs.size)
    kinds = _kinds(integrality, costs.size, relax_integers or checked.relax)
    semi, integer = kinds >= 2, (kinds == 1) & (not relax_integers)
    # In the relaxation, a semi-continuous variable may also be zero.
    lower, upper = np.where(semi, (np.minimum(lower, 0), np.maximum(upper, 0)), (lower, upper))
    crossed = np.flatnonzero(
        validation.crossed(lower, upper) | (lower == np.inf) | (upper == -np.inf)
    )
    if crossed.size:
        return _answer(2, f"infeasible: no value meets the bounds of x[{crossed[0]}]", None)
    problem = Problem(
        costs,
        vstack([inequalities, equalities], format="csc"),
        np.concatenate([np.full(most.size, -np.inf), exact]),
        np.concatenate([most, exact]),
        lower,
        upper,
        integer=integer,
        row_names=_names((ub, most.size, "ub"), (eq, exact.size, "eq")),
        column_names=_names((columns, costs.size, "x")),
    )
    result = solve(problem, **settings)
    answer = _answer(CODES[result.status], f"{result.status}: {result.message}", result)
    if integer.any() and not checked.relax:
        answer.update(mip_gap=result.gap, mip_dual_bound=result.bound, mip_node_count=result.nodes)
    if has_point(result):
        x, z = result.x, result.bound_duals
        residuals = (most - inequalities @ x, exact - equalities @ x, x - lower, upper - x)
        marginals = (*np.split(result.row_duals, [most.size]), np.maximum(z, 0), np.minimum(z, 0))
        answer.update(x=x, fun=float(result.objective), slack=residuals[0], con=residuals[1])
        for part, residual, marginal in zip(PARTS, residuals, marginals, strict=True):
            answer[part].update(residual=residual, marginals=marginal)
    return answer


def _answer(status: int, message: str, result: Result | None) -> OptimizeResult:
    """SciPy's fields as they are when there is no solution."""
    from scipy.optimize import OptimizeResult

    answer = OptimizeResult()
    answer.update(x=None, fun=None, slack=None, con=None)
    answer.update(success=status == 0, status=status, message=message, result=result)
    answer.update(nit=0 if result is None else result.iterations, crossover_nit=0)
    for part in PARTS:
        answer[part] = OptimizeResult()
        answer[part].update(residual=None, marginals=None)
    return answer


def _translated(options: Mapping[str, Any], x0: object) -> dict[str, Any]:
    from scipy.optimize import OptimizeWarning

    if not isinstance(options, Mapping):
        raise InputError(f"options must be a dict, not {type(options).__name__}")
    known = {field.name: field.name for field in fields(Options)} | SCIPY_OPTIONS
    for name in [name for name in options if name not in known] + ["x0"] * (x0 is not None):
        message = f"the option {name!r} is ignored{did_you_mean(str(name), known)}"
        warnings.warn(message, OptimizeWarning, stacklevel=3)
    return {known[name]: v for name, v in options.items() if name in known and v is not None}


def _along(name: str, vector: Any, axis: Axis) -> Any:
    """A vector in the order of an axis; a table of one row or column is a vector too."""
    if is_labelled(vector) and getattr(vector, "ndim", 0) == 2 and 1 in vector.shape:
        vector = vector.iloc[:, 0] if vector.shape[1] == 1 else vector.iloc[0]
    return aligned(name, vector, axis)


def _names(*parts: tuple[Axis, int, str]) -> list[str] | None:
    """The labels of each axis in turn, or a prefix and a number where only others have any."""
    texts = [(labels.texts if (labels := axis.labels(size)) else ()) for axis, size, _ in parts]
    if not any(texts):
        return None
    return [
        name
        for given, (_, size, prefix) in zip(texts, parts, strict=True)
        for name in given or (f"{prefix}{i}" for i in range(size))
    ]


def _flat(name: str, array: Floats) -> Floats:
    """SciPy takes a row, a column or a scalar for a vector."""
    if sum(size != 1 for size in array.shape) > 1:
        raise InputError(f"{name} has shape {array.shape}; expected a vector")
    return array.ravel()


def _rows(
    kind: str, A: MatrixLike | None, b: ArrayLike | None, columns: int
) -> tuple[csc_array, Floats]:
    A_name, b_name = f"A_{kind}", f"b_{kind}"
    absent = A is None or (not issparse(A) and validation.floats(A_name, A).shape == (0,))
    matrix = csc_array((0, columns)) if absent else validation.matrix(A_name, A)
    rows = matrix.shape[0]
    validation.expect_shape(A_name, matrix.shape, (rows, columns), "a column for each entry of c")
    values = _flat(b_name, validation.bounds(b_name, [] if b is None else b, np.inf))
    if kind == "eq":
        validation.refuse(b_name, values, values == np.inf, "it must be finite")
    return matrix, validation.vector(b_name, values, rows, f"row of {A_name}")


def _bounds(bounds: Any, size: int) -> tuple[Floats, Floats]:
    """One pair for all, a pair for each, or a `scipy.optimize.Bounds`; None is no bound."""
    if hasattr(bounds, "lb"):
        bounds = np.column_stack([bounds.lb, bounds.ub])
    pairs = validation.floats("bounds", [] if bounds is None else bounds)
    if not pairs.size:
        pairs = np.array([0.0, np.inf])
    if pairs.shape != (size, 2):
        if pairs.size != 2:
            raise InputError(f"bounds has shape {pairs.shape}; expected one pair, or {size} pairs")
        pairs = np.tile(pairs.ravel(), (size, 1))
    lower, upper = np.where(np.isnan(pairs), [-np.inf, np.inf], pairs).T
    return lower, upper


def _kinds(integrality: ArrayLike | None, size: int, relax: bool) -> Floats:
    """SciPy's codes: 0 continuous, 1 integer, 2 semi-continuous and 3 semi-integer."""
    given = validation.coefficients("integrality", 0 if integrality is None else integrality)
    kinds = validation.vector("integrality", given, size, "entry of c")
    why = "only 0 and 1 are solved; pass relax_integers=True to solve the relaxation"
    validation.refuse("integrality", kinds, (kinds != 0) & (kinds != 1) & (not relax), why)
    return kinds
