"""A family's cones as ``_kernels/cones/cones.h`` reads them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from blockip.model.cones import Cones
from blockip.model.stack import Entries, MatrixStack
from blockip.model.types import Floats, Indices

#: Doubles in the scaling of a cone that is not its own dual, as in ``cones.h``.
NONSYMMETRIC_SCALING = 19


class ConeTable(NamedTuple):
    """Cone i has the members ``starts[i]:starts[i + 1]``."""

    kinds: Indices
    starts: Indices
    alphas: Floats
    nodes: Indices
    #: The pairs of members as a lower triangle over the nodes, and its places among the panels.
    pattern: MatrixStack
    slots: Indices
    #: Where each pair is in the pattern.
    places: Indices

    @classmethod
    def of(
        cls, cones: Cones, row_nodes: Indices, pattern: MatrixStack, slots: Indices
    ) -> ConeTable:
        """`pattern` is made of the cones' `pairs`."""
        counts = [len(cone) for cone in cones]
        places = np.empty(pattern.nnz, np.int32)
        places[pattern.values[0].astype(np.int64)] = np.arange(pattern.nnz)
        sizes = np.repeat([cone.size for cone in cones], counts)
        return cls(
            np.repeat([cone.KIND for cone in cones], counts).astype(np.int32),
            np.append(0, np.cumsum(sizes)).astype(np.int32),
            np.concatenate([cone.alpha for cone in cones]),
            row_nodes[np.concatenate([cone.columns.ravel() for cone in cones])],
            pattern,
            slots,
            places,
        )


def pairs(cones: Cones) -> Entries:
    """The rows of each two members of a cone, with the pair's number in the kernels' order."""
    rows, columns = (
        np.concatenate([c.columns[:, np.tril_indices(c.size, -1)[side]].ravel() for c in cones])
        for side in (0, 1)
    )
    return Entries(rows, columns, np.arange(rows.size, dtype=float)[None, :])


def cone_sizes(cones: Cones) -> dict[str, int]:
    """Doubles a block in each of the cones' arrays."""
    members = sum(cone.columns.size for cone in cones)
    scalings = (len(c) * (3 + 2 * c.size if c.GROWS else NONSYMMETRIC_SCALING) for c in cones)
    return {
        **dict.fromkeys(("s", "ds0", "ds1", "diagonal"), members),
        "scaling": sum(scalings),
        "entries": sum(cone.columns.size * (cone.size - 1) // 2 for cone in cones),
    }
