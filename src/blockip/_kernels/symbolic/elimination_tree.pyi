from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_I: TypeAlias = NDArray[np.int32]

def postorder(start: _I, members: _I, order: _I, parent: _I) -> _I: ...
def count(
    start: _I,
    members: _I,
    order: _I,
    parent: _I,
    outer: int,
    own_counts: _I,
    outer_counts: _I,
    most: int,
) -> int: ...
