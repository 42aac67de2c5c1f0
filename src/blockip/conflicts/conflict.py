"""`conflict`, and what it returns."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from blockip.conflicts.inequalities import Inequalities
from blockip.conflicts.search import ConflictSearch, StoppedError
from blockip.model.cones import no_cones
from blockip.model.errors import InputError
from blockip.model.names import distinct
from blockip.model.options import Options, options_from
from blockip.model.problem import AnyProblem, Problem, require_problem
from blockip.model.result import Status
from blockip.model.types import Ints


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Conflict:
    """Rows and bounds that no point meets together. Printed, it lists them.

    Attributes
    ----------
    rows, columns : ndarray
        The rows, and the columns with a bound in the conflict, by their extensive-form indices.
    row_names, column_names : tuple of str
        Their names; without any, ``r0``, ``r1``, ... and ``x0``, ``x1``, ....
    row_sides, column_sides : tuple of str
        Which bound of each takes part: "lower" or "upper".
    irreducible : bool
        Whether the set is feasible without any one member. False if the search was stopped, or
        could not decide about a member; the set is infeasible all the same.
    problem : Problem
        The members alone, without costs, over the columns that they hold.
    """

    rows: Ints
    row_names: tuple[str, ...]
    row_sides: tuple[str, ...]
    columns: Ints
    column_names: tuple[str, ...]
    column_sides: tuple[str, ...]
    irreducible: bool
    problem: Problem
    _limits: tuple[float, ...]

    def __repr__(self) -> str:
        kind = "irreducible" if self.irreducible else "perhaps reducible"
        return f"Conflict({kind}, {self.rows.size} rows, {self.columns.size} bounds)"

    def __str__(self) -> str:
        kinds = ["row   "] * self.rows.size + ["bound "] * self.columns.size
        names, sides = self.row_names + self.column_names, self.row_sides + self.column_sides
        lines = (
            f"  {kind} {name} {'>=' if side == 'lower' else '<='} {limit:.10g}"
            for kind, name, side, limit in zip(kinds, names, sides, self._limits, strict=True)
        )
        return "\n".join([repr(self), *lines])

    def to_dict(self) -> dict[str, Any]:
        """The members, ready for JSON."""
        indices = [*self.rows.tolist(), *self.columns.tolist()]
        names, sides = self.row_names + self.column_names, self.row_sides + self.column_sides
        members = [
            {"index": index, "name": name, "side": side, "limit": limit}
            for index, name, side, limit in zip(indices, names, sides, self._limits, strict=True)
        ]
        rows, bounds = members[: self.rows.size], members[self.rows.size :]
        return {"irreducible": self.irreducible, "rows": rows, "bounds": bounds}


def conflict(problem: AnyProblem, *, time_limit: float | None = None, **options: Any) -> Conflict:
    """Find an irreducible set of rows and bounds that makes a problem infeasible.

    A problem may hold several; this is one of them. Integer columns are relaxed.

    Parameters
    ----------
    problem : Problem, TwoStageProblem, MultistageProblem or BlockAngularProblem
    time_limit : float, optional
        Seconds for the whole search. At the limit, or after Ctrl-C, the smallest set that was
        proved infeasible is returned.
    **options
        Other fields of `Options`, for each solve of the search.

    Returns
    -------
    Conflict

    Raises
    ------
    InputError
        If the problem is feasible, or could not be proved infeasible within the limits.

    Examples
    --------
    >>> import blockip
    >>> names = {"row_names": ["demand", "ratio"], "column_names": ["coal", "gas"]}
    >>> problem = blockip.Problem([1, 2], [[1, 1], [1, -1]], [9, -5], upper=[4, 3], **names)
    >>> print(blockip.conflict(problem))
    Conflict(irreducible, 1 rows, 2 bounds)
      row    demand >= 9
      bound  coal <= 4
      bound  gas <= 3
    """
    checked = options_from(options if time_limit is None else options | {"time_limit": time_limit})
    require_problem(problem, "conflict")
    if checked.comm is not None:
        raise InputError("a conflict is searched in the whole problem, so not across MPI ranks")
    whole = problem.extensive_form()
    no_cones(whole.cones, "the search for a conflict")
    search = _proved(whole, replace(checked, vertex=False))
    try:
        irreducible = search.reduce()
    except (StoppedError, KeyboardInterrupt):
        irreducible = False
    return _described(whole, search.members, irreducible)


def _proved(whole: Problem, options: Options) -> ConflictSearch:
    search = ConflictSearch(Inequalities.of(whole), options)
    try:
        status = search.try_only(np.ones(len(search.members), bool))
    except StoppedError as stop:
        status = stop.status
    if status is Status.INTERRUPTED:
        raise KeyboardInterrupt
    if status is Status.OPTIMAL:
        what = "the problem's relaxation" if whole.has_integers else "the problem"
        raise InputError(f"{what} is feasible, so its rows and bounds hold no conflict")
    if status is not Status.INFEASIBLE:
        raise InputError(f"the problem was not proved infeasible: its solve ended as {status}")
    return search


def _described(whole: Problem, members: Inequalities, irreducible: bool) -> Conflict:
    m, n = whole.A.shape
    row_names = list(distinct(whole.row_names, "r", m))
    column_names = list(distinct(whole.column_names, "x", n))
    rows, columns = members.places[members.places < m], members.places[members.places >= m] - m
    sides = tuple("upper" if sign > 0 else "lower" for sign in members.signs)
    alone = members.feasibility()
    alone.row_names = tuple(row_names[row] for row in members.rows)
    alone.column_names = tuple(column_names[column] for column in members.columns)
    return Conflict(
        rows=rows,
        row_names=tuple(row_names[row] for row in rows),
        row_sides=sides[: rows.size],
        columns=columns,
        column_names=tuple(column_names[column] for column in columns),
        column_sides=sides[rows.size :],
        irreducible=irreducible,
        problem=alone.extensive_form(),
        _limits=tuple((members.signs * members.h + 0.0).tolist()),
    )
