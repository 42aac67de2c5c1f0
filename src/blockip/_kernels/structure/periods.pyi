from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_I: TypeAlias = NDArray[np.int32]
_F: TypeAlias = NDArray[np.float64]

PLAIN: int
WINDOW: int
DIFFERENCE: int
RARE: int

def classify(
    start: _I,
    index: _I,
    values: _F,
    longest: int,
    lower: _F,
    upper: _F,
    row_lower: _F,
    row_upper: _F,
) -> tuple[_I, _I, _I, _I, _I]: ...
def admit(
    start: _I,
    members: _I,
    class_start: _I,
    class_rows: _I,
    classes: _I,
    limit: int,
    forest: _I,
    admitted: NDArray[np.bool_],
) -> None: ...
def walk(one: _I, other: _I, order: _I, chain_start: _I) -> int: ...
def largest_share(start: _I, index: _I, rows: int, longest: int) -> float: ...
