"""Turns approximate candidates into checked proofs of infeasibility or unboundedness.

Both proofs have one form: a vector ``v`` and its image ``w`` under a matrix, each entry of which
earns a rate that depends on its sign. Some signs are forbidden, and the earnings, the *margin*,
must be positive. For a Farkas vector ``w = A'y``, and the rates are the row bounds and minus the
column bounds. For a ray ``w = Ad``, and the rates are ``-c`` and zero. At the rows of a cone,
a Farkas vector must be in the dual cone, and a ray's image in the cone.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from blockip.certify.cone_rows import add_excess, confine_duals, free_cone_rows
from blockip.certify.flat_matrix import FlatMatrix
from blockip.model.arrowhead import Arrowhead
from blockip.model.types import Floats, Mask
from blockip.runtime.communicator import SERIAL, Communicator
from blockip.runtime.stopping import stop_if_asked
from blockip.transform.recession import recession
from blockip.transform.relaxations import without_large_bounds
from blockip.transform.sums import Sums
from blockip.transform.translation import ExactSums

#: An entry of the image may have a forbidden sign only at this share of its terms.
ROUNDING = 1e-12

#: The margin must be this share of its own terms.
CLEAR_MARGIN = 1e-13

#: Forgiven entries make the proof void for large enough solutions. Those must be at least this
#: many times the size that the data suggest, so that noise never passes for a margin.
REACH = 1e5

#: Entries below these shares of the largest, after equilibration, are tried as zeros.
NOISE_LEVELS = (0.0, 1e-12, 1e-9, 1e-7, 1e-5, 1e-3)

#: A candidate is worth repairing if its forbidden entries are below this share of the largest.
REPAIRABLE = 1e-4
REPAIR_ROUNDS = 6
REPAIR_STEPS = 400
#: A repair is given up after a round that left more than this, and did not halve what is wrong.
UNREPAIRED = 1e-9

#: The share of its terms by which rounding Q's entries can move ``d'Qd``.
ROUNDED_CURVATURE = 4e-16
#: A slope below this share of its terms gets less benefit of that doubt.
CLEAR_SLOPE = 1e-3

EQUILIBRATION_PASSES = 4
EPSILON = float(np.finfo(float).eps)


def check_farkas(
    arrow: Arrowhead, y: list[Floats], comm: Communicator = SERIAL
) -> list[Floats] | None:
    """A proof of infeasibility near `y`, with largest entry 1, or None.

    In the proof, the least ``y's`` within the row bounds exceeds the greatest ``(A'y)'x`` within
    the column bounds. So a positive entry presses on its row's lower bound, as a dual does.

    Rounding errors times a huge bound would swamp the margin, so it is tried without those too.
    """
    if proof := _farkas_near(arrow, y, comm):
        return proof
    relaxed = without_large_bounds(arrow, comm)
    return None if relaxed is None else _farkas_near(relaxed, y, comm)


def _farkas_near(arrow: Arrowhead, y: list[Floats], comm: Communicator) -> list[Floats] | None:
    matrix, parts = FlatMatrix(arrow, comm, transposed=True), arrow.parts
    rows, columns = matrix.source, matrix.target
    own = Rates(rows.join(p.row_lower for p in parts), rows.join(p.row_upper for p in parts))
    image = Rates(columns.join(-p.upper for p in parts), columns.join(-p.lower for p in parts))
    return ProofSearch(matrix, own, image).proof_near(y)


def check_ray(
    arrow: Arrowhead, ray: list[Floats], comm: Communicator = SERIAL
) -> list[Floats] | None:
    """An improving ray near `ray`, with largest entry 1, or None.

    No finite bound of a row or column stops it, and ``Qd = 0``. With a feasible point, it proves
    the problem unbounded.
    """
    cone = recession(arrow)
    matrix, parts = FlatMatrix(cone, comm), cone.parts
    columns, rows = matrix.source, matrix.target
    gain = columns.join(-p.weight[:, None] * p.c for p in parts)
    own = Rates(
        np.where(columns.join(p.upper for p in parts) > 0, gain, -np.inf),
        np.where(columns.join(p.lower for p in parts) < 0, gain, np.inf),
    )
    image = Rates(
        rows.join(np.where(p.row_upper > 0, 0.0, -np.inf) for p in parts),
        rows.join(np.where(p.row_lower < 0, 0.0, np.inf) for p in parts),
    )
    for rates in (image.positive, image.negative):
        free_cone_rows(cone, rows.split(rates))
    proof = ProofSearch(matrix, own, image).proof_near(ray)
    return proof if proof and _is_flat(arrow, proof, comm) else None


def _is_flat(arrow: Arrowhead, ray: list[Floats], comm: Communicator) -> bool:
    """Whether the curvature ``d'Qd`` is no more than the rounding of Q's entries can explain.

    Even that much ends the descent if the slope ``c'd`` is itself nearly all cancellation.
    """
    sums = np.zeros(4)
    for part, d in list(zip(arrow.parts, ray, strict=True))[comm.rank > 0 :]:
        weighted, Q = part.weight[:, None] * d, part.Q
        sums[:2] += (weighted * part.c).sum(), np.abs(weighted * part.c).sum()
        if Q.nnz:
            bent = ExactSums(*d.shape).add_product(Q, d, part.count).add_scaled(part.q, d)
            sizes = Sums.zeros(*d.shape).add_product(Q, d, part.count).sizes + np.abs(part.q * d)
            sums[2:] += (weighted * (bent.high + bent.low)).sum(), (np.abs(weighted) * sizes).sum()
    slope, slope_terms, curvature, terms = comm.sum(sums)
    rounding = ROUNDED_CURVATURE * terms * min(1.0, -slope / (CLEAR_SLOPE * slope_terms)) ** 2
    return bool(abs(curvature) <= rounding or curvature <= 0 <= -slope - CLEAR_SLOPE * slope_terms)


@dataclass(frozen=True, eq=False)
class Rates:
    """What a positive and a negative entry is multiplied by; an infinity forbids the sign."""

    positive: Floats
    negative: Floats

    def of(self, values: Floats) -> tuple[Floats, Mask]:
        """Each entry's rate, taken as zero where its sign is forbidden, and where that is."""
        rates = np.where(values > 0, self.positive, self.negative)
        infinite = np.isinf(rates)
        return np.where(infinite | (values == 0), 0.0, rates), infinite & (values != 0)

    @property
    def restricted(self) -> Mask:
        """Where some sign is forbidden."""
        restricted: Mask = np.isinf(self.positive) | np.isinf(self.negative)
        return restricted


