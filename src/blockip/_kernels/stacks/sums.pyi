import numpy as np
from numpy.typing import NDArray

def add_product(
    indptr: NDArray[np.int32],
    indices: NDArray[np.int32],
    values: NDArray[np.float64],
    x: NDArray[np.float64],
    blocks: int,
    out: NDArray[np.float64],
    sizes: NDArray[np.float64],
) -> None: ...
def add_exact_product(
    indptr: NDArray[np.int32],
    indices: NDArray[np.int32],
    values: NDArray[np.float64],
    x: NDArray[np.float64],
    blocks: int,
    out: NDArray[np.float64],
    errors: NDArray[np.float64],
) -> None: ...
def add_transposed_product(
    indptr: NDArray[np.int32],
    indices: NDArray[np.int32],
    values: NDArray[np.float64],
    columns: NDArray[np.int64],
    y: NDArray[np.float64],
    blocks: int,
    out: NDArray[np.float64],
    sizes: NDArray[np.float64],
) -> None: ...
def subtract_transposed_product(
    indptr: NDArray[np.int32],
    indices: NDArray[np.int32],
    values: NDArray[np.float64],
    columns: NDArray[np.int64],
    y: NDArray[np.float64],
    out: NDArray[np.float64],
) -> None: ...
def greatest_products(
    values: NDArray[np.float64],
    factors: NDArray[np.float64],
    starts: NDArray[np.int64],
    out: NDArray[np.float64],
) -> None: ...
def add_to_hashes(values: NDArray[np.float64], hashes: NDArray[np.uint64]) -> None: ...
