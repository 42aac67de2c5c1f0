from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_I: TypeAlias = NDArray[np.int64]
_F: TypeAlias = NDArray[np.float64]

def geometric(
    down: _I, across: _I, logs: _F, count: int, passes: int, complete: Callable[[_F], object]
) -> _F: ...
def ruiz(
    down: _I, across: _I, sizes: _F, factor: _F, passes: int, complete: Callable[[_F], object]
) -> None: ...

class Magnitudes:
    counts: _F
    def __bool__(self) -> bool: ...
    def add(
        self,
        values: _F,
        factors: _F,
        sign: float = ...,
        limit: float = ...,
        beyond: Magnitudes | None = ...,
    ) -> None: ...
    def refresh(self) -> None: ...
    def absorb(self, other: Magnitudes, limit: float) -> bool: ...
    def least(self) -> float: ...
    def typical(self, outlier: float, stray: float, default: float) -> float: ...
