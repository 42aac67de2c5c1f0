"""A user's convex separable terms, as a quadratic model that is renewed at every iterate."""

from __future__ import annotations

import numpy as np

from blockip.kkt.system import System
from blockip.model.arrowhead import distribute, flatten
from blockip.model.types import Floats
from blockip.transform.scaling import Scaling
from blockip.transform.separable import SeparableFunction
from blockip.transform.splitting import Split

#: A step is halved at most this often, by when it is below rounding.
HALVINGS = 60
#: Differences below this share of a value are rounding.
ROUNDING = 1e-14
#: The terms may rise above their tangents by this share of what would cancel the step's descent.
TRUSTED_CURVATURE = 0.9


class SeparableTerms:
    """Writes the terms' second-order model into the costs that the kernels read."""

    def __init__(self, function: SeparableFunction, scaling: Scaling, split: Split | None) -> None:
        self.function, self.scaling, self.split = function, scaling, split

    def trusted_length(self, system: System, buffer: int, length: float, slack: float) -> float:
        """Halve a step until the terms' rise above their tangents leaves it a descent.

        `slack` is an excess that does not matter, in scaled units.
        """
        function = self.function
        moves = [b.read(b.dx[buffer], b.form.column_places) for b in system.batches]
        move = flatten(self._in_user_terms(moves), function.layout.columns)
        slack *= self.scaling.primal * self.scaling.dual
        for _ in range(HALVINGS):
            trial = function.confined(self._x + length * move)
            step, value = trial - self._x, function.trial_values(trial)
            excess = (
                value
                - self._value
                - self._slope * step
                - TRUSTED_CURVATURE * self._curvature * step**2 / length
            )
            excess -= ROUNDING * np.abs(self._value)
            if function.total(distribute(excess, function.layout.columns, function.arrow)) <= slack:
                break
            length /= 2
        return length

    def _in_user_terms(self, scaled: list[Floats]) -> list[Floats]:
        own = scaled if self.split is None else self.split.join(scaled)
        return [x * self.scaling.primal * s for x, s in zip(own, self.scaling.column, strict=True)]

    def linearize(self, system: System, scaled: list[Floats]) -> float:
        """Renew the model at these values; return what it leaves out of the objective."""
        function, scaling, split = self.function, self.scaling, self.split
        units = [scaling.primal * column for column in scaling.column]
        flat = self._x = function.inside(self._in_user_terms(scaled))
        at = distribute(flat, function.layout.columns, function.arrow)
        values, slopes, curvatures = function.evaluate(flat)
        self._value, self._slope, self._curvature = (
            flatten(parts, function.layout.columns) for parts in (values, slopes, curvatures)
        )
        objective_unit = scaling.primal * scaling.dual
        rest, linear, quadratic = [], [], []
        for x, unit, value, slope, curvature in zip(
            at, units, values, slopes, curvatures, strict=True
        ):
            rest.append(value - x * (slope - curvature * x / 2))
            linear.append((slope - curvature * x) * unit / objective_unit)
            quadratic.append(curvature * unit * unit / objective_unit)
        if split is not None:
            linear, quadratic = split.spread(linear), split.spread(quadratic)
        for batch, c, q in zip(system.batches, linear, quadratic, strict=True):
            family, places = batch.form.family, batch.form.column_places
            batch.write(batch.c, places, family.c + c / family.weight[:, None])
            batch.write(batch.q, places, family.q + q / family.weight[:, None])
        return function.total(rest)
