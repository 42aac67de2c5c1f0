from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int32]

TRAIT_COUNT: int

def summarize(
    indptr: Indices,
    indices: Indices,
    data: Floats,
    numbers: Floats,
    is_row: NDArray[np.uint8],
    starts: Indices,
    summary: NDArray[np.uint64],
) -> None: ...
def reorder(
    indptr: Indices,
    indices: Indices,
    data: Floats,
    numbers: Floats,
    is_row: NDArray[np.uint8],
    starts: Indices,
    chosen: Indices,
    place: Indices,
    work: Indices,
    keys: NDArray[np.uint64],
) -> None: ...
def sign(
    indptr: Indices,
    indices: Indices,
    starts: Indices,
    place: Indices,
    signatures: NDArray[np.uint64],
) -> None: ...
