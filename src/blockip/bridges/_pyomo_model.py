"""A Pyomo model as arrays, and the way back for a solution."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain
from operator import attrgetter
from textwrap import shorten
from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_array

from blockip.bridges._pyomo_terms import (
    bounded_body,
    imported,
    is_kernel,
    linear_visitor,
    quadratic_terms,
)
from blockip.bridges._shared import contradiction, naming_places
from blockip.model.errors import InputError, needs
from blockip.model.problem import Problem
from blockip.model.quadratic_rows import Products, with_quadratic_rows
from blockip.model.result import Result
from blockip.model.types import Floats, Sense
from blockip.model.validation import INFINITE_BOUND, is_rounding

with needs("pyomo"):
    from pyomo.common.gc_manager import PauseGC
    from pyomo.core import Block, Constraint, Expression, Objective, Param, Suffix, Var, maximize
    from pyomo.core import value as value_of
    from pyomo.core.expr.numeric_expr import NegationExpression, ProductExpression, SumExpression
    from pyomo.core.expr.relational_expr import RelationalExpression
    from pyomo.core.staleflag import StaleFlagManager
    from pyomo.repn.util import categorize_valid_components


class CompiledModel:
    """The active part of a model. Its attributes are those of `Problem`, not yet checked.

    The columns are the unfixed variables that the model uses and those `kept`, which come first.
    A kept variable that is fixed has equal bounds.
    """

    def __init__(self, model: Any, relax_integers: bool, kept: Sequence[Any] = ()) -> None:
        self.model = model
        objective = _only_objective(model)
        self.sense: Sense = (
            "max" if objective is not None and objective.sense == maximize else "min"
        )
        seen: dict[int, Any] = {}
        visitor = linear_visitor(seen)
        # Pyomo makes a few small objects for each term; collecting among them doubles the time.
        with PauseGC(), _as_input_errors():
            self.constraints = list(model.component_data_objects(Constraint, active=True))
            rows = self._walk_constraints(visitor)
            goal = quadratic_terms(0.0 if objective is None else objective.expr, visitor)
            _refuse_nonlinear(goal, "objective", objective, "linear or quadratic")
            seen = {id(variable): variable for variable in kept} | seen if kept else seen
            self._fill(seen, len(kept), [*rows, goal.linear], goal.quadratic)
            self._read_bounds(len(kept), relax_integers)
        self.offset = _number(goal.constant)
        self._refuse_missing_numbers(objective)
        self._excuse_rounding()

    def _walk_constraints(self, visitor: Any) -> list[dict[int, float]]:
        """Set the rows' bounds, and return each row's coefficients by the id of the variable."""
        rows: list[dict[int, float]] = []
        constants = []
        self._curved: dict[int, dict[tuple[int, int], float]] = {}
        limits: list[float | None] = []
        for constraint in self.constraints:
            lower, body, upper = bounded_body(constraint)
            terms = visitor.walk_expression(body)
            if terms.nonlinear is not None:
                terms = quadratic_terms(body, visitor)
                _refuse_nonlinear(terms, "constraint", constraint, "linear or quadratic")
                self._curved[len(rows)] = terms.quadratic
            rows.append(terms.linear)
            limits += (lower, upper)
            constants.append(terms.constant)
        shift = _numbers(constants)
        shift[np.isinf(shift)] = np.nan
        self.row_lower, self.row_upper = (side - shift for side in _sides(limits))
        return rows

    def _fill(
        self,
        seen: dict[int, Any],
        kept: int,
        rows: list[dict[int, float]],
        products: dict[tuple[int, int], float],
    ) -> None:
        """Number the variables in use and build the matrices; the last row is the objective."""
        known = np.fromiter(seen, np.int64, len(seen))
        order, curved = np.argsort(known), self._curved.values()
        ids = np.fromiter(chain(*rows, *products, *chain(*curved)), np.int64)
        places = order[np.searchsorted(known[order], ids)]
        used = np.arange(known.size) < kept
        used[places] = True
        everything = list(seen.values())
        self.variables = everything if used.all() else [everything[i] for i in used.nonzero()[0]]
        columns, size = (np.cumsum(used) - 1)[places], len(self.variables)
        indptr = np.cumsum([0, *map(len, rows)])
        values = _numbers(list(chain.from_iterable(map(dict.values, rows))))
        matrix = csr_array((values, columns[: indptr[-1]], indptr), shape=(len(rows), size))
        self.A, self.c = matrix[:-1], matrix[-1:].toarray()[0]
        pairs, (left, right) = np.hsplit(columns[indptr[-1] :].reshape(-1, 2).T, [len(products)])
        owners = np.repeat(np.array(list(self._curved), np.int64), list(map(len, curved)))
        values = _numbers(list(chain.from_iterable(map(dict.values, curved))))
        #: The quadratic terms of the constraints.
        self.products = Products(owners, left, right, values)
        half = coo_array((_numbers(list(products.values())), tuple(pairs)), shape=(size, size))
        self.Q = csr_array(half + half.T)

    def _read_bounds(self, kept: int, relax_integers: bool) -> None:
        variables = self.variables
        domains = list(
            map(attrgetter("domain_type" if is_kernel(self.model) else "domain"), variables)
        )
        samples = dict(zip(map(id, domains), variables, strict=True))
        discrete = (
            [] if relax_integers else [k for k, v in samples.items() if not v.is_continuous()]
        )
        self.integer = np.isin(np.fromiter(map(id, domains), np.int64, len(domains)), discrete)
        for place in np.flatnonzero(self.integer).tolist():
            variable = variables[place]
            if variable.fixed:
                self.integer[place] = _number(variable.value).is_integer()
            elif not variable.is_integer():
                raise InputError(
                    f"variable {variable.name} has a discrete domain other than whole numbers; "
                    "pass relax_integers=True to solve the relaxation"
                )
        limits = list(chain.from_iterable(map(attrgetter("bounds"), variables)))
        self.lower, self.upper = _sides(limits)
        for place, variable in enumerate(variables[:kept]):
            if variable.fixed:
                self.lower[place] = self.upper[place] = _number(variable.value)

    def _refuse_missing_numbers(self, objective: Any) -> None:
        why = "holds a number that is infinite, NaN or without a value"
        bad = np.isnan(self.row_lower) | np.isnan(self.row_upper)
        entries = np.flatnonzero(~np.isfinite(self.A.data))
        bad[np.searchsorted(self.A.indptr, entries, "right") - 1] = True
        if bad.any():
            raise InputError(f"constraint {self.constraints[bad.argmax()].name} {why}")
        if not all(np.isfinite(values).all() for values in (self.c, self.Q.data, self.offset)):
            raise InputError(f"objective {objective.name} {why}")

    def _excuse_rounding(self) -> None:
        """Let zero meet a row without free variables that misses only by its terms' rounding.

        The solver cannot judge that, since it sees the difference and not the terms.
        """
        missed = np.maximum(self.row_lower, -self.row_upper)
        rows = np.flatnonzero((np.diff(self.A.indptr) == 0) & (missed > 0))
        rows = np.setdiff1d(rows, self.products.rows)
        sizes = _numbers([_magnitude(self.constraints[row].expr) for row in rows])
        rows = rows[is_rounding(missed[rows], sizes)]
        self.row_lower[rows] = np.minimum(self.row_lower[rows], 0.0)
        self.row_upper[rows] = np.maximum(self.row_upper[rows], 0.0)

    def first_integer(self) -> str:
        """For the refusal of a model that has one."""
        return f"variable {self.variables[self.integer.argmax()].name} is integer"

    def contradiction(self) -> str | None:
        """Name a variable or constraint whose lower bound exceeds its upper bound, if any."""
        return contradiction(self.lower, self.upper, self.column_name) or contradiction(
            self.row_lower, self.row_upper, self.row_name
        )

    def row_name(self, row: int) -> str:
        """A row's constraint."""
        return str(self.constraints[row].name)

    def column_name(self, column: int) -> str:
        """A column's variable."""
        return str(self.variables[column].name)

    def problem(self) -> Problem:
        """The model as one plain problem."""
        limits = (self.row_lower, self.row_upper, self.lower, self.upper)
        Q = self.Q if self.Q.nnz else None
        objective: dict[str, Any] = {"Q": Q, "offset": self.offset, "sense": self.sense}
        with naming_places(self.row_name, self.column_name):
            problem = Problem(self.c, self.A, *limits, integer=self.integer, **objective)
        if self.products.rows.size:
            problem, self._divisors = with_quadratic_rows(problem, self.products, self.row_name)
        return problem

    def own_part(self, result: Result) -> Result:
        """A result of `problem`, without the columns and rows that quadratic constraints added."""
        if not self.products.rows.size:
            return result
        (m, n), proof = self.A.shape, result.certificate
        divisors = np.where(self._divisors < 0, 1.0, result.x[self._divisors])
        return replace(
            result,
            x=result.x[:n],
            row_duals=result.row_duals[:m] / np.where(divisors > 0, divisors, np.inf),
            bound_duals=result.bound_duals[:n],
            certificate=None
            if proof is None
            else proof[: m if result.status == "infeasible" else n],
        )

    def slacks(self, x: Floats) -> Floats:
        """Each row's bound less its activity. As in Pyomo's own solvers, a range's farther one."""
        rows, left, right, values = self.products
        activities = self.A @ x + np.bincount(rows, values * x[left] * x[right], self.A.shape[0])
        below, above = self.row_lower - activities, self.row_upper - activities
        upper_counts = np.isinf(below) | (np.isfinite(above) & (above > -below))
        slacks: Floats = np.where(upper_counts, above, below)
        return slacks

    def load(self, x: Floats, row_duals: Floats, bound_duals: Floats) -> None:
        """Set the variables, and the suffixes ``dual``, ``rc`` and ``slack`` that are imported."""
        for variable, value in zip(self.variables, x.tolist(), strict=True):
            if not variable.fixed:
                variable.set_value(value, True)
        for name, parts, values in (
            ("dual", self.constraints, row_duals),
            ("rc", self.variables, bound_duals),
            ("slack", self.constraints, self.slacks(x)),
        ):
            if (suffix := imported(self.model, name)) is not None:
                suffix.clear()
                suffix.update(zip(parts, values.tolist(), strict=True))


