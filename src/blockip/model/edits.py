"""Notice what was changed in a problem after it was built, and check only that again."""

from __future__ import annotations

from collections.abc import Callable, Collection
from copy import copy
from operator import attrgetter, methodcaller
from typing import Any, ClassVar, Self, TypeAlias, TypeVar

import numpy as np
from scipy.sparse import csc_array

from blockip._kernels.stacks.checksum import checksum
from blockip.model.cones import Cone
from blockip.model.errors import InputError, did_you_mean
from blockip.model.stack import MatrixStack

#: For each field, a small value that is equal for equal contents.
Fingerprint: TypeAlias = dict[str, Any]

_CURRENT, _LAST_CHECKED = methodcaller("current_fingerprint"), attrgetter("fingerprint")
#: A problem or stage that lacks one of these would ignore it.
_DATA = frozenset(
    {"c", "A", "lower", "upper", "row_lower", "row_upper", "Q", "Q_diagonal", "integer"}
    | {"probabilities", "sense", "offset", "separable", "cones"}
)


class Editable:
    """An object whose `FIELDS` users can reassign or change in place.

    `fingerprint` is that of the fields when they were last found valid. A subclass sets its fields
    through `assign`, which calls its `validate`.
    """

    FIELDS: ClassVar[tuple[str, ...]] = ()
    fingerprint: Fingerprint = {}  # noqa: RUF012 (replaced, never changed)
    #: The edited object that this one is the valid copy of.
    origin: Self | None = None

    def validate(self, changed: Collection[str]) -> None:
        """Convert and check the `changed` fields, and check the others against them."""

    def assign(self, **fields: Any) -> None:
        """Set and validate some fields."""
        attributes = vars(self)
        before = attributes.copy()
        attributes.update(fields)
        self.validate(fields)
        self.fingerprint = self.fingerprint | {
            name: digest(attributes[name], _LAST_CHECKED)
            for name in self.FIELDS
            if name in fields or name not in before or attributes[name] is not before[name]
        }

    def current_fingerprint(self) -> Fingerprint:
        """The fingerprint of the fields as they are now."""
        attributes = vars(self)
        misplaced = _DATA.intersection(attributes).difference(self.FIELDS)
        # A user's subclass may have attributes of any name.
        if misplaced and "FIELDS" in vars(type(self)):
            raise InputError(
                f"{min(misplaced)} was set on a {type(self).__name__}, which has no such field; "
                f"its fields are {', '.join(self.FIELDS)}"
            )
        return {name: digest(getattr(self, name)) for name in self.FIELDS}


EditableT = TypeVar("EditableT", bound=Editable)


def revalidated(problem: EditableT) -> EditableT:
    """The problem as its constructor would build it from its attributes as they are now.

    That is the problem itself, unless an edit needs converting: a list, say, or a bound of 1e30.
    Then it is a copy, so that the user's arrays stay the problem's own for further edits. Without
    edits this costs a checksum of each array.
    """
    now = problem.current_fingerprint()
    if now == problem.fingerprint:
        return problem
    edited = [name for name in problem.FIELDS if now[name] != problem.fingerprint.get(name)]
    checked = with_values(problem, **{name: getattr(problem, name) for name in edited})
    if checked.fingerprint != now:
        checked.origin = problem if problem.origin is None else problem.origin
        return checked
    derived = vars(checked).keys() - {*problem.FIELDS, "origin"}
    vars(problem).update({name: getattr(checked, name) for name in derived})
    return problem


def with_values(problem: EditableT, **fields: Any) -> EditableT:
    """A copy with some fields replaced, and validated as by the constructor.

    It shares the other arrays with `problem`, which is left as it was and is taken to be valid.
    """
    for name in fields.keys() - problem.FIELDS:
        hint = did_you_mean(name, problem.FIELDS)
        raise InputError(f"a {type(problem).__name__} has no field {name!r}{hint}")
    changed = copy(problem)
    changed.origin = None
    changed.assign(**fields)
    return changed


def digest(value: Any, of_part: Callable[[Any], object] = _CURRENT) -> object:
    """A field's entry in a fingerprint. One of a type that is never stored equals no other."""
    kind = type(value)
    if kind is np.ndarray and value.dtype.kind in "biuf":
        usable = value.flags.carray
        return value.shape, value.dtype, usable, checksum(value if usable else value.tobytes())
    if value is None or kind is float or kind is str:
        return value
    if kind is csc_array or kind is MatrixStack:
        entries = value.data if kind is csc_array else value.values
        return kind, value.shape, digest(value.indptr), digest(value.indices), digest(entries)
    if kind is tuple:
        if not value or isinstance(value[0], str):
            return value
        distinct = {id(item): item for item in value}
        digests = {key: digest(item, of_part) for key, item in distinct.items()}
        return [digests[id(item)] for item in value]
    if isinstance(value, Cone):
        return value.digest
    if isinstance(value, Editable):
        return of_part(value)
    return (kind, value) if kind is int or callable(value) else object()
