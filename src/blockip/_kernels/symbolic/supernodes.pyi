from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_I: TypeAlias = NDArray[np.int32]

def amalgamate(parent: _I, own: _I, outer: _I, costs: dict[str, float], leader: _I) -> float: ...
def patterns(
    start: _I,
    members: _I,
    leader: _I,
    outer: int,
    order: _I,
    first: _I,
    parent: _I,
    row_start: _I,
    rows: _I,
) -> None: ...
