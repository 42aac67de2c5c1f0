import numpy as np
from numpy.typing import NDArray

class Rows:
    def __init__(
        self,
        indptr: NDArray[np.int32],
        indices: NDArray[np.int32],
        values: NDArray[np.float64],
        rows: int,
    ) -> None: ...
    def bind(
        self, lower: NDArray[np.float64], upper: NDArray[np.float64], live: NDArray[np.bool_]
    ) -> None: ...

class Scan:
    def __init__(
        self,
        own: Rows,
        linked: Rows,
        blocks: int,
        live: NDArray[np.bool_],
        eligible: NDArray[np.bool_],
        found: object,
        rounding: float,
    ) -> None: ...
    def allow(self, leeway: object, forgiven_share: float, weak: float) -> None: ...
    def bind(self, row_lower: NDArray[np.float64], row_upper: NDArray[np.float64]) -> None: ...
    def fixed_activity(
        self, rows: NDArray[np.int64], out: NDArray[np.float64], sizes: NDArray[np.float64]
    ) -> None: ...
    def add_linked_locks(self, locks: NDArray[np.uint8]) -> None: ...

def redundant_rows(scan: Scan) -> int: ...
def forcing_rows(scan: Scan) -> int: ...
def singleton_rows(scan: Scan) -> int: ...
def duplicate_rows(scan: Scan, ratios: NDArray[np.float64]) -> int: ...
def fixed_columns(scan: Scan, thin: NDArray[np.float64]) -> int: ...
def dominated_columns(
    scan: Scan, c: NDArray[np.float64], q: NDArray[np.float64], outside_locks: NDArray[np.uint8]
) -> int: ...
def parallel_columns(
    scan: Scan,
    c: NDArray[np.float64],
    q: NDArray[np.float64],
    outside_locks: NDArray[np.uint8],
    indptr: NDArray[np.int32],
    indices: NDArray[np.int32],
    ratios: NDArray[np.float64],
) -> int: ...