@contextmanager
def fresh_values() -> Iterator[None]:
    """Leave every variable that is not set inside marked as stale, as Pyomo's solvers do."""
    StaleFlagManager.mark_all_as_stale()
    yield
    StaleFlagManager.mark_all_as_stale(delayed=True)


@contextmanager
def _as_input_errors() -> Iterator[None]:
    """Pyomo names a bound that it cannot evaluate in a plain `ValueError`."""
    try:
        yield
    except ValueError as error:
        raise InputError(str(error)) from None


def _only_objective(model: Any) -> Any:
    """The active objective, or None, of a model that holds nothing we would silently drop."""
    if getattr(model, "ctype", None) is not Block and not is_kernel(model):
        raise InputError(f"expected a Pyomo model or block, not {type(model).__name__}")
    if not is_kernel(model) and not model.is_constructed():
        raise InputError("the model is abstract; pass model.create_instance(data)")
    known = {Block, Constraint, Expression, Objective, Param, Suffix, Var}
    _, unknown = categorize_valid_components(model, active=True, valid=known)
    for kind, parts in unknown.items():
        raise InputError(
            f"{parts[0].name} is a {kind.__name__}; blockip takes plain constraints only, so "
            "transform or deactivate it"
        )
    objectives = list(model.component_data_objects(Objective, active=True))
    if len(objectives) > 1:
        names = f"{objectives[0].name} and {objectives[1].name}"
        raise InputError(f"the objectives {names} are both active; deactivate all but one")
    return objectives[0] if objectives else None


