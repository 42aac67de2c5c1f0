from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

def order(
    start: NDArray[np.int32],
    members: NDArray[np.int32],
    outer_words: int,
    after: NDArray[np.int32],
    stage: NDArray[np.int32],
    result: NDArray[np.int32],
    stop_if_asked: Callable[[], None],
) -> None: ...
