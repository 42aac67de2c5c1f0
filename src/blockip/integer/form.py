"""An arrowhead with integer columns, and the extensive form that HiGHS's programs are cut from."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import accumulate, chain, pairwise

import numpy as np

from blockip.integer.highs.calls import LinearModel
from blockip.model.arrowhead import Arrowhead, Layout, Placement, distribute
from blockip.model.errors import InputError
from blockip.model.extensive import assembled
from blockip.model.types import Floats, Mask
from blockip.model.validation import shared_if_equal
from blockip.runtime.communicator import Communicator
from blockip.transform.sharing import over_columns, over_rows

#: A bound this near to a whole number is that number, but for rounding.
NEARLY_WHOLE = 1e-9


@dataclass(frozen=True, eq=False, repr=False)
class IntegerForm:
    """This rank's part of a problem."""

    arrow: Arrowhead
    layout: Layout
    #: Each part's integer columns, a row for each block.
    integer: list[Mask]

    @classmethod
    def of(
        cls, arrow: Arrowhead, layout: Layout, integer: Mask | None, comm: Communicator
    ) -> IntegerForm:
        """`integer` is in the order of the extensive form."""
        marks = np.zeros(arrow.columns) if integer is None else integer.astype(float)
        masks = [part > 0 for part in distribute(marks, layout.columns, arrow)]
        if len(set(comm.gather(masks[0].tobytes()))) > 1:
            raise InputError("the ranks differ in the integer columns of the first stage")
        return cls(arrow, layout, masks)

    def is_linear(self, comm: Communicator) -> bool:
        """Whether no rank has a quadratic cost."""
        return not any(comm.gather(any(p.q.any() or p.Q.values.any() for p in self.arrow.parts)))

    def within(self, lower: list[Floats], upper: list[Floats]) -> Arrowhead:
        """The continuous problem with these bounds on the integer columns."""
        parts = []
        for part, mask, low, high in zip(self.arrow.parts, self.integer, lower, upper, strict=True):
            if mask.any():
                low, high = np.where(mask, low, part.lower), np.where(mask, high, part.upper)
                low, high = (shared_if_equal(np.ascontiguousarray(b)) for b in (low, high))
                part = replace(part, lower=low, upper=high)
            parts.append(part)
        return Arrowhead(parts[0], tuple(parts[1:]), self.arrow.offset)

    def costless(self) -> IntegerForm:
        """The same constraints, with no objective."""
        parts = [
            replace(p, c=0 * p.c[:1], q=0 * p.q[:1], Q=p.Q.empty(*p.Q.shape))
            for p in self.arrow.parts
        ]
        return replace(self, arrow=Arrowhead(parts[0], tuple(parts[1:])))


class WholeForm:
    """A linear problem as one matrix. Under MPI every rank has all of it."""

    def __init__(self, form: IntegerForm, comm: Communicator) -> None:
        self.form, self._comm = form, comm
        #: The blocks of all ranks, and their places.
        self.arrow, self.layout = form.arrow, form.layout
        #: The places of this rank's parts.
        self._own = form.layout
        if comm.size > 1:
            self.arrow = replace(form.arrow, families=sum(comm.gather(form.arrow.families), ()))
            own = self._own = form.layout if form.layout.whole else _in_rank_order(form.arrow, comm)
            columns, rows = (_of_all_ranks(places, comm) for places in (own.columns, own.rows))
            self.layout = replace(own, columns=columns, rows=rows, whole=None)
        self.integer = self.over_columns([mask.astype(float) for mask in form.integer]) > 0
        given = LinearModel(**assembled(self.arrow, self.layout, 1.0))
        lower, upper = np.where(
            self.integer, whole_bounds(given.lower, given.upper), (given.lower, given.upper)
        )
        #: Without the offset, and with whole bounds on the integer columns.
        self.model = given._replace(lower=lower, upper=upper, integer=self.integer)
        #: Whether those were whole already.
        self.bounds_as_given = np.array_equal((lower, upper), (given.lower, given.upper))

    def parts(self, x: Floats) -> list[Floats]:
        """This rank's share of a vector over the columns."""
        return distribute(x, self._own.columns, self.form.arrow)

    def over_columns(self, parts: list[Floats]) -> Floats:
        """One vector from every rank's parts. All ranks call this together."""
        return over_columns(parts, self._own, self._comm).copy()

    def over_rows(self, parts: list[Floats]) -> Floats:
        """The same for the rows."""
        return over_rows(parts, self._own, self._comm).copy()


def _in_rank_order(arrow: Arrowhead, comm: Communicator) -> Layout:
    """This rank's places if the border comes first, and then each rank's blocks in turn."""

    def places(sizes: list[int]) -> tuple[list[Placement], int]:
        totals = comm.gather(sum(sizes[1:]))
        ends = accumulate(sizes[1:], initial=sizes[0] + sum(totals[: comm.rank]))
        own: list[Placement] = [slice(*each) for each in ((0, sizes[0]), *pairwise(ends))]
        return own, sizes[0] + sum(totals)

    columns, width = places([part.count * part.columns for part in arrow.parts])
    rows, height = places([part.count * part.rows for part in arrow.parts])
    return Layout(columns, rows, whole=(height, width))


def _of_all_ranks(places: list[Placement], comm: Communicator) -> list[Placement]:
    return [places[0], *chain.from_iterable(comm.gather(places[1:]))]


def whole_bounds(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The least and the greatest whole numbers within bounds."""
    return np.ceil(lower - NEARLY_WHOLE) + 0.0, np.floor(upper + NEARLY_WHOLE) + 0.0
