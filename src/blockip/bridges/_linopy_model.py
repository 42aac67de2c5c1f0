"""A linopy model as arrays, and the way back for a solution.

`Model.matrices` and `Model.assign_result` take about as long as a solve, since they align xarray
objects. The datasets of variables and constraints are aligned already, so their arrays are read
and written directly. That also leaves the model in the user's units, whatever its `scaling`.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from blockip.bridges._shared import contradiction, naming_places, require_release
from blockip.model.errors import InputError, needs
from blockip.model.problem import Problem
from blockip.model.types import Floats, Ints, Mask

with needs("linopy"):
    import linopy

    require_release("linopy", linopy.__version__, (0, 6))

    from linopy.constants import TERM_DIM

#: The class of frozen constraints, which linopy has from 0.8.
FROZEN: Any = getattr(linopy.constraints, "CSRConstraint", ())

#: linopy's `sanitize_zeros` drops coefficients of at most this magnitude.
NEGLIGIBLE = 1e-10


class RowGroup(NamedTuple):
    """The rows of one named constraint: each row's number of entries, then the entries."""

    labels: Ints
    lower: Floats
    upper: Floats
    counts: Ints
    columns: NDArray[np.integer]
    values: Floats


class ModelArrays:
    """The columns and rows of a model that are not masked, in the order of their labels."""

    def __init__(self, model: Any, sanitize_zeros: bool) -> None:
        _refuse_unsupported(model)
        self.model: Any = model
        self._variables = [variable.data for _, variable in model.variables.items()]
        #: For each named variable, which of its cells are columns.
        self.active: list[Mask] = [cells(data, "labels") != -1 for data in self._variables]
        self.column_labels = self._of_columns("labels")
        self.lower, self.upper = self._of_columns("lower"), self._of_columns("upper")
        # The last place serves the label -1 of an absent term.
        labels = max(data.attrs["label_range"][1] for data in self._variables)
        self._column_of = np.full(labels + 1, -1, np.int32)
        self._column_of[self.column_labels] = np.arange(self.column_labels.size)
        self._rows = {
            name: self._frozen(rows) if isinstance(rows, FROZEN) else self._dense(rows.data)
            for name, rows in model.constraints.items()
        }
        self.A = self._matrix(sanitize_zeros)

    def _of_columns(self, name: str) -> Any:
        parts = zip(self._variables, self.active, strict=True)
        return np.concatenate([cells(data, name)[active] for data, active in parts])

    def _dense(self, data: Any) -> RowGroup:
        labels, sign, rhs = (cells(data, name).ravel() for name in ("labels", "sign", "rhs"))
        shape = (labels.size, data.sizes[TERM_DIM])
        columns = self._column_of.take(cells(data, "vars", TERM_DIM).reshape(shape))
        values = cells(data, "coeffs", TERM_DIM).reshape(shape)
        present = (columns >= 0) & (labels != -1)[:, None]
        if present.all():
            counts, columns, values = np.full(*shape), columns.ravel(), values.ravel()
        else:
            counts, columns, values = present.sum(axis=1), columns[present], values[present]
        # As for linopy, a row without any term is no row.
        rows = slice(None) if counts.all() else counts > 0
        return RowGroup(labels[rows], *_sides(sign[rows], rhs[rows]), counts[rows], columns, values)

    def _frozen(self, constraint: Any) -> RowGroup:
        A, labels, rhs, sign = constraint.to_matrix_with_rhs(self.model.variables.label_index)
        return RowGroup(labels, *_sides(sign, rhs), np.diff(A.indptr), A.indices, A.data)

    def _joined(self, field: str, dtype: type) -> Any:
        parts = [getattr(group, field) for group in self._rows.values()]
        return np.concatenate(parts, dtype=dtype) if parts else np.zeros(0, dtype)

    def _matrix(self, sanitize_zeros: bool) -> csr_array:
        counts, values = self._joined("counts", np.int64), self._joined("values", np.float64)
        if sanitize_zeros and (small := ~(np.abs(values) > NEGLIGIBLE) & (values != 0)).any():
            # A row of nothing but small coefficients is a row in other units, and keeps them.
            rows = np.repeat(np.arange(counts.size), counts)
            has_large = np.bincount(rows, np.abs(values) > NEGLIGIBLE, counts.size) > 0
            values[small & (has_large[rows] | np.isnan(values))] = 0.0
        indptr = np.zeros(counts.size + 1, np.int32 if values.size < 2**31 else np.int64)
        np.cumsum(counts, out=indptr[1:])
        shape = (counts.size, self.column_labels.size)
        A = csr_array((values, self._joined("columns", np.int32), indptr), shape=shape)
        A.eliminate_zeros()
        return A

    def contradiction(self) -> str | None:
        """Name a variable whose lower bound exceeds its upper bound, if any."""
        return contradiction(self.lower, self.upper, self.column_name)

    @property
    def row_labels(self) -> Ints:
        """linopy's label of each row."""
        labels: Ints = self._joined("labels", np.int64)
        return labels

    def row_name(self, row: int) -> str:
        """A row's constraint and coordinates."""
        return spelled(self.model.constraints, self.row_labels[row])

    def column_name(self, column: int) -> str:
        """A column's variable and coordinates."""
        return spelled(self.model.variables, self.column_labels[column])

    def problem(self, relax_integers: bool) -> Problem:
        """The model as one plain problem."""
        objective, size = self.model.objective, self.column_labels.size
        lower, upper = self._joined("lower", np.float64), self._joined("upper", np.float64)
        for row in np.flatnonzero(~(lower < np.inf) | ~(upper > -np.inf))[:1]:
            raise InputError(f"{self.row_name(row)} has a right-hand side that no value meets")
        labels, costs = _linear_terms(objective)
        c = np.bincount(self._column_of[labels] + 1, costs, size + 1)[1:]
        Q = None
        if not objective.is_linear:
            Q = objective.expression.to_matrix()[self.column_labels][:, self.column_labels]
        whole = [bool(d.attrs.get("binary") or d.attrs.get("integer")) for d in self._variables]
        integer = None
        if any(whole) and not relax_integers:
            integer = np.repeat(whole, [np.count_nonzero(active) for active in self.active])
        limits = (lower, upper, self.lower, self.upper)
        with naming_places(self.row_name, self.column_name):
            return Problem(c, self.A, *limits, Q=Q, integer=integer, sense=objective.sense)

    def load(self, x: Floats, row_duals: Floats) -> None:
        """Set each variable's `solution` and each constraint's `dual`; NaN where it is masked."""
        start = 0
        for data, active in zip(self._variables, self.active, strict=True):
            values, stop = np.full(active.shape, np.nan), start + int(np.count_nonzero(active))
            values[active], start = x[start:stop], stop
            data["solution"] = (data.variables["labels"].dims, values)
        start = 0
        for name, group in self._rows.items():
            constraint, stop = self.model.constraints[name], start + group.labels.size
            first, last = constraint.range
            duals = np.full(last - first, np.nan)
            duals[group.labels - first], start = row_duals[start:stop], stop
            if isinstance(constraint, FROZEN):
                constraint.dual = duals
            else:
                labels = constraint.data.variables["labels"]
                constraint.data["dual"] = (labels.dims, duals.reshape(labels.shape))


