"""Blocks of any sizes coupled by linking rows and linking columns."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_array, vstack

from blockip.model import validation
from blockip.model.arrowhead import (
    Arrowhead,
    Family,
    Layout,
    Placement,
)
from blockip.model.cones import no_cones
from blockip.model.edits import revalidated, with_values
from blockip.model.errors import InputError, located
from blockip.model.labels import Axis, Labelled, aligned, is_labelled
from blockip.model.names import NameRun, NameTable, numbered
from blockip.model.problem import (
    AnyProblem,
    Names,
    Problem,
    checked_sense,
    checked_separable,
    integer_note,
    joined_masks,
    split_hessian,
)
from blockip.model.stack import MatrixStack
from blockip.model.types import Floats, Ints, Mask, MatrixLike, Separable

#: For each block with a `Q`, its diagonal and the rest.
Hessians = dict[int, tuple[Floats, MatrixStack]]
_NEEDS_SHARED = "T and L0 multiply the linking columns, so they need shared="


class BlockAngularProblem(AnyProblem, Labelled):
    """Blocks coupled by ``link_lower <= L0 x0 + sum_i L[i] x_i <= link_upper``.

    The objective is the sum of the blocks' and that of `shared`; all must have one sense.

    Parameters
    ----------
    blocks : sequence of Problem
    L : matrix or sequence of matrices
        Each block's part of the linking rows. One matrix serves every block.
    link_lower, link_upper : array_like
        Bounds on the linking rows.
    shared : Problem, optional
        The linking columns ``x0``, with their own costs, bounds and rows.
    T : matrix or sequence of matrices, optional
        ``T[i] x0`` is added to the rows of block ``i``.
    L0 : matrix, optional
        The linking columns' part of the linking rows.
    link_names, names : sequence of str, optional
        A name for each linking row, and for each block.
    separable : callable, optional
        As in `Problem`, over the extensive form's columns.

    Examples
    --------
    >>> import blockip
    >>> plant = blockip.Problem(c=[-1.0], upper=4)
    >>> blockip.BlockAngularProblem([plant, plant], L=[[1]], link_lower=0, link_upper=6)
    BlockAngularProblem(min, 2 blocks, 1 linking rows, 0 linking columns)
    """

    FIELDS = (
        *("blocks", "L", "link_lower", "link_upper", "shared", "T", "L0", "link_names", "names"),
        *("sense", "offset", "separable", "column_order", "row_order"),
    )
    blocks: tuple[Problem, ...]
    L: tuple[csc_array, ...]
    link_lower: Floats
    link_upper: Floats
    shared: Problem | None
    T: tuple[csc_array, ...] | None
    L0: csc_array
    link_names: Names
    names: Names
    #: Each column's and row's place in the extensive form. A reader sets its file's order.
    column_order: Ints
    row_order: Ints

    def __init__(
        self,
        blocks: Sequence[Problem],
        L: MatrixLike,
        link_lower: ArrayLike,
        link_upper: ArrayLike,
        *,
        shared: Problem | None = None,
        T: MatrixLike | None = None,
        L0: MatrixLike | None = None,
        link_names: Sequence[str] | None = None,
        names: Sequence[str] | None = None,
        separable: Separable | None = None,
    ) -> None:
        if shared is None and (T is not None or L0 is not None):
            raise InputError(_NEEDS_SHARED)
        self.column_order = self.row_order = np.zeros(0, np.int64)
        self.assign(
            blocks=blocks,
            L=L,
            link_lower=link_lower,
            link_upper=link_upper,
            shared=shared,
            T=T,
            L0=L0,
            link_names=link_names,
            names=names,
            separable=separable,
        )
        # Not their converted copies, which further edits of them would not reach.
        self.blocks, self.shared = tuple(blocks), shared

    def validate(self, changed: Collection[str]) -> None:
        self._check_parts(changed)
        self.separable = checked_separable(self.separable)
        axis = self._align_links(changed)
        links = self._check_links(changed)
        self.name_axes(
            changed, {"link_names": axis} if axis else {}, link_names=links, names=len(self.blocks)
        )
        # The first stage and then each block; the linking rows come after them all.
        first = (0, 0) if self.shared is None else self.shared.A.shape
        shapes = [(0, 0), first, *(block.A.shape for block in self.blocks)]
        self._row_starts, self._column_starts = np.cumsum(shapes, axis=0).T
        sizes = {"column_order": self._column_starts[-1], "row_order": self._row_starts[-1] + links}
        for name, size in sizes.items():
            order, natural = np.asarray(getattr(self, name)), np.arange(size)
            if name in changed and not np.array_equal(np.sort(order, axis=None), natural):
                raise InputError(f"{name} must hold each of the numbers below {size} once")
            setattr(self, name, order.astype(np.int64) if order.shape == (size,) else natural)

    def _check_parts(self, changed: Collection[str]) -> None:
        """Check the blocks and the shared part, and agree with them on the sense and offset."""
        if not isinstance(self.blocks, Sequence):
            kind = type(self.blocks).__name__
            raise InputError(f"blocks must be a sequence of Problems, not {kind}")
        named = {f"blocks[{i}]": block for i, block in enumerate(self.blocks)}
        named |= {} if self.shared is None else {"shared": self.shared}
        sense = checked_sense(self.sense) if "sense" in changed else None
        parts: list[Problem] = []
        for name, part in named.items():
            if not isinstance(part, Problem):
                raise InputError(f"{name} must be a Problem, not {type(part).__name__}")
            with located(name):
                part = revalidated(part)
                parts.append(
                    part if sense in (None, part.sense) else with_values(part, sense=sense)
                )
            if parts[-1].sense != parts[0].sense:
                raise InputError(f"{name} has sense {part.sense!r}, unlike the first block")
            no_cones(parts[-1].cones, "a BlockAngularProblem")
            if part.separable is not None:
                raise InputError(f"give separable to the BlockAngularProblem, not to {name}")
        self.sense = parts[0].sense if parts else sense or "min"
        total = sum((part.offset for part in parts), 0.0)
        self.offset = validation.number("offset", self.offset) if "offset" in changed else total
        if self.offset != total and total != self.fingerprint["offset"]:
            raise InputError(f"offset was set to {self.offset}, but the parts' offsets to {total}")
        if self.offset != total and parts:
            parts[-1] = with_values(parts[-1], offset=parts[-1].offset + self.offset - total)
        self.shared = None if self.shared is None else parts.pop()
        self.blocks = tuple(parts)

    def _align_links(self, changed: Collection[str]) -> Axis | None:
        """Reorder what has labels, and return the axis of the linking rows if anything has."""
        fields = ("L", "T", "L0", "link_lower", "link_upper")
        given = {n: getattr(self, n) for n in fields if n in changed}
        given = {name: value for name, value in given.items() if is_labelled(value)}
        if not given:
            return None
        links = self.axis("link_names")
        linking = Axis() if self.shared is None else self.shared.axis("column_names")
        for name, value in given.items():
            if name not in ("L", "T"):
                axes = (links, linking) if name == "L0" else (links,)
                setattr(self, name, aligned(name, value, *axes))
                continue
            each = (
                list(value) if validation.is_matrix_sequence(value) else [value] * len(self.blocks)
            )
            for i, block in enumerate(self.blocks[: len(each)]):
                own = block.axis("column_names" if name == "L" else "row_names")
                axes = (links, own) if name == "L" else (own, linking)
                each[i] = aligned(f"{name}[{i}]", each[i], *axes)
            setattr(self, name, each or value)
        return links

    def _check_links(self, changed: Collection[str]) -> int:
        """Check the linking rows and `T` against the parts, and return the number of those rows."""
        low = validation.numbers("link_lower", self.link_lower)
        high = validation.numbers("link_upper", self.link_upper)
        L: MatrixLike = self.L
        self.L = self._for_each_block("L", L, "L" in changed)
        if self.L or not (isinstance(L, Sequence) and len(L) == 0):
            links = int((self.L[0] if self.L else validation.matrix("L", L)).shape[0])
        else:
            links = max(low.size, high.size)
        self.link_lower, self.link_upper = validation.ordered(
            "link_lower",
            validation.vector("link_lower", low, links, "linking row"),
            "link_upper",
            validation.vector("link_upper", high, links, "linking row"),
        )

        n0 = 0 if self.shared is None else self.shared.c.size
        if self.T is not None:
            if self.shared is None:
                raise InputError(_NEEDS_SHARED)
            self.T = self._for_each_block("T", self.T, "T" in changed)
        L0: MatrixLike = self.L0
        if L0 is None or ("L0" not in changed and not L0.nnz):
            self.L0 = csc_array((links, n0))
        elif "L0" in changed:
            self.L0 = validation.matrix("L0", L0)
        validation.expect_shape("L0", self.L0.shape, (links, n0), "linking rows by linking columns")
        for i, block in enumerate(self.blocks):
            m, n = block.A.shape
            why = f"linking rows by the columns of blocks[{i}]"
            validation.expect_shape(f"L[{i}]", self.L[i].shape, (links, n), why)
            if self.T is not None:
                why = f"the rows of blocks[{i}] by linking columns"
                validation.expect_shape(f"T[{i}]", self.T[i].shape, (m, n0), why)
        return links

    def _for_each_block(self, name: str, value: MatrixLike, changed: bool) -> tuple[csc_array, ...]:
        if not self.blocks:
            return ()
        if changed and not validation.is_matrix_sequence(value):
            return (validation.matrix(name, value),) * len(self.blocks)
        if (count := validation.matrix_count(value)) != len(self.blocks):
            raise InputError(f"{name} has {count} matrices for {len(self.blocks)} blocks")
        return tuple(validation.matrix_list(name, value) if changed else value)

    def __repr__(self) -> str:
        links, n0 = self.L0.shape
        return (
            f"BlockAngularProblem({self.sense}, {len(self.blocks)} blocks, "
            f"{links} linking rows, {n0} linking columns{integer_note(self.flat_integer())})"
        )

    def border_family(self) -> Family:
        own = Family.empty() if self.shared is None else self.shared.as_family()
        W = MatrixStack.of([csc_array(vstack([own.W[0], self.L0], format="csc"))])
        return replace(
            own,
            W=W,
            T=MatrixStack.empty(W.shape[0], 0),
            row_lower=np.hstack([own.row_lower, self.link_lower[None, :]]),
            row_upper=np.hstack([own.row_upper, self.link_upper[None, :]]),
        )

    def arrowhead(self) -> tuple[Arrowhead, Layout]:
        border = self.border_family()
        first_columns, first_rows = self.block_indices(None)
        links = self.row_order[self._row_starts[-1] :]
        columns: list[Placement] = [first_columns[None, :]]
        rows: list[Placement] = [np.concatenate([first_rows, links])[None, :]]
        hessians = {
            i: split_hessian(None, MatrixStack.of([block.Q]), block.c.size, self.sign)
            for i, block in enumerate(self.blocks)
            if block.Q is not None
        }
        families = []
        for group in self._pattern_groups(hessians):
            families.append(family := self._family(group, hessians, border))
            at = 1 + np.array(group)[:, None]
            columns.append(self.column_order[self._column_starts[at] + np.arange(family.columns)])
            rows.append(self.row_order[self._row_starts[at] + np.arange(family.rows)])
        return Arrowhead(border, tuple(families), self.sign * self.offset), Layout(columns, rows)

    def _pattern_groups(self, hessians: Hessians) -> list[list[int]]:
        """The blocks that share each combination of patterns."""
        groups: dict[tuple[object, ...], list[int]] = {}
        for i, block in enumerate(self.blocks):
            matrices: list[csc_array | MatrixStack] = [block.A, self.L[i]]
            matrices += [self.T[i]] if self.T else []
            matrices += [hessians[i][1]] if i in hessians and hessians[i][1].nnz else []
            arrays = (a for matrix in matrices for a in (matrix.indptr, matrix.indices))
            key = (block.A.shape, *(a.astype(np.int32, copy=False).tobytes() for a in arrays))
            groups.setdefault(key, []).append(i)
        return list(groups.values())

    def _family(self, group: list[int], hessians: Hessians, border: Family) -> Family:
        """Blocks of one pattern, with what is equal in all of them stored once."""
        blocks = [self.blocks[i] for i in group]
        m, n = blocks[0].A.shape

        def piled(vectors: Iterable[Floats]) -> Floats:
            pile = np.array(list(vectors))
            return validation.shared_if_equal(pile) if len(pile) > 1 else pile

        def stacked(matrices: list[csc_array]) -> MatrixStack:
            return MatrixStack.of(matrices[:1]).with_values(piled(each.data for each in matrices))

        def curvature(i: int) -> Floats:
            if i in hessians:
                return np.asarray(hessians[i][0][0])
            diagonal = self.blocks[i].Q_diagonal
            return np.zeros(n) if diagonal is None else self.sign * diagonal

        c, lower, upper, row_lower, row_upper = (
            piled(getattr(block, name) for block in blocks)
            for name in ("c", "lower", "upper", "row_lower", "row_upper")
        )
        W, L = stacked([block.A for block in blocks]), stacked([self.L[i] for i in group])
        L = replace(L, shape=(border.rows, n), indices=L.indices + int(self._row_starts[1]))
        T = stacked([self.T[i] for i in group]) if self.T else MatrixStack.empty(m, border.columns)
        q, Q = piled(map(curvature, group)), MatrixStack.empty(n, n)
        if group[0] in hessians and hessians[group[0]][1].nnz:
            Q = hessians[group[0]][1].with_values(piled(hessians[i][1].values[0] for i in group))
        weight = np.ones(len(group))
        return Family(weight, self.sign * c, q, lower, upper, row_lower, row_upper, W, T, L, Q)

    def block_indices(self, block: int | None) -> tuple[Ints, Ints]:
        i = 0 if block is None else block + 1
        return (
            self.column_order[self._column_starts[i] : self._column_starts[i + 1]],
            self.row_order[self._row_starts[i] : self._row_starts[i + 1]],
        )

    def name_tables(self) -> tuple[NameTable | None, NameTable | None]:
        parts = [self.shared or Problem([]), *self.blocks]
        columns = [(part.column_names, part.c.size) for part in parts]
        rows = [(part.row_names, part.A.shape[0]) for part in parts]
        rows.append((self.link_names, self.link_lower.size))
        labels = [None, *self.block_names(), str(len(self.blocks))]
        return _table(columns, labels, self.column_order, "x"), _table(
            rows, labels, self.row_order, "r"
        )

    def block_names(self) -> Sequence[str]:
        return self.names or numbered("", len(self.blocks))

    @property
    def block_count(self) -> int:
        return len(self.blocks)

    @property
    def has_integers(self) -> bool:
        return any(part.has_integers for part in (self.shared, *self.blocks) if part is not None)

    def flat_integer(self) -> Mask | None:
        parts = [part for part in (self.shared, *self.blocks) if part is not None]
        mask = joined_masks([(part.integer, part.c.size, 1) for part in parts])
        if mask is not None:
            mask[self.column_order] = mask.copy()
        return mask


def _table(
    parts: list[tuple[Names, int]], labels: list[str | None], order: Ints, letter: str
) -> NameTable | None:
    """The parts' names; where blocks repeat a name, each gets its label added."""
    if all(names is None for names, _ in parts):
        return None
    given = [name for names, _ in parts for name in names or ()]
    repeated, runs, start = len(set(given)) < len(given), [], 0
    for (names, size), label in zip(parts, labels, strict=False):
        if names is None:
            runs.append(NameRun([f"{letter}{at}" for at in order[start : start + size].tolist()]))
        else:
            runs.append(NameRun(names, [label] if repeated and label is not None else None))
        start += size
    return NameTable(runs, order)
