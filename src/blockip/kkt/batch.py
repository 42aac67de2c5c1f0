"""A family's data, factors and directions, interleaved for the lanes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from blockip._kernels.lanes import sweep
from blockip._kernels.lanes.sweep import aligned
from blockip.kkt import parameters as tuned
from blockip.kkt.symbolic.block_graph import BlockGraph
from blockip.kkt.symbolic.cliques import NO_INDICES
from blockip.kkt.symbolic.cone_table import cone_sizes
from blockip.kkt.symbolic.schur_plan import SchurPlan
from blockip.kkt.symbolic.standard_form import StandardForm
from blockip.kkt.symbolic.supernodes import OuterUse
from blockip.model.types import Floats, Indices, Ints
from blockip.transform.scaling import Floors


class MatrixValues(NamedTuple):
    """A matrix's values, or only those of the entries in `varying`."""

    own: Floats
    varying: Indices = NO_INDICES


def newton_sizes(graph: BlockGraph, factor: int, with_diagonal: bool) -> dict[str, int]:
    """Doubles a block in each array of a `Batch`."""
    return {
        **dict.fromkeys(("dx0", "dx1", "theta"), graph.columns),
        **dict.fromkeys(("dy0", "dy1", "error", "inverse_pivot"), graph.nodes),
        **dict.fromkeys(("dz0", "dz1"), graph.simple + graph.sides),
        "factor": factor,
        "diagonal": graph.outer * with_diagonal,
    }


def point_sizes(graph: BlockGraph) -> dict[str, int]:
    """Doubles a block in each array of the iterate."""
    return {
        **dict.fromkeys(("x0", "x1", "dual_residual"), graph.columns),
        **dict.fromkeys(("y0", "y1", "residual", "residual_scale"), graph.nodes),
        **dict.fromkeys(("slack", "slack_residual"), graph.sides),
        "z": graph.simple + graph.sides,
    }


def batch_bytes(graph: BlockGraph) -> int:
    """The memory that a `Batch` of this family takes, and the solution read from it."""
    family, stored = graph.family, graph.supernodes(OuterUse.SCHUR).stored
    data = (family.W.values, family.T.values, family.c, family.q, family.row_lower)
    each = sum(
        (newton_sizes(graph, int(tuned.PADDING * stored), True) | point_sizes(graph)).values()
    )
    each += 4 * (family.columns + family.rows) + sum(cone_sizes(family.cones or ()).values())
    return 8 * (each * (family.count + graph.kernels.lanes - 1) + sum(a.size for a in data))


