"""Many sparse matrices over one sparsity pattern."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from blockip._kernels.stacks.entries import sort_entries
from blockip.model.types import Floats, Indices, Ints, Mask


class Entries(NamedTuple):
    """The entries of a stack in any order; `values` is (matrices, entries)."""

    rows: Indices | Ints
    columns: Indices | Ints
    values: Floats

    @classmethod
    def none(cls) -> Entries:
        """No entries."""
        return _NO_ENTRIES

    def split(self, marked: Mask) -> tuple[Entries, Entries]:
        """The marked entries, and the others."""
        if marked.all():
            return self, _NO_ENTRIES
        one, other = (
            Entries(self.rows[mask], self.columns[mask], self.values.compress(mask, axis=1))
            for mask in (marked, ~marked)
        )
        return one, other


_NO_ENTRIES = Entries(np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros((1, 0)))


@dataclass(frozen=True, eq=False, repr=False)
class MatrixStack:
    """Matrices with one CSC pattern (sorted, no duplicates) and a row of values each.

    A stack with a single row of values stands for a matrix that every block shares.
    """

    shape: tuple[int, int]
    indptr: Indices
    indices: Indices
    values: Floats

    @classmethod
    def empty(cls, rows: int, columns: int) -> MatrixStack:
        """A shared matrix of zeros."""
        indptr = np.zeros(columns + 1, np.int32)
        return cls((rows, columns), indptr, np.zeros(0, np.int32), np.zeros((1, 0)))

    @classmethod
    def from_entries(
        cls, shape: tuple[int, int], rows: Indices | Ints, columns: Indices | Ints, values: Floats
    ) -> MatrixStack:
        """Build from distinct positions in any order; `values` is (matrices, entries)."""
        indptr, indices = np.empty(shape[1] + 1, np.int32), np.empty(rows.size, np.int32)
        order = np.empty(rows.size, np.int64)
        places = (np.ascontiguousarray(numbers, np.int64) for numbers in (rows, columns))
        sort_entries(next(places), next(places), shape[0], indptr, indices, order)
        return cls(shape, indptr, indices, values.take(order, axis=1))

    @classmethod
    def from_pieces(
        cls, shape: tuple[int, int], *pieces: tuple[Indices | Ints, Indices | Ints, Floats]
    ) -> MatrixStack:
        """Build from several (rows, columns, values); the stack is shared if every piece is."""
        used = [piece for piece in pieces if piece[0].size]
        if not used:
            return cls.empty(*shape)
        if len(used) == 1:
            return cls.from_entries(shape, *used[0])
        count = max(len(piece[2]) for piece in used)
        values = [v if len(v) == count else np.broadcast_to(v, (count, v.size)) for _, _, v in used]
        rows = np.concatenate([piece[0] for piece in used], dtype=np.int64)
        columns = np.concatenate([piece[1] for piece in used], dtype=np.int64)
        return cls.from_entries(shape, rows, columns, np.concatenate(values, axis=1))

    @classmethod
    def of(cls, matrices: Sequence[csc_array]) -> MatrixStack:
        """Stack canonical matrices of one shape over the union of their patterns."""
        first = matrices[0]
        shape = (int(first.shape[0]), int(first.shape[1]))
        if all(matrix is first or same_pattern(matrix, first) for matrix in matrices):
            equal = all(m is first or np.array_equal(m.data, first.data) for m in matrices)
            values = first.data[None, :] if equal else np.array([m.data for m in matrices])
            indptr, indices = (np.asarray(a, np.int32) for a in (first.indptr, first.indices))
            return cls(shape, indptr, indices, values)
        keys = [positions(matrix) for matrix in matrices]
        union, slot = np.unique(np.concatenate(keys), return_inverse=True)
        values = np.zeros((len(matrices), union.size))
        owner = np.repeat(np.arange(len(keys)), [key.size for key in keys])
        values[owner, slot] = np.concatenate([matrix.data for matrix in matrices])
        return cls.from_entries(shape, union % shape[0], union // shape[0], values)

    @property
    def shared(self) -> bool:
        """Whether one matrix serves every block."""
        return len(self.values) == 1

    @property
    def nnz(self) -> int:
        """The number of entries in the pattern."""
        return self.indices.size

    @property
    def columns(self) -> Indices:
        """The column of each entry; `indices` holds its row."""
        return np.arange(self.shape[1], dtype=np.int32).repeat(self.indptr[1:] - self.indptr[:-1])

    @property
    def entries(self) -> Entries:
        """Each entry's row, column and values."""
        return Entries(self.indices, self.columns, self.values) if self.nnz else _NO_ENTRIES

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, block: int) -> csc_array:
        """The matrix of one block, which is the same for all when shared."""
        data = self.values[0 if self.shared else block]
        return csc_array((data, self.indices, self.indptr), shape=self.shape, copy=True)

    def __iter__(self) -> Iterator[csc_array]:
        return (self[block] for block in range(len(self)))

    def __repr__(self) -> str:
        return f"MatrixStack({len(self)} of {self.shape[0]} x {self.shape[1]}, {self.nnz} entries)"

    def same_pattern(self, other: MatrixStack) -> bool:
        """Whether the two hold entries at the same places."""
        pairs = (self.indptr, other.indptr), (self.indices, other.indices)
        return self.shape == other.shape and all(a is b or np.array_equal(a, b) for a, b in pairs)

    def equals(self, other: MatrixStack) -> bool:
        """Whether the two hold the same matrices in the same way."""
        if self is other or not (self.nnz or other.nnz):
            return self.shape == other.shape
        mine, theirs = self.values, other.values
        return self.same_pattern(other) and (mine is theirs or np.array_equal(mine, theirs))

    def with_values(self, values: Floats) -> MatrixStack:
        """The same pattern with other values."""
        return replace(self, values=values)

    def take(self, blocks: Ints | slice) -> MatrixStack:
        """The matrices of some blocks."""
        return self if self.shared else self.with_values(self.values[blocks])

    def transposed(self) -> MatrixStack:
        """The transposes."""
        shape = self.shape[1], self.shape[0]
        return MatrixStack.from_entries(shape, self.columns, self.indices, self.values)

    def keep(self, entries: Mask) -> MatrixStack:
        """Only the marked entries of the pattern."""
        before = np.zeros(self.nnz + 1, np.int32)
        np.cumsum(entries, out=before[1:])
        values = self.values.compress(entries, axis=1)
        return MatrixStack(self.shape, before[self.indptr], self.indices[entries], values)


