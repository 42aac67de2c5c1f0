"""The arrays of an arrowhead's extensive form."""

from typing import Any

import numpy as np
from scipy.sparse import csc_array

from blockip.model.arrowhead import Arrowhead, Layout, indices
from blockip.model.stack import MatrixStack
from blockip.model.types import Floats, Ints


def assembled(arrow: Arrowhead, layout: Layout, sign: float) -> dict[str, Any]:
    """The arrays as arguments of `Problem`."""
    parts = arrow.parts
    columns = [indices(at, p.count, p.columns) for at, p in zip(layout.columns, parts, strict=True)]
    rows = [indices(at, p.count, p.rows) for at, p in zip(layout.rows, parts, strict=True)]

    def vector(name: str, places: list[Ints], weighted: bool = False) -> Floats:
        flat = np.empty(sum(at.size for at in places))
        for part, at in zip(parts, places, strict=True):
            values = getattr(part, name)
            flat[at] = values * (sign * part.weight[:, None]) if weighted else values
        return flat

    def matrix(pieces: list[tuple[MatrixStack, Ints, Ints]], height: int) -> csc_array:
        entries: list[Any] = [(np.zeros(0), np.zeros(0, np.int64), np.zeros(0, np.int64))]
        for stack, down, across in (piece for piece in pieces if piece[0].nnz):
            own = stack.values, down[:, stack.indices], across[:, stack.columns]
            entries.append(np.broadcast_arrays(*own) if max(map(len, own)) > 1 else own)
        data, i, j = (np.concatenate([entry[k].ravel() for entry in entries]) for k in range(3))
        kept = (data != 0) & (i >= 0)
        return csc_array((data[kept], (i[kept], j[kept])), shape=(height, arrow.columns))

    constraints, hessians = [], []
    for part, down, across in zip(parts, rows, columns, strict=True):
        links = rows[0] if part.link_rows is None else np.append(rows[0], -1)[part.link_rows]
        constraints += [(part.W, down, across), (part.T, down, columns[0]), (part.L, links, across)]
        if part.Q.nnz:
            weighted = part.Q.with_values(sign * part.weight[:, None] * part.Q.values)
            hessians.append((weighted, across, across))
    fields: dict[str, Any] = {"c": vector("c", columns, True), "A": matrix(constraints, arrow.rows)}
    fields |= {name: vector(name, columns) for name in ("lower", "upper")}
    fields |= {name: vector(name, rows) for name in ("row_lower", "row_upper")}
    diagonal = vector("q", columns, True)
    if hessians:
        at = np.arange(arrow.columns)
        fields["Q"] = matrix(hessians, arrow.columns) + csc_array((diagonal, (at, at)))
    elif diagonal.any():
        fields["Q_diagonal"] = diagonal
    return fields