class ProofSearch:
    """One of the two statements about one problem."""

    def __init__(self, matrix: FlatMatrix, own: Rates, image: Rates) -> None:
        self.matrix, self.back, self.own, self.image = matrix, matrix.transpose(), own, image
        self.source, self.target = matrix.source, matrix.target
        self._scales = self._equilibration()

    def proof_near(self, parts: list[Floats]) -> list[Floats] | None:
        """Try the candidate with more and more of its noise removed, and then repaired."""
        candidate = self.source.join(parts)
        candidate[self.own.of(candidate)[1]] = 0.0
        largest = self.source.max(np.nan_to_num(np.abs(candidate), nan=np.inf, posinf=np.inf))
        if not 0 < largest < np.inf:
            return None
        candidate /= largest
        importance = np.abs(candidate) / self._scales[0]
        importance /= self.source.max(importance)
        promising, last_support = [], -1.0
        for level in NOISE_LEVELS:
            vector = np.where(importance > level, candidate, 0.0)
            support = self.source.sum(np.abs(np.sign(vector)))
            if support != last_support:
                proves, repairable = self._check(vector)
                if proves:
                    return self._normalized(vector)
                promising += [level] if repairable else []
            last_support = support
        for level in reversed(promising):
            vector = self._repaired(np.where(importance > level, candidate, 0.0))
            if self._check(vector)[0]:
                return self._normalized(vector)
        return None

    def _normalized(self, vector: Floats) -> list[Floats]:
        return self.source.split(vector / self.source.max(np.abs(vector)))

    def _equilibration(self) -> tuple[Floats, Floats]:
        """Factors on the source and the target that bring the matrix's sums near 1."""
        inner, outer = np.ones(self.source.size), np.ones(self.target.size)
        for _ in range(EQUILIBRATION_PASSES):
            across, down = self.matrix.times(inner)[1] * outer, self.back.times(outer)[1] * inner
            outer /= np.sqrt(np.where(across > 0, across, 1.0))
            inner /= np.sqrt(np.where(down > 0, down, 1.0))
        return inner, outer

    def _check(self, vector: Floats) -> tuple[bool, bool]:
        """Whether a vector of allowed signs is a proof, and whether it is nearly one.

        A Farkas vector is first moved into the dual cones, in place.
        """
        source, target, (inner, outer) = self.source, self.target, self._scales
        arrow, farkas = self.matrix.arrow, self.matrix.transposed
        if farkas:
            confine_duals(arrow, source.split(vector))
        image, sizes = self.matrix.times(vector)
        own_rates = self.own.of(vector)[0]
        rates, forbidden = self.image.of(image)
        # What may be rounding error can cost margin, but never earn any.
        tight = np.abs(image) <= ROUNDING * sizes
        rates[tight & (rates * image > 0)] = 0.0
        margin = source.sum(own_rates * vector) + target.sum(rates * image)
        terms = source.sum(np.abs(own_rates * vector)) + target.sum(np.abs(rates * image))
        if not margin > CLEAR_MARGIN * terms:
            return False, False
        wrong = np.where(forbidden, np.abs(image), 0.0)
        if not farkas:
            add_excess(arrow, ROUNDING, *map(target.split, (image, sizes, wrong)))
        if target.max(wrong - ROUNDING * sizes) > 0:
            return False, target.max(wrong * outer) <= REPAIRABLE * target.max(sizes * outer)
        typical = max(
            source.max(np.abs(own_rates) * inner * (own_rates * vector > 0)),
            target.max(np.abs(rates) / outer * (rates * image > 0)),
        )
        doubt = (wrong + EPSILON * sizes * (tight & self.image.restricted)) * outer
        return margin > REACH * typical * target.max(doubt), True

    def _repaired(self, vector: Floats) -> Floats:
        """Change entries by the least relative amounts that make the image's wrong entries zero."""
        held, before, left = np.zeros(self.target.size, bool), np.inf, 0.0
        for _ in range(REPAIR_ROUNDS):
            image, sizes = self.matrix.times(vector)
            wrong = self.image.of(image)[1] & (np.abs(image) > 10 * EPSILON * sizes)
            if not self.target.max(wrong.astype(np.float64)):
                break
            held |= wrong | (self.image.restricted & (np.abs(image) <= 1e3 * ROUNDING * sizes))
            weights = held / np.where(sizes > 0, sizes, np.inf)
            residual = -weights * image
            if (size := self._norm(residual)) > before / 2 and left > UNREPAIRED:
                break
            change, left = self._least_change(vector, weights, residual)
            factors, before = 1.0 + change, size
            vector = np.where(factors > np.sqrt(ROUNDING), vector * factors, 0.0)
        return vector

    def _norm(self, residual: Floats) -> float:
        return float(np.sqrt(self.target.sum(residual**2)))

    def _least_change(
        self, vector: Floats, weights: Floats, residual: Floats
    ) -> tuple[Floats, float]:
        """Solve ``weights * (M @ (vector * change)) = residual`` by CG on the normal equations.

        Also the norm of what is left of the residual.
        """
        change, direction = np.zeros(vector.size), np.zeros(vector.size)
        last_norm = np.inf
        enough = max(EPSILON**2, ROUNDING**2 * self.target.sum(residual**2))
        for _ in range(REPAIR_STEPS):
            stop_if_asked()
            gradient = vector * self.back.times(weights * residual)[0]
            norm = self.source.sum(gradient**2)
            direction = gradient + norm / last_norm * direction
            effect = weights * self.matrix.times(vector * direction)[0]
            curvature = self.target.sum(effect**2)
            if norm <= enough or not curvature > 0:
                break
            change += norm / curvature * direction
            residual = residual - norm / curvature * effect
            last_norm = norm
        return change, self._norm(residual)
