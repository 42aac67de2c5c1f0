import numpy as np
from numpy.typing import NDArray

def sort_entries(
    rows: NDArray[np.int64],
    columns: NDArray[np.int64],
    height: int,
    start: NDArray[np.int32],
    index: NDArray[np.int32],
    order: NDArray[np.int64],
) -> None: ...
