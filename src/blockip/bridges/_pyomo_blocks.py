"""The block structure that a Pyomo model declares."""

from collections.abc import Hashable
from itertools import groupby
from operator import methodcaller
from typing import Any

import numpy as np

from blockip.bridges._pyomo_model import CompiledModel
from blockip.bridges._pyomo_terms import is_kernel
from blockip.model.errors import InputError, needs
from blockip.model.types import Ints

with needs("pyomo"):
    from pyomo.core import Block, Suffix

#: The label of a linking column, and of one that has no label yet.
LINKING, UNLABELLED = -1, -2


def declared_blocks(compiled: CompiledModel) -> Ints | None:
    """Each column's block, negative for none: by the suffix ``block``, else by indexed Blocks."""
    if is_kernel(compiled.model):
        return None
    suffix = compiled.model.component("block")
    if isinstance(suffix, Suffix) and suffix.active and len(suffix):
        return _by_suffix(compiled, suffix)
    members: dict[int, int] = {}
    for component in compiled.model.component_objects(Block, active=True):
        if component.is_indexed() and len(component) > 1:
            members |= {id(block): len(members) + i for i, block in enumerate(component.values())}
    return _by_owner(compiled.variables, members, outermost=True) if members else None


def _by_owner(variables: list[Any], labels: dict[int, int], outermost: bool) -> Ints:
    """Give each variable the label of its component or of a block around it, known by id."""
    found, counts = [], []
    for _, run in groupby(map(methodcaller("parent_component"), variables), id):
        owners = list(run)
        owner, label = owners[0], UNLABELLED
        while owner is not None and (outermost or label == UNLABELLED):
            label, owner = labels.get(id(owner), label), owner.parent_block()
        found.append(label)
        counts.append(len(owners))
    return np.array(found, dtype=np.int64).repeat(counts)


def _by_suffix(compiled: CompiledModel, suffix: Any) -> Ints:
    """A variable's own label comes first, then its block's, then that of its constraints."""
    numbers: dict[Hashable, int] = {None: LINKING}
    labels = {}
    for part, label in suffix.items():
        if not isinstance(label, Hashable):
            raise InputError(f"block[{part.name}] is {label!r}; expected a number, name or tuple")
        labels[id(part)] = numbers.setdefault(label, len(numbers))

    def own(parts: list[Any]) -> Ints:
        return np.array([labels.get(id(part), UNLABELLED) for part in parts], dtype=np.int64)

    rows = own(compiled.constraints).repeat(np.diff(compiled.A.indptr))
    columns, rows = compiled.A.indices[rows >= 0], rows[rows >= 0]
    result = np.full(len(compiled.variables), UNLABELLED)
    result[columns] = rows
    result[columns[result[columns] != rows]] = LINKING
    for stronger in (_by_owner(compiled.variables, labels, False), own(compiled.variables)):
        result = np.where(stronger == UNLABELLED, result, stronger)
    return result
