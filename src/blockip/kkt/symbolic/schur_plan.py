"""Where a family's outer nodes, and its share of the Schur complement, are in the border."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from blockip.kkt import parameters as tuned
from blockip.kkt.symbolic.block_graph import BlockGraph
from blockip.kkt.symbolic.cliques import NO_INDICES, Cliques
from blockip.kkt.symbolic.standard_form import StandardForm
from blockip.kkt.symbolic.supernodes import OuterUse
from blockip.model.types import Indices, Ints


def outer_places(graph: BlockGraph) -> Ints:
    """Each block's outer nodes among the border's columns and then rows; one row if all agree."""
    first, links = graph.family.T.shape[1], graph.family.link_rows
    if links is None:
        return np.concatenate([graph.border_columns, first + graph.border_rows], dtype=np.int64)[
            None, :
        ]
    links = links[:, graph.border_rows]
    columns = np.broadcast_to(graph.border_columns, (len(links), graph.border_columns.size))
    return np.hstack([columns, np.where(links >= 0, first + links, -1)])


class SchurPlan:
    """The arrays of ``exchange.pxi`` and ``schur.pxi`` for one family."""

    def __init__(self, form: StandardForm, border: StandardForm) -> None:
        numbers = np.append(border.node, np.int32(-1))[np.append(border.graph.border_nodes, -1)]
        nodes, columns = (
            numbers[outer_places(form.graph)[:, form.outer_order]],
            form.outer - form.links,
        )
        usual = nodes[len(nodes) // 2]
        groups, own_links = form.graph.groups, form.family.link_rows is not None
        self.outer_map = nodes[0, : columns if own_links else None].copy()
        self.link_map = self.lane_places = self.coupling_slots = NO_INDICES
        self.front_slots = self.front_places = NO_INDICES
        self.front_start, self.stacks = [0] * 4, None
        if own_links:
            blocks = np.minimum(np.arange(groups * form.lanes), form.family.count - 1)
            in_lanes = nodes[blocks].reshape(groups, form.lanes, -1).swapaxes(1, 2)
            self.link_map = np.ascontiguousarray(in_lanes[:, columns:])
            nodes = np.ascontiguousarray(nodes[:, :, None] if form.factor.top else in_lanes)
        if form.supernodes.use is not OuterUse.SCHUR:
            return

        into, summed = border.factor.panels, form.factor.summed
        i, j = summed.front_rows, summed.front_columns
        self.front_slots, self.front_start = np.arange(i.size, dtype=np.int32), [0, *[i.size] * 3]
        if form.links:
            kind = (i >= columns).view(np.int8) + (j >= columns)
            # In the border's order for one block, so that all write to it in runs.
            one, other = usual[i].astype(np.int64), usual[j]
            size = border.nodes + 1
            keys = (kind * np.int64(size) + np.minimum(one, other) + 1) * size + np.maximum(
                one, other
            )
            self.front_slots = np.argsort(keys, kind="stable").astype(np.int32)
            self.front_start = [0, *np.bincount(kind, minlength=3).cumsum().tolist()]
            i, j = i[self.front_slots], j[self.front_slots]
        shared = self.front_start[1 if own_links else 3]
        self.front_places = into.slots(self.outer_map[i[:shared]], self.outer_map[j[:shared]])
        if own_links:
            self.lane_places = into.lane_slots(nodes, i[shared:], j[shared:])
        if form.factor.stacked.any():
            self.stacks = Stacks(form, self.outer_map, border)


class StackShape(NamedTuple):
    """As the struct Stack."""

    width: int
    rows: int
    depth: int
    layers: int
    values: int
    sign: int


class Stacks:
    """A long supernode joins its parent's stack if it fills enough of it. Signs are kept apart."""

    def __init__(self, form: StandardForm, outer_map: Indices, border: StandardForm) -> None:
        factor, summed = form.factor, form.factor.summed
        lanes, groups = (1, form.family.count) if factor.top else (form.lanes, form.graph.groups)
        start, members = factor.outer_rows
        lengths = np.diff(start).tolist()
        top: dict[int, int] = {}
        for s in np.flatnonzero(factor.stacked)[::-1].tolist():
            head = top.get(int(factor.parent[s]), s)
            top[s] = head if lengths[s] >= tuned.STACK_FILL * lengths[head] else s
        # A stack's outer nodes are in the border's order, so that its product is a lower triangle.
        patterns = {s: np.sort(outer_map[members[start[s] : start[s + 1]]]) for s in top.values()}
        reached = Cliques.joined([Cliques.of_rows(nodes[None, :]) for nodes in patterns.values()])
        first_row = dict(zip(patterns, reached.start.tolist(), strict=False))
        self.border_target, self.border_map, self.border_maps = border.factor.panels.clique_maps(
            *reached
        )

        maps, map_start, key = [], np.full(len(lengths), -1), np.full(form.nodes, -1)
        taken = 0
        for s, head in top.items():
            maps.append(
                np.searchsorted(patterns[head], outer_map[members[start[s] : start[s + 1]]])
            )
            map_start[s], taken = taken, taken + lengths[s]
            key[factor.first[s] : factor.first[s + 1]] = 2 * head
        self.maps = np.concatenate(maps, dtype=np.int32)
        summed.field("stack_map")[:] = map_start[factor.first_summed + summed.supernode]

        key += (key >= 0) & (form.column_of >= 0)
        key = key[form.nodes - summed.nodes :]
        self.stack_of, self.row_of = np.zeros((2, summed.nodes), np.int32)
        self.table: list[StackShape] = []
        self.size, order = 0, np.argsort(key, kind="stable")[np.count_nonzero(key < 0) :]
        for nodes in np.split(order, np.flatnonzero(np.diff(key[order])) + 1):
            head, kept = divmod(int(key[nodes[0]]), 2)
            self.stack_of[nodes], self.row_of[nodes] = len(self.table), np.arange(nodes.size)
            layers = min(-(-tuned.STACK_DEPTH // (nodes.size * lanes)), groups)
            self.table.append(
                StackShape(
                    lengths[head], first_row[head], nodes.size, layers, self.size, 2 * kept - 1
                )
            )
            self.size += lengths[head] * nodes.size * layers
        self.widest = max(stack.width for stack in self.table)
