import numpy as np
from numpy.typing import NDArray

class Elimination:
    steps: int
    pivots: NDArray[np.int32]
    folded: NDArray[np.float64]
    taken: NDArray[np.uint8]
    def __init__(
        self,
        shape: tuple[int, int],
        capacity: int,
        width: int,
        bounds: NDArray[np.float64],
        row_bounds: NDArray[np.float64],
        linked_bounds: NDArray[np.float64],
        rows: NDArray[np.bool_],
        columns: NDArray[np.bool_],
        whole: NDArray[np.bool_],
        costs: NDArray[np.float64],
        leeway: object,
        limits: object,
    ) -> None: ...
    def add(
        self,
        indptr: NDArray[np.int32],
        indices: NDArray[np.int32],
        values: NDArray[np.float64],
        top: int,
        left: int,
    ) -> None: ...
    def entries(self) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.float64]]: ...
    def run(self, passes: int) -> None: ...

def restore_columns(factors: object, rhs: NDArray[np.float64], x: NDArray[np.float64]) -> None: ...
def move_costs(
    factors: object, costs: NDArray[np.float64], prices: NDArray[np.float64], cancelled: float
) -> None: ...
def restore_rows(factors: object, costs: NDArray[np.float64], y: NDArray[np.float64]) -> None: ...