class Batch:
    """Arrays are (groups, size, lanes); data that all blocks share is one plain vector.

    The border has no `schur`.
    """

    def __init__(self, form: StandardForm, floors: Floors, schur: SchurPlan | None = None) -> None:
        self.form, self.kernels, self.schur = form, form.graph.kernels, schur
        self.lanes, self.groups = self.kernels.lanes, form.graph.groups
        self.count = form.family.count
        self.A, self.T = self._varying(form.A.values), self._varying(form.T.values)
        self.G, self.C = (MatrixValues(self._packed(stack.values)) for stack in (form.G, form.C))
        self.load(floors)
        self._allocate_directions()

    def load(self, floors: Floors) -> None:
        """Take the vectors and the weights of the form's family."""
        form, family = self.form, self.form.family
        self.weight = family.weight.take(np.arange(self.groups * self.lanes), mode="clip")
        self.inverse_weight = 1.0 / self.weight
        self.weight[family.count :] = 0.0
        self.c = self._packed(family.c, form.column_places, form.columns)
        self.q = self._packed(family.q, form.column_places, form.columns)
        self.b = self._packed(form.graph.right_hand_side(), form.row_nodes, form.nodes)
        self.lower = self._packed(form.graph.general(family.lower, family.row_lower))
        self.upper = self._packed(form.graph.general(family.upper, family.row_upper))
        # A slack's dual residual ends up in those of its row's columns.
        self.column_floor = form.graph.over_columns(floors.column, floors.column.min(initial=1.0))
        self.bound_floor = form.graph.general(floors.bound[None, :], floors.row[None, :])[0]
        self.row_floor, self.row_cap = np.ones((2, form.nodes))
        self.row_floor[form.row_nodes], self.row_cap[form.row_nodes] = floors.row, floors.row_cap

    def keep(self, blocks: Ints) -> Batch:
        """Take new arrays for some blocks alone, which fill their lanes and weigh what all did."""
        groups, lanes = np.divmod(blocks, self.lanes)

        def taken(field: Floats) -> Floats:
            return self._packed(field[groups, :, lanes]) if field.ndim > 1 else field

        self.count, self.groups = blocks.size, blocks.size // self.lanes
        self.A, self.T, self.G, self.C = (
            matrix._replace(own=taken(matrix.own)) for matrix in (self.A, self.T, self.G, self.C)
        )
        self.c, self.q, self.b = taken(self.c), taken(self.q), taken(self.b)
        self.lower, self.upper = taken(self.lower), taken(self.upper)
        self.weight = np.full(blocks.size, self.weight.sum() / blocks.size)
        self.inverse_weight = 1.0 / self.weight
        self._allocate_directions()
        return self

    def _allocate_directions(self) -> None:
        form = self.form
        with_diagonal = form.supernodes.use is not OuterUse.SCHUR
        new = self.allocate(newton_sizes(form.graph, form.factor.panels.stored_size, with_diagonal))
        self.dx, self.dy, self.dz = ((new[f"d{v}0"], new[f"d{v}1"]) for v in "xyz")
        self.theta, self.error, self.diagonal = new["theta"], new["error"], new["diagonal"]
        self.factor, self.inverse_pivot = new["factor"], new["inverse_pivot"]
        if (top := form.factor.top) is not None:
            each = (top.panels.stored_size, top.panels.nodes, form.outer * with_diagonal)
            self.top_factor, self.top_inverse_pivot, self.top_diagonal = aligned(
                [self.count * size for size in each]
            )
        self.cone_arrays: dict[str, Floats] = {}
        if form.family.cones:
            self.cone_arrays = self.allocate(cone_sizes(form.family.cones))
            self.K = MatrixValues(self.cone_arrays["entries"])
        self._untouched = True

    def clear_directions(self) -> None:
        """Zero the directions and the cones for a new run. Before the first they are zero."""
        arrays = (*self.dx, *self.dy, *self.dz, *self.cone_arrays.values())
        for array in () if self._untouched else arrays:
            array.fill(0.0)
        self._untouched = False

    def allocate(self, sizes: dict[str, int]) -> dict[str, Floats]:
        """Zeroed interleaved arrays with so many doubles a block."""
        flat = aligned([self.groups * size * self.lanes for size in sizes.values()])
        return {
            name: array.reshape(self.groups, size, self.lanes)
            for (name, size), array in zip(sizes.items(), flat, strict=True)
        }

    @staticmethod
    def lanewise(field: Floats) -> Floats:
        """Data, shared or not, in a shape that broadcasts against the iterate's arrays."""
        return field if field.ndim > 1 else field[None, :, None]

    def _varying(self, values: Floats) -> MatrixValues:
        if len(values) > tuned.MANY_GROUPS * self.lanes:
            varying = np.flatnonzero((values != values[0]).any(axis=0)).astype(np.int32)
            if 0 < varying.size < tuned.VARYING_SHARE * values.shape[1]:
                return MatrixValues(self._packed(values.take(varying, axis=1)), varying)
        return MatrixValues(self._packed(values))

    def _packed(self, values: Floats, places: Indices | None = None, size: int = 0) -> Floats:
        if places is None:
            if len(values) == 1:
                return np.ascontiguousarray(values[0])
            places, size = np.arange(values.shape[1], dtype=np.int32), values.shape[1]
        if len(values) == 1:
            shared = np.zeros(size)
            shared[places] = values[0]
            return shared
        packed = aligned([self.groups * size * self.lanes])[0].reshape(
            self.groups, size, self.lanes
        )
        sweep.interleave(values, places, packed)
        return packed

    def read(self, array: Floats, places: Indices, out: Floats | None = None) -> Floats:
        """Some entries of an interleaved array, as (blocks, entries)."""
        values = np.empty((self.form.family.count, places.size)) if out is None else out
        sweep.deinterleave(array, places, values)
        return values

    def write(self, array: Floats, places: Indices, values: Floats) -> None:
        """Set some entries of an interleaved array, or of a single block's data."""
        sweep.interleave(
            values, places, array.reshape(self.groups, -1 if array.size else 0, self.lanes)
        )
