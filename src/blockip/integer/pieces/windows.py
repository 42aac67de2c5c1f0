"""Plans from windows: a few periods are solved with whole integers, while the others stand still.

The point stays feasible in every row but the budgets, which a window may trade at their prices. So
a sweep turns the relaxation's point into a plan, and a plan into a better one.
"""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy.sparse import csc_array, eye_array, hstack

from blockip.integer.highs.calls import LinearModel
from blockip.integer.pieces.programs import Programs
from blockip.integer.pieces.timeline import Timeline, Window
from blockip.integer.relaxation import Relaxed
from blockip.model.types import Floats, Ints, Mask

#: A value this near to a whole number is one that an interior optimum has not quite reached.
WHOLE = 1e-6
#: A budget binds if its slack is within this share of its activity.
BINDING = 1e-4
#: A window buys of a budget at this share above its price, and sells as far below. At the price
#: itself it would be indifferent, and all windows might run the same way.
SPREAD = 0.05


def neighbours(x: Floats) -> tuple[Floats, Floats]:
    """The whole numbers next to each value, which are the same if it is whole."""
    return np.floor(x + WHOLE) + 0.0, np.ceil(x - WHOLE) + 0.0


class Sweep:
    """One pass over the windows, from a solve in which the linking integers are whole."""

    def __init__(self, programs: Programs, timeline: Timeline, at: Relaxed, gap: float) -> None:
        self._programs, self._timeline, self._model = programs, timeline, programs.model
        assert self._model.integer is not None
        self._integer, self._prices = self._model.integer, at.y
        #: What all windows together may leave.
        self._gap = gap
        #: The integer columns that have their values.
        self._decided: Mask = self._integer & ((at.lower == at.upper) | (timeline.labels < 0))
        self.x = np.where(self._decided, at.x.round(), at.x)
        movable = ~self._integer & (timeline.labels >= 0)
        #: The budgets that continuous columns can make up for, once the integers are fixed.
        self._traded = timeline.budgets & (abs(self._model.A) @ movable > 0)

    @property
    def complete(self) -> bool:
        """Whether the point is a plan."""
        return bool(self._decided[self._integer].all())

    def same_plan(self, x: Floats) -> bool:
        """Whether the integer columns have these values."""
        return np.array_equal(self.x[self._integer], x[self._integer].round())

    def run(self, windows: list[Window]) -> None:
        """Solve each once."""
        for batch in self._timeline.apart(windows):
            solve = partial(self._solve, self._model.A @ self.x, len(batch))
            for window, values in zip(batch, self._programs.each(solve, batch), strict=True):
                if values is not None:
                    self.x[self._timeline.columns(window.reach)] = values
                    core = self._timeline.columns(window.core)
                    self._decided[core] = self._integer[core]

    def _solve(self, activities: Floats, peers: int, window: Window) -> Floats | None:
        model, columns = self._model, self._timeline.columns(window.reach)
        x, decided = self.x[columns], self._decided[columns]
        free = self._integer[columns] & np.isin(self._timeline.labels[columns], window.core)
        bounds = np.where(decided & ~free, x, (model.lower[columns], model.upper[columns]))
        rows, A = self._programs.rows_of(columns)
        # The window keeps what it has of each row, and takes its share of the slack.
        own, share = A @ x, np.where(self._timeline.budgets[rows], 1 / peers, 1.0)
        inside = ~self._timeline.budgets[rows] & (activities[rows] == own)
        low, high = model.row_lower[rows], model.row_upper[rows]
        below, above = np.minimum(low - activities[rows], 0), np.maximum(high - activities[rows], 0)
        equal = low == high
        sides = (
            np.where(inside, low, own + share * np.where(equal, 0.0, below)),
            np.where(inside, high, own + share * np.where(equal, 0.0, above)),
        )
        part = LinearModel(model.c[columns], A, *sides, bounds[0], bounds[1], free)
        gap = self._gap * float(free.sum() / self._timeline.integers.sum())
        tries = [part]
        if not (planned := decided[free].all()):
            near = np.where(free, neighbours(x), bounds)
            tries.insert(0, part._replace(lower=near[0], upper=near[1]))
        for attempt in tries:
            traded = self._with_trade(attempt, rows, activities[rows])
            start = np.pad(x, (0, traded.c.size - x.size)) if planned else None
            found = self._programs.solve(traded, rows, columns, gap, start, self._gap).x
            if found is not None:
                return np.where(free, found[: x.size].round(), found[: x.size])
        return None

    def _with_trade(self, part: LinearModel, rows: Ints, activities: Floats) -> LinearModel:
        """Columns that add to each budget that binds, and that take from it."""
        assert part.integer is not None
        low, high = self._model.row_lower[rows], self._model.row_upper[rows]
        slack = np.minimum(activities - low, high - activities)
        traded = np.flatnonzero(self._traded[rows] & (slack <= BINDING * (1 + np.abs(activities))))
        if not traded.size:
            return part
        y, unit = self._prices[rows[traded]], csc_array(eye_array(rows.size))[:, traded]
        none = np.zeros(2 * traded.size)
        return part._replace(
            c=np.concatenate([part.c, y + SPREAD * np.abs(y), SPREAD * np.abs(y) - y]),
            A=csc_array(hstack([part.A, unit, -unit], format="csc")),
            lower=np.append(part.lower, none),
            upper=np.append(part.upper, none + np.inf),
            integer=np.append(part.integer, none > 0),
        )
