"""The data of a later stage, for all its scenarios."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from contextlib import suppress
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from blockip.model import convexity, validation
from blockip.model.cones import Cone, Cones, checked_cones, cone_note
from blockip.model.edits import revalidated, with_values
from blockip.model.errors import InputError, located
from blockip.model.labels import Axis, Labelled
from blockip.model.problem import integer_note
from blockip.model.stack import MatrixStack
from blockip.model.types import Floats, Ints, Mask, MatrixLike, Names, Sense
from blockip.model.validation import Matrices

#: The axis of `T`'s columns, whose names are those of the stage before.
LINKING = "linking"
_AXES = {
    "W": ("row_names", "column_names"),
    "T": ("row_names", LINKING),
    "c": ("names", "column_names"),
    "Q": ("column_names", "column_names"),
    **dict.fromkeys(("row_lower", "row_upper"), ("names", "row_names")),
    **dict.fromkeys(("lower", "upper", "Q_diagonal"), ("names", "column_names")),
    "integer": ("column_names",),
    "probabilities": ("names",),
}


class Scenarios(Labelled):
    """The second stage of a two-stage problem.

    Scenario ``i`` has the rows ``row_lower <= T x + W y <= row_upper``, the bounds
    ``lower <= y <= upper`` and the cost ``c'y + y'Qy/2``, not yet weighted by its probability.
    Each field is given once, and then stored once, or for each scenario: vectors as a
    ``(scenarios, size)`` array and matrices as a sequence.

    Parameters
    ----------
    c, T, W, row_lower, row_upper, lower, upper, Q, Q_diagonal
        As above, and as in `Problem`.
    integer : array_like of bool, optional
        As in `Problem`, and the same in every scenario.
    cones : sequence, optional
        As in `Problem`, over a scenario's own columns, and the same in every scenario.
    probabilities : array_like, optional
        Used as written. Equal by default.
    count : int, optional
        The number of scenarios, needed only where no field shows it.
    row_names, column_names : sequence of str, optional
        Names within a scenario.
    names : sequence of str, optional
        A name for each scenario.

    Examples
    --------
    >>> import blockip
    >>> demand = [[3.0], [5.0]]
    >>> blockip.Scenarios(c=[4], T=[[1]], W=[[1]], row_lower=demand, row_upper=float("inf"))
    Scenarios(2 of 1 rows and 1 columns)
    """

    FIELDS = (
        *("c", "T", "W", "row_lower", "row_upper", "lower", "upper", "Q", "Q_diagonal", "integer"),
        *("probabilities", "count", "row_names", "column_names", "names", "cones"),
    )
    c: Floats
    T: Matrices
    W: Matrices
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    Q: Matrices | None
    Q_diagonal: Floats | None
    integer: Mask | None
    #: A problem that an earlier release pickled has none.
    cones: Cones = ()
    probabilities: Floats | None
    count: int
    row_names: Names
    column_names: Names
    names: Names
    #: The sense in which `Q` was found convex, if any.
    _convex_sense: Sense | None = None

    def __init__(
        self,
        c: ArrayLike,
        T: MatrixLike,
        W: MatrixLike,
        row_lower: ArrayLike,
        row_upper: ArrayLike,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        *,
        Q: MatrixLike | None = None,
        Q_diagonal: ArrayLike | None = None,
        integer: ArrayLike | None = None,
        cones: Sequence[Cone] | None = None,
        probabilities: ArrayLike | None = None,
        count: int | None = None,
        row_names: Sequence[str] | None = None,
        column_names: Sequence[str] | None = None,
        names: Sequence[str] | None = None,
    ) -> None:
        self.assign(
            c=c,
            T=T,
            W=W,
            row_lower=row_lower,
            row_upper=row_upper,
            lower=lower,
            upper=upper,
            Q=Q,
            Q_diagonal=Q_diagonal,
            integer=integer,
            cones=cones,
            probabilities=probabilities,
            count=count,
            row_names=row_names,
            column_names=column_names,
            names=names,
        )

    def validate(self, changed: Collection[str]) -> None:
        if "T" in changed and not isinstance(self.T, MatrixStack | tuple):
            self.labels = {key: labels for key, labels in self.labels.items() if key != LINKING}
        axes = self.align(changed, _AXES)
        shown: dict[str, int] = {}  # how many scenarios each field says there are
        single: list[str] = []  # fields of one row, which may stand for one scenario or for all
        count: object = self.count
        if count is not None:
            if isinstance(count, bool) or not isinstance(count, Integral) or int(count) < 0:
                raise InputError(f"count is {count!r}; expected a whole number of scenarios")
            shown["count"] = int(count)

        def matrices(name: str) -> Matrices:
            value: Matrices = getattr(self, name)
            if validation.is_matrix_sequence(value) or (
                isinstance(value, MatrixStack) and not value.shared
            ):
                shown[name] = validation.matrix_count(value)
            return validation.matrices(name, value) if name in changed else value

        def vectors(name: str, size: int, what: str) -> Floats:
            array: Floats = getattr(self, name)
            if name in changed:
                array = validation.numbers(name, array)
            if array.ndim == 2 and len(array) != 1:
                shown[name] = len(array)
            elif array.ndim == 2:
                single.append(name)
            return validation.vectors(name, array, size, what)

        self.W, self.T = matrices("W"), matrices("T")
        (m, n), linking = matrix_shape(self.W), matrix_shape(self.T)
        validation.expect_shape("T", linking, (m, linking[1]), "with the rows of W")
        for name in ("c", "lower", "upper"):
            setattr(self, name, vectors(name, n, "column of W"))
        for name in ("row_lower", "row_upper"):
            setattr(self, name, vectors(name, m, "row of W"))
        if self.Q is not None and self.Q_diagonal is not None:
            raise InputError("give Q or Q_diagonal, not both")
        if self.Q is not None:
            self.Q = matrices("Q")
            validation.expect_shape("Q", matrix_shape(self.Q), (n, n), "square in the columns of W")
            if "Q" in changed:
                self._check_hessian(self.Q)
        if self.Q_diagonal is not None:
            self.Q_diagonal = vectors("Q_diagonal", n, "column of W")

        given = self.probabilities
        if given is not None and "probabilities" in changed:
            given = validation.coefficients("probabilities", given)
            validation.refuse("probabilities", given, given < 0, "it must not be negative")
        if given is not None and given.ndim:
            shown["probabilities"] = len(given)
        self.count = _agreed_count(shown or dict.fromkeys(single, 1))
        if given is not None:
            self.probabilities = validation.vector("probabilities", given, self.count, "scenario")
        for low, high in (("lower", "upper"), ("row_lower", "row_upper")):
            if low in changed or high in changed:
                pair = validation.ordered(low, getattr(self, low), high, getattr(self, high))
                vars(self).update(zip((low, high), pair, strict=True))
        if "integer" in changed or "W" in changed:
            self.integer = validation.integer_mask(self.integer, n, "column of W")
        if "cones" in changed or "W" in changed:
            self.cones = checked_cones(self.cones, n)
        self.name_axes(changed, axes, row_names=m, column_names=n, names=self.count)
        if LINKING in axes and (labels := axes[LINKING].labels(linking[1])):
            self.labels = self.labels | {LINKING: labels}

    def linking_names(self) -> Names:
        """The labels of `T`'s columns, if it had any."""
        texts = self.labels[LINKING].texts if LINKING in self.labels else ()
        return texts if texts and len(texts) == matrix_shape(self.T)[1] else None

    def following(self, earlier: Axis) -> Scenarios:
        """The stage with the columns of `T` in the order of the variables that they multiply."""
        order = earlier.order(self.labels[LINKING]) if LINKING in self.labels else None
        if order is None or order.size != matrix_shape(self.T)[1]:
            return self
        if not isinstance(self.T, MatrixStack):
            return with_values(self, T=[matrix[:, order] for matrix in self.T])
        columns = np.argsort(order)[self.T.columns]
        T = MatrixStack.from_entries(self.T.shape, self.T.indices, columns, self.T.values)
        stage = with_values(self, T=T)
        stage.labels = {key: labels for key, labels in self.labels.items() if key != LINKING}
        return stage

    def _check_hessian(self, Q: Matrices) -> None:
        """The sense is not known yet, but the diagonal's sign leaves only one that can suit."""
        self.Q, self._convex_sense = convexity.symmetrized(Q), None
        sense: Sense = "min" if _trace(Q) >= 0 else "max"
        with suppress(InputError):
            self.Q, self._convex_sense = convexity.convex(self.Q, sense), sense

    def require_convex(self, sense: Sense) -> None:
        """Refuse an objective that curves the wrong way for this sense."""
        if self.Q_diagonal is not None:
            convexity.check_diagonal("Q_diagonal", self.Q_diagonal, sense)
        if self.Q is not None and sense != self._convex_sense:
            convexity.convex(self.Q, sense)

    def __len__(self) -> int:
        return self.count

    def __repr__(self) -> str:
        m, n = matrix_shape(self.W)
        notes = integer_note(self.integer) + cone_note(self.cones)
        return f"Scenarios({self.count} of {m} rows and {n} columns{notes})"

    def weights(self, total: int | None = None) -> Floats:
        """The probabilities; by default equal over `total` scenarios, of which these are some."""
        if self.probabilities is not None:
            return self.probabilities
        return np.full(self.count, 1.0 / max(total or self.count, 1))

    def pattern_groups(self) -> list[Ints | slice]:
        """The scenarios that share each combination of patterns."""
        listed = [field for field in (self.W, self.T, self.Q) if isinstance(field, tuple)]
        if not listed:
            return [slice(0, self.count)] if self.count else []
        groups: dict[tuple[bytes, ...], list[int]] = {}
        for scenario, matrices in enumerate(zip(*listed, strict=True)):
            key = tuple(a.tobytes() for matrix in matrices for a in (matrix.indptr, matrix.indices))
            groups.setdefault(key, []).append(scenario)
        return [np.array(members) for members in groups.values()]


def checked_stage(name: str, stage: object) -> Scenarios:
    """Refuse anything but valid `Scenarios`."""
    if not isinstance(stage, Scenarios):
        raise InputError(f"{name} must be a Scenarios, not {type(stage).__name__}")
    with located(name):
        return revalidated(stage)


def matrix_shape(field: Matrices) -> tuple[int, int]:
    return field.shape if isinstance(field, MatrixStack) else field[0].shape


def _trace(field: Matrices) -> float:
    if isinstance(field, MatrixStack):
        return float(field.values[:, field.indices == field.columns].sum())
    return sum(float(Q.diagonal().sum()) for Q in field)


def _agreed_count(shown: dict[str, int]) -> int:
    if not shown:
        raise InputError("no field differs by scenario, so give count= or probabilities=")
    first, count = next(iter(shown.items()))
    for name, other in shown.items():
        if other != count:
            raise InputError(f"{name} gives {other} scenarios, but {first} gives {count}")
    return count
