from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Indices: TypeAlias = NDArray[np.int32]

ABSENT: int

def admit(
    indptr: Indices,
    indices: Indices,
    columns: int,
    forest: Indices,
    seen: NDArray[np.int64],
    waiting: Indices,
    limit: int,
    largest: int,
    passes: int,
) -> int: ...
def number(forest: Indices, labels: Indices) -> None: ...
def gather(labels: Indices, cursor: Indices, order: Indices, place: Indices) -> None: ...
def renumbered(
    indptr: Indices, indices: Indices, data: NDArray[np.float64], place: Indices
) -> tuple[Indices, Indices, NDArray[np.float64]]: ...
def count_contacts(
    indptr: Indices,
    indices: Indices,
    block_of: Indices,
    of_vertex: Indices,
    of_block: Indices,
    last_seen: Indices,
) -> None: ...
