"""Split a core into its periods, and fill a period with the values of its random entries."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from scipy.sparse import coo_array

from blockip.io.bounds import unmet
from blockip.io.fields import shown
from blockip.io.mps.model import row_bounds
from blockip.io.smps.entries import Kind, RandomEntries
from blockip.io.smps.sources import Table
from blockip.model.errors import InputError
from blockip.model.problem import Problem
from blockip.model.stack import MatrixStack
from blockip.model.two_stage import Scenarios
from blockip.model.types import Floats, Ints, Mask
from blockip.model.validation import LARGEST_COEFFICIENT, shared_if_equal, spelled

#: The column that carries a random constant of the objective.
CONSTANT_COLUMN = "(constant)"


def split_core(entries: RandomEntries) -> list[Stage]:
    """A stage for each period."""
    core, periods = entries.core, entries.periods
    A = core.matrix.tocoo()
    Q = coo_array((len(core.column_names),) * 2) if core.Q is None else core.Q.tocoo()
    for matrix, kind in ((A, Kind.MATRIX), (Q, Kind.HESSIAN)):
        own = (periods.of_row if kind is Kind.MATRIX else periods.of_column)[matrix.row]
        late = (own >= 0) & (own < periods.of_column[matrix.col]) & (matrix.data != 0)
        if late.any():
            key = (kind, int(matrix.row[np.argmax(late)]), int(matrix.col[np.argmax(late)]))
            raise InputError(f"{core.path}: {entries.fault(key)}")
    return [Stage(entries, period, A, Q) for period in range(len(periods.names))]


class Stage:
    """One period's part of the core. Its random entries are the columns of a `values` array."""

    def __init__(self, entries: RandomEntries, period: int, A: coo_array, Q: coo_array) -> None:
        core, periods = entries.core, entries.periods
        self._entries, self._core, self._name = entries, core, periods.names[period]
        self._rows = np.flatnonzero(periods.of_row == period)
        self._columns = np.flatnonzero(periods.of_column == period)
        self._own = np.flatnonzero(np.array(entries.period, np.int64) == period)
        self._slots = np.full(len(entries.keys), -1)
        self._slots[self._own] = np.arange(self._own.size)
        self._base = np.array(entries.base, np.float64)[self._own]
        self._kinds, row, column = np.array(entries.keys, np.int64).reshape(-1, 3)[self._own].T

        # Columns are numbered period by period, so that T is what lies before 0.
        earlier = int(np.count_nonzero(periods.of_column < period))
        across = np.argsort(np.argsort(periods.of_column, kind="stable")) - earlier
        down = np.cumsum(periods.of_row == period) - 1
        quadratic = self._kinds == Kind.HESSIAN
        self._row = np.append(down, 0)[np.where(quadratic, -1, row)]
        self._column = np.append(across, 0)[column]
        # A random constant is the cost of one more column, which is fixed at 1.
        self._constant = bool((self._kinds == Kind.CONSTANT).any())
        m, n = self._rows.size, self._columns.size + self._constant
        self.size = m + n + self._own.size

        here = (periods.of_row[A.row] == period) & (A.data != 0)
        i, j, data = down[A.row[here]], across[A.col[here]], A.data[here]
        inside, random = j >= 0, self._kinds == Kind.MATRIX
        self._W = _Pattern((m, n), i[inside], j[inside], data[inside])
        self._W.admit(random & (self._column >= 0), self._row, self._column)
        self._T = _Pattern((m, earlier), i[~inside], j[~inside] + earlier, data[~inside])
        self._T.admit(random & (self._column < 0), self._row, self._column + earlier)
        here = (periods.of_column[Q.row] == period) & (Q.data != 0)
        self._Q = _Pattern((n, n), across[Q.row[here]], across[Q.col[here]], Q.data[here])
        partner = np.append(across, 0)[np.where(quadratic, row, -1)]
        self._Q.admit(quadratic, partner, self._column)
        self._Q.admit(quadratic, self._column, partner)

    def values(self, count: int) -> Floats:
        """The core's values of the random entries, for some nodes."""
        return np.tile(self._base, (count, 1))

    def apply(self, values: Floats, table: Table, outcomes: Ints) -> None:
        """Change each node's values by its outcome in a table."""
        slots, modes = self._slots[table.entries], np.array(table.modes, str)
        for mode, combine in (("REPLACE", None), ("ADD", np.add), ("MULTIPLY", np.multiply)):
            chosen = np.flatnonzero((slots >= 0) & (modes == mode))
            if not chosen.size:
                continue
            given = table.values[:, chosen][outcomes]
            if combine is None:
                values[:, slots[chosen]] = given
            else:
                with np.errstate(all="ignore"):  # refused by _check, with a name
                    combine.at(values.T, slots[chosen], given.T)

    def problem(self, values: Floats) -> Problem:
        """The first stage."""
        core, fields = self._core, self._fields(values)
        arrays = {name: field[0] for name, field in fields.items() if name not in ("T", "W")}
        random = any(key[0] is Kind.CONSTANT for key in self._entries.keys)
        offset = 0.0 if random else core.offset
        with self.blamed():
            return Problem(
                **arrays, **self._labels(), A=fields["W"][0], offset=offset, sense=core.sense
            )

    @contextmanager
    def blamed(self, period: bool = True) -> Iterator[None]:
        """Add the core file, and this period, to what the model's own checks say."""
        try:
            yield
        except InputError as error:
            where = f", period {shown(self._name)}" if period else ""
            raise InputError(f"{self._core.path}{where}: {error}") from None

    def scenarios(
        self, values: Floats, probabilities: Floats, names: Sequence[str] | None
    ) -> Scenarios:
        """A later stage, with one scenario for each row of `values`."""
        return Scenarios(
            **self._fields(values), **self._labels(), probabilities=probabilities, names=names
        )

    def _labels(self) -> dict[str, Any]:
        """The names, and which columns are integer."""
        core = self._core
        columns = [core.column_names[j] for j in self._columns]
        if self._constant:
            columns.append(CONSTANT_COLUMN)
        integer = np.zeros(len(columns), bool)
        if core.integer is not None:
            integer[: self._columns.size] = core.integer[self._columns]
        rows = [core.row_names[i] for i in self._rows]
        return {"row_names": rows, "column_names": columns, "integer": integer}

    def _fields(self, values: Floats) -> dict[str, Any]:
        self._check(values)
        core, rows = self._core, self._rows

        def filled(base: Floats, kind: Kind, places: Ints) -> Floats:
            chosen = self._kinds == kind
            return _overwritten(base, places[chosen], values[:, chosen])

        def by_column(base: Floats, kind: Kind, last: float) -> Floats:
            own = np.append(base[self._columns], [last] * self._constant)
            return filled(own, kind, self._column)

        c = by_column(core.c, Kind.COST, 0.0)
        if self._constant:
            c = np.array(np.broadcast_to(c, (len(values), c.shape[1])))
            c[:, -1:] = -values[:, self._kinds == Kind.CONSTANT]
        rhs = filled(core.rhs[rows], Kind.RHS, self._row)
        ranges = filled(core.ranges[rows], Kind.RANGE, self._row)
        tails = np.zeros(rows.size) if core.range_tails is None else core.range_tails[rows]
        tails = filled(tails, Kind.TAIL, self._row)
        row_lower, row_upper = row_bounds(core.row_types[rows], rhs, ranges, tails)
        fields: dict[str, Any] = {
            "c": c,
            "lower": by_column(core.lower, Kind.LOWER, 1.0),
            "upper": by_column(core.upper, Kind.UPPER, 1.0),
            "row_lower": row_lower,
            "row_upper": row_upper,
            "T": self._T.filled(values),
            "W": self._W.filled(values),
        }
        self._check_bounds("column", fields["lower"], fields["upper"])
        self._check_bounds("row", row_lower, row_upper)
        Q = self._Q.filled(values)
        if (Q.indices != Q.columns).any():
            fields["Q"] = Q
        elif Q.nnz:
            fields["Q_diagonal"] = _overwritten(np.zeros(Q.shape[0]), Q.indices, Q.values)
        return fields

    def _check(self, values: Floats) -> None:
        bound = np.isin(self._kinds, (Kind.RHS, Kind.RANGE, Kind.LOWER, Kind.UPPER))
        largest = np.abs(values).max(axis=0, initial=0.0)
        bad = np.where(bound, np.isnan(largest), ~(largest < LARGEST_COEFFICIENT))
        # A row keeps NaN for its range in the outcomes that give it none.
        bad &= ~((self._kinds == Kind.RANGE) & np.isnan(self._base))
        if bad.any():
            entry = int(self._own[np.argmax(bad)])
            what = self._entries.describe(self._entries.keys[entry])
            raise InputError(
                f"{self._entries.places[entry]}: {what} comes out as "
                f"{largest[np.argmax(bad)]:g} in some scenario"
            )

    def _check_bounds(self, what: str, lower: Floats, upper: Floats) -> None:
        good = ~unmet(lower, upper)
        if good.all():
            return
        node, index = np.argwhere(~good)[0]
        low, high = (np.broadcast_to(bound, good.shape)[node, index] for bound in (lower, upper))
        kinds = (Kind.RHS, Kind.RANGE) if what == "row" else (Kind.LOWER, Kind.UPPER)
        places = self._row if what == "row" else self._column
        random = self._own[np.isin(self._kinds, kinds) & (places == index)]
        raise InputError(
            f"{self._entries.places[random[0]] if random.size else self._core.path}: "
            f"{what} {shown(self._labels()[f'{what}_names'][index])} gets the bounds "
            f"[{spelled(low)}, {spelled(high)}]{' in some scenario' if random.size else ''}, "
            "which no value meets"
        )