def positions(matrix: csc_array) -> Ints:
    """Each entry's index in the column-major dense matrix."""
    columns = np.repeat(np.arange(matrix.shape[1], dtype=np.int64), np.diff(matrix.indptr))
    return columns * matrix.shape[0] + matrix.indices


def same_pattern(one: csc_array, other: csc_array) -> bool:
    """Whether two canonical matrices hold entries at the same places."""
    return np.array_equal(one.indptr, other.indptr) and np.array_equal(one.indices, other.indices)


def union_is_compact(matrices: Sequence[csc_array]) -> bool:
    """Whether padding each matrix to the union of the patterns costs less than lanes gain."""
    first = matrices[0]
    if all(matrix is first or same_pattern(matrix, first) for matrix in matrices):
        return True
    union = np.unique(np.concatenate([positions(matrix) for matrix in matrices])).size
    mean = sum(matrix.nnz for matrix in matrices) / len(matrices)
    return bool(union <= 2 * mean + first.shape[0])


def runs(starts: Indices | Ints, sizes: Indices | Ints) -> Ints:
    """The concatenation of ``range(start, start + size)``."""
    ends = np.cumsum(sizes, dtype=np.int64)
    return np.asarray(np.arange(sizes.sum()) + np.repeat(starts - ends + sizes, sizes))
