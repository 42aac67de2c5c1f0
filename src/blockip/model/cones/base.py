"""What all cones have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from copy import copy
from typing import ClassVar, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from blockip._kernels.stacks.checksum import checksum
from blockip.model.errors import InputError
from blockip.model.types import Floats, Ints


class Cone(ABC):
    """Cones of one kind and size. `columns` has a row for each, with its members in order."""

    #: As in ``_kernels/cones/cones.h``.
    KIND: ClassVar[int]
    #: The fewest members, and whether there may be more.
    LEAST: ClassVar[int]
    GROWS: ClassVar[bool] = False
    columns: Ints
    #: For each cone; only a power cone's has a meaning.
    alpha: Floats

    def __init__(self, columns: ArrayLike) -> None:
        name = type(self).__name__
        try:
            given = np.array(columns, ndmin=2)
        except ValueError:
            raise InputError(f"the cones of one {name} must all have the same size") from None
        if given.ndim > 2 or (given.size and given.dtype.kind not in "iu"):
            raise InputError(f"{name} takes column numbers: a list, or a row for each cone")
        size = given.shape[1]
        if size < self.LEAST or (size > self.LEAST and not self.GROWS):
            expected = f"{'at least ' * self.GROWS}{self.LEAST}"
            raise InputError(f"{name} takes {expected} columns for each cone, not {size}")
        self.columns = np.ascontiguousarray(given, np.int64)
        self.alpha = np.zeros(len(given))

    def __len__(self) -> int:
        return len(self.columns)

    def __repr__(self) -> str:
        if len(self) == 1 and self.size <= 8:
            return f"{type(self).__name__}({self.columns[0].tolist()})"
        return f"{type(self).__name__}({len(self)} of {self.size} columns)"

    @property
    def size(self) -> int:
        """The members of each cone."""
        return int(self.columns.shape[1])

    @property
    def digest(self) -> tuple[object, ...]:
        """A small value that is equal for equal cones."""
        sums = (checksum(array.tobytes()) for array in (self.columns, self.alpha))
        return self.KIND, self.columns.shape, *sums

    def over(self, columns: Ints, alpha: Floats | None = None) -> Self:
        """Cones of this kind with other members: these again and again, unless `alpha` is given."""
        other = copy(self)
        other.columns = np.ascontiguousarray(columns, np.int64).reshape(-1, self.size)
        other.alpha = np.resize(self.alpha, len(other)) if alpha is None else alpha
        return other

    @abstractmethod
    def nearby(self, values: Floats, dual: bool = False) -> Floats:
        """Members of the cones, or of their duals, near values of shape (..., cones, size).

        Those inside stay as they are. The others move by a small multiple of their distance.
        """


Cones: TypeAlias = tuple[Cone, ...]


def nearest_of(values: Floats, candidates: Iterable[Floats]) -> Floats:
    """For each row of values the nearest candidate. The first must be finite."""
    best, *others = candidates
    for other in others:
        nearer = np.abs(other - values).max(axis=-1) < np.abs(best - values).max(axis=-1)
        best = np.where(nearer[..., None], other, best)
    return best


def checked_cones(given: object, columns: int) -> Cones:
    """Copies of the cones that a problem with so many columns was given."""
    cones = () if given is None else (given,) if isinstance(given, Cone) else given
    if not isinstance(cones, Sequence) or isinstance(cones, str):
        raise InputError(f"cones must be a list of cones, not {type(given).__name__}")
    for i, cone in enumerate(cones):
        if not isinstance(cone, Cone):
            raise InputError(f"cones[{i}] must be one of blockip.cones, not {type(cone).__name__}")
        if cone.columns.size and not 0 <= cone.columns.min() <= cone.columns.max() < columns:
            outside = cone.columns[(cone.columns < 0) | (cone.columns >= columns)][0]
            raise InputError(f"cones[{i}] has column {outside}, but there are {columns} columns")
    return tuple(cone.over(cone.columns.copy()) for cone in cones if len(cone))


def merged(cones: Iterable[Cone]) -> Cones:
    """The same cones, with one object for each kind and size."""
    alike: dict[tuple[int, int], list[Cone]] = {}
    for cone in cones:
        alike.setdefault((cone.KIND, cone.size), []).append(cone)
    return tuple(
        some[0].over(
            np.concatenate([cone.columns for cone in some]),
            np.concatenate([cone.alpha for cone in some]),
        )
        for _, some in sorted(alike.items())
    )


def cone_note(cones: Cones) -> str:
    """For a repr: ``, 3 cones``, or nothing."""
    count = sum(map(len, cones))
    return f", {count} cone{'s' * (count > 1)}" if count else ""


def no_cones(cones: Cones, what: str) -> None:
    """Raise where a cone would otherwise be dropped without a word."""
    if cones:
        raise InputError(f"{what} takes no cones, but this problem has {cones[0]!r}")