class _Pattern:
    """A matrix of the core, widened by the random entries that the core lacks."""

    def __init__(self, shape: tuple[int, int], rows: Ints, columns: Ints, data: Floats) -> None:
        self._shape, self._data = shape, data
        self._positions = columns.astype(np.int64) * shape[0] + rows
        self._slots = self._random = np.zeros(0, np.int64)

    def admit(self, chosen: Mask, rows: Ints, columns: Ints) -> None:
        """Let the chosen columns of `values` give the entries at their rows and columns."""
        self._slots = np.append(self._slots, np.flatnonzero(chosen))
        self._random = np.append(self._random, columns[chosen] * self._shape[0] + rows[chosen])

    def filled(self, values: Floats) -> MatrixStack:
        """The matrix of each node, or one for all."""
        positions = np.union1d(self._positions, self._random)
        base = np.zeros(positions.size)
        base[np.searchsorted(positions, self._positions)] = self._data
        whole = _overwritten(base, np.searchsorted(positions, self._random), values[:, self._slots])
        columns, rows = np.divmod(positions, max(self._shape[0], 1))
        indptr = np.searchsorted(columns, np.arange(self._shape[1] + 1)).astype(np.int32)
        return MatrixStack(self._shape, indptr, rows.astype(np.int32), whole)


def _overwritten(base: Floats, places: Any, values: Floats) -> Floats:
    """A row of `base` for each row of values, which go to `places`; one row if all are equal."""
    if not places.size:
        return base[None, :]
    values = shared_if_equal(values)
    whole = np.tile(base, (len(values), 1))
    whole[:, places] = values
    return whole
