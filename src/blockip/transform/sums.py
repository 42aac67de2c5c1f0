"""Products with stacks of matrices that also measure how much cancelled."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from blockip._kernels.stacks import sums as kernels
from blockip.model.arrowhead import Family
from blockip.model.stack import MatrixStack
from blockip.model.types import Floats, Ints


@dataclass(frozen=True, eq=False)
class Sums:
    """A (blocks, size) array of sums, and for each the sum of its terms' magnitudes.

    Sums with one row collect the terms of all the blocks that are added to them.
    """

    both: Floats

    @classmethod
    def zeros(cls, blocks: int, size: int) -> Sums:
        """Sums of no terms."""
        return cls(np.zeros((2, blocks, size)))

    @property
    def values(self) -> Floats:
        """The sums."""
        values: Floats = self.both[0]
        return values

    @property
    def sizes(self) -> Floats:
        """The magnitudes of their terms."""
        sizes: Floats = self.both[1]
        return sizes

    def add_product(self, matrix: MatrixStack, x: Floats, blocks: int) -> Sums:
        """Add ``matrix @ x`` for each of `blocks` blocks."""
        if matrix.nnz:
            kernels.add_product(
                matrix.indptr, matrix.indices, matrix.values, x, blocks, self.values, self.sizes
            )
        return self

    def add_links(self, family: Family, x: Floats) -> Sums:
        """Add every block's ``L x`` to these sums over the border's rows."""
        if family.link_rows is None:
            return self.add_product(family.L, x, family.count)
        own = Sums.zeros(*family.link_rows.shape).add_product(family.L, x, family.count)
        for total, values in zip(self.both, own.both, strict=True):
            family.add_to_links(total[0], values)
        return self

    def add_transposed(
        self, matrix: MatrixStack, y: Floats, blocks: int, columns: Ints | None = None
    ) -> Sums:
        """Add ``matrix.T @ y``, or only its given columns, for each of `blocks` blocks."""
        if matrix.nnz:
            chosen = np.arange(matrix.shape[1], dtype=np.int64) if columns is None else columns
            kernels.add_transposed_product(
                matrix.indptr, matrix.indices, matrix.values, chosen, y, blocks, *self.both
            )
        return self