def cells(data: Any, name: str, *further: str) -> Any:
    """One array of a dataset, over the dimensions of its labels and then the `further` ones."""
    array, dims = data.variables[name], (*data.variables["labels"].dims, *further)
    if array.dims != dims:
        array = array.set_dims({dim: data.sizes[dim] for dim in dims})
    return array.values


def _sides(sign: Any, rhs: Floats) -> tuple[Floats, Floats]:
    """Row bounds from signs that begin with "<", ">" or "="."""
    first = np.asarray(sign).astype("U1").view(np.uint32)
    return np.where(first == ord("<"), -np.inf, rhs), np.where(first == ord(">"), np.inf, rhs)


def _linear_terms(objective: Any) -> tuple[Ints, Floats]:
    """The label and the coefficient of each linear term."""
    if hasattr(objective, "linear_terms"):  # from linopy 0.10
        labels, costs = objective.linear_terms()
        return labels, costs
    data = objective.expression.data
    labels, costs = data["vars"].transpose(TERM_DIM, ...).values, data["coeffs"].values.ravel()
    labels = labels.reshape(costs.size, -1)  # a quadratic expression has two factors in a term
    linear = ((labels >= 0).sum(axis=1) == 1) & ~np.isnan(costs)
    return labels.max(axis=1)[linear], costs[linear]


def spelled(container: Any, label: int) -> str:
    """The name and the coordinates of a label among a model's variables or constraints."""
    name, coordinates = container.get_label_position(int(label))
    return f"{name}[{', '.join(map(str, coordinates.values()))}]" if coordinates else str(name)


@contextmanager
def sos_as_binaries(model: Any) -> Iterator[None]:
    """Within, the model has linopy's own reformulation in place of its special ordered sets."""
    if not hasattr(model, "reformulate_sos_constraints"):
        raise InputError("reformulate_sos needs a newer release of linopy")
    from linopy.sos_reformulation import reformulate_sos_constraints, undo_sos_reformulation

    added = reformulate_sos_constraints(model)
    try:
        yield
    finally:
        undo_sos_reformulation(model, added)


def _refuse_unsupported(model: Any) -> None:
    if not isinstance(model, linopy.Model):
        raise InputError(f"expected a linopy Model, not {type(model).__name__}")
    if model.objective.expression.empty:
        raise InputError("the model has no objective; add 0 * x to ask for a feasible point only")
    for kind, names in (
        ("a semi-continuous variable", getattr(model.variables, "semi_continuous", ())),
        ("a special ordered set without reformulate_sos=True", model.variables.sos),
        ("an indicator constraint", getattr(model, "indicator_constraints", ())),
    ):
        for name in names:
            raise InputError(f"{name} is {kind}, which blockip does not solve")
