"""The one form that every problem takes inside the solver."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import accumulate
from math import prod
from typing import TypeAlias

import numpy as np

from blockip.model.cones import Cones
from blockip.model.stack import MatrixStack
from blockip.model.types import Floats, Indices, Ints

VECTOR_FIELDS = ("c", "q", "lower", "upper", "row_lower", "row_upper")
MATRIX_FIELDS = ("W", "T", "L", "Q")


@dataclass(frozen=True, eq=False, repr=False)
class Family:
    """Blocks of one size and sparsity pattern.

    Block ``i`` adds ``weight[i] * (c'x + x'(diag(q) + Q)x / 2)`` to the objective, has the rows
    ``row_lower <= T x0 + W x <= row_upper`` and adds ``L x`` to the border's rows. `Q` is
    symmetric with an empty diagonal. Every vector field is two-dimensional, with one row when the
    blocks share it and one row a block otherwise, like the values of the matrices.

    With `link_rows`, row ``r`` of block ``i``'s `L` is the border's row ``link_rows[i, r]`` (-1 for
    none), so that the slices of a chain, or the copies of a split problem, share one `L`.

    The members of `cones` are rows. Those are equations, but for a slack ``T x0 + W x - row_lower``
    that lies in the cone. In a problem with any cone, no part's `cones` is None.
    """

    weight: Floats
    c: Floats
    q: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    W: MatrixStack
    T: MatrixStack
    L: MatrixStack
    Q: MatrixStack
    link_rows: Ints | None = None
    cones: Cones | None = None

    @classmethod
    def empty(cls) -> Family:
        """The border of a problem that has none."""
        none, zero = np.zeros((1, 0)), MatrixStack.empty(0, 0)
        return cls(np.ones(1), none, none, none, none, none, none, zero, zero, zero, zero)

    @property
    def count(self) -> int:
        """The number of blocks."""
        return self.weight.size

    @property
    def rows(self) -> int:
        """The number of rows in each block."""
        return self.W.shape[0]

    @property
    def columns(self) -> int:
        """The number of columns in each block."""
        return self.W.shape[1]

    def links_of(self, border_values: Floats) -> Floats:
        """A (1, rows) array over the border's rows, as the rows of each block's `L` meet it."""
        if self.link_rows is None:
            return border_values
        return np.append(border_values, 0.0)[self.link_rows]

    def add_to_links(self, total: Floats, values: Floats) -> None:
        """Add values for the rows of each block's `L` to a vector over the border's rows."""
        assert self.link_rows is not None
        rows = self.link_rows.ravel() + 1
        total += np.bincount(rows, values.ravel(), total.size + 1)[1:]

    def under_border(self, rows: int) -> Family:
        """The same blocks, where the border has gained rows at its end."""
        if self.link_rows is not None:
            return self
        return replace(self, L=replace(self.L, shape=(rows, self.columns)))

    def take(self, blocks: Ints | slice) -> Family:
        """Some of the blocks; what was shared stays shared."""
        vectors = {name: getattr(self, name) for name in VECTOR_FIELDS}
        fields = {name: v if len(v) == 1 else v[blocks] for name, v in vectors.items()}
        fields |= {name: getattr(self, name).take(blocks) for name in MATRIX_FIELDS}
        links = None if self.link_rows is None else self.link_rows[blocks]
        return replace(self, weight=self.weight[blocks], link_rows=links, **fields)


@dataclass(frozen=True, eq=False, repr=False)
class Arrowhead:
    """A minimisation over independent blocks and a border that couples them.

    The border is a family of one block with weight 1 and no entries in `T` or `L`. Its columns are
    the linking columns ``x0``; its rows are the first-stage rows and the linking rows. Under MPI
    every rank holds the same border and its own blocks.
    """

    border: Family
    families: tuple[Family, ...]
    offset: float = 0.0

    @property
    def parts(self) -> tuple[Family, ...]:
        """The border, then the families."""
        return (self.border, *self.families)

    @property
    def rows(self) -> int:
        """The number of rows in all."""
        return sum(part.count * part.rows for part in self.parts)

    @property
    def columns(self) -> int:
        """The number of columns in all."""
        return sum(part.count * part.columns for part in self.parts)

    @property
    def conic(self) -> bool:
        """Whether any MPI rank has a cone."""
        return self.border.cones is not None

    def same_shape(self, other: Arrowhead) -> bool:
        """Whether a point of one is a point of the other."""
        mine, theirs = ([(p.count, p.W.shape) for p in arrow.parts] for arrow in (self, other))
        return mine == theirs

    def same_matrices(self, other: Arrowhead) -> bool:
        """Whether the two differ at most in their vectors and weights."""
        one, another = ([[c.digest for c in p.cones or ()] for p in a.parts] for a in (self, other))
        return (
            self.same_shape(other)
            and one == another
            and all(
                getattr(mine, name).equals(getattr(theirs, name))
                for mine, theirs in zip(self.parts, other.parts, strict=True)
                for name in MATRIX_FIELDS
            )
        )

    @property
    def nonzeros(self) -> int:
        """The number of matrix entries in all."""
        return sum(part.count * (part.W.nnz + part.T.nnz + part.L.nnz) for part in self.parts)


@dataclass(frozen=True, eq=False, repr=False)
class Point:
    """Values `x` and row duals `y`: for each part of an arrowhead, one row a block.

    Duals are the extensive form's, so weighted. Bound duals follow from these two.
    """

    x: list[Floats]
    y: list[Floats]


#: Where a part's (blocks, size) values sit in a flat vector: a run, or an index for each.
Placement: TypeAlias = slice | Ints


@dataclass(frozen=True, eq=False, repr=False)
class Layout:
    """Where each part of an arrowhead sits among the columns and rows of the extensive form."""

    columns: list[Placement]
    rows: list[Placement]
    #: Where the blocks are slices: the number of periods, and each column's within its chain or -1.
    periods: int = 0
    column_periods: Indices | Ints | None = None
    #: The rows and columns of a plain problem of whose blocks this MPI rank has only some.
    whole: tuple[int, int] | None = None


def flatten(parts: list[Floats], places: list[Placement]) -> Floats:
    """One vector in extensive-form order from an array for each part."""
    flat = np.empty(sum(part.size for part in parts))
    for part, place in zip(parts, places, strict=True):
        flat[place] = part.ravel() if isinstance(place, slice) else part
    return flat


def consecutive(shapes: Iterable[tuple[int, ...]]) -> list[Floats]:
    """Zeroed arrays that follow one another in one vector, which `flat_view` can give uncopied."""
    shapes = list(shapes)
    ends = [0, *accumulate(map(prod, shapes))]
    flat = np.zeros(ends[-1])
    return [flat[a:b].reshape(s) for a, b, s in zip(ends, ends[1:], shapes, strict=False)]


def flat_view(parts: list[Floats], places: list[Placement]) -> Floats:
    """As `flatten`, but the parts' own memory where they already lie at their places in it."""
    flat = parts[0].base
    if not isinstance(flat, np.ndarray) or flat.shape != (sum(part.size for part in parts),):
        return flatten(parts, places)
    for part, place in zip(parts, places, strict=True):
        there = flat[place] if isinstance(place, slice) and part.base is flat else None
        if there is None or not part.flags.c_contiguous or there.ctypes.data != part.ctypes.data:
            return flatten(parts, places)
    return flat


def distribute(flat: Floats, places: list[Placement], arrow: Arrowhead) -> list[Floats]:
    """An array for each part from one vector in extensive-form order."""
    picked = [flat[place] for place in places]
    return [
        values.reshape(part.count, values.size // max(part.count, 1))
        for values, part in zip(picked, arrow.parts, strict=True)
    ]


def indices(place: Placement, count: int, size: int) -> Ints:
    """A placement as a (count, size) array of indices."""
    if isinstance(place, slice):
        return np.arange(place.start, place.stop, dtype=np.int64).reshape(count, size)
    return place