def _refuse_nonlinear(terms: Any, kind: str, part: Any, allowed: str) -> None:
    if terms.nonlinear is not None:
        term = shorten(str(terms.nonlinear), 80, placeholder=" ...")
        raise InputError(f"{kind} {part.name} must be {allowed}, but holds {term}")


def _magnitude(expression: Any) -> float:
    """The sum of the magnitudes of an expression's terms, at the variables' values."""
    if getattr(expression, "is_named_expression_type", bool)():
        return _magnitude(expression.expr)
    if isinstance(expression, ProductExpression):
        return math.prod(map(_magnitude, expression.args))
    if isinstance(expression, SumExpression | NegationExpression | RelationalExpression):
        return sum(map(_magnitude, expression.args))
    size = abs(_number(value_of(expression, exception=False)))
    return size if size < INFINITE_BOUND else 0.0


def _sides(limits: list[float | None]) -> tuple[Floats, Floats]:
    """Lower and upper bounds from a list in which they alternate, with None for no bound."""
    lower = _numbers([-np.inf if limit is None else limit for limit in limits[::2]])
    return lower, _numbers([np.inf if limit is None else limit for limit in limits[1::2]])


def _number(value: Any) -> float:
    """NaN for what Pyomo could not evaluate, so that its place can be named later."""
    try:
        return float(value)
    except (TypeError, ValueError):
        return np.nan


def _numbers(values: list[Any]) -> Floats:
    try:
        return np.fromiter(values, float, len(values))
    except (TypeError, ValueError):
        return np.array([_number(value) for value in values])
