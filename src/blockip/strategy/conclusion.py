"""How the solve of an arrowhead may begin, and how it ended."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from blockip.certify.incumbent import Incumbent
from blockip.certify.optimality import MeasuredPoint
from blockip.ipm.parameters import LEAST_WARM_GAP
from blockip.model.arrowhead import Arrowhead, Point
from blockip.model.result import Status
from blockip.model.types import Floats
from blockip.runtime.communicator import Communicator
from blockip.transform.scaling import with_units
from blockip.transform.separable import SeparableFunction


@dataclass(frozen=True)
class WarmStart:
    """An earlier solution."""

    point: Point
    #: The run begins at no smaller a gap, however well the point fits.
    least_gap: float = field(default=LEAST_WARM_GAP, kw_only=True)


class Conclusion(NamedTuple):
    """How the solve of an arrowhead ended."""

    status: Status
    point: MeasuredPoint
    #: "direct" or "pcg".
    method: str
    #: A Farkas vector or a ray, for each part.
    certificate: list[Floats] | None = None
    #: What the user should know besides the status.
    note: str = ""


def unsolved(
    arrow: Arrowhead,
    separable: SeparableFunction | None,
    status: Status,
    tol: float,
    comm: Communicator,
) -> Conclusion:
    """For a solve that was stopped before it had an iterate."""
    rows, columns = ([np.ones(part.W.shape[side]) for part in arrow.parts] for side in (0, 1))
    incumbent = Incumbent(arrow, with_units(arrow, rows, columns, comm), tol, comm, separable)
    return Conclusion(status, incumbent.offer_origin(), "direct")
