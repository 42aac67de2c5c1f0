import numpy as np
from numpy.typing import NDArray

def split(
    text: bytes, first: NDArray[np.int64], starts: NDArray[np.int64], lengths: NDArray[np.int64]
) -> tuple[int, int]: ...
def match(
    key_text: bytes,
    key_starts: NDArray[np.int64],
    key_lengths: NDArray[np.int64],
    text: bytes,
    starts: NDArray[np.int64],
    lengths: NDArray[np.int64],
    fields: NDArray[np.int64],
    seed: int,
    table: NDArray[np.int32],
    found: NDArray[np.int64],
) -> None: ...
def number_names(
    text: bytes,
    starts: NDArray[np.int64],
    lengths: NDArray[np.int64],
    seed: int,
    table: NDArray[np.int32],
    firsts: NDArray[np.int64],
    numbers: NDArray[np.int64],
) -> int: ...
def strings(text: bytes, starts: NDArray[np.int64], lengths: NDArray[np.int64]) -> list[str]: ...
def keywords(
    text: bytes,
    starts: NDArray[np.int64],
    lengths: NDArray[np.int64],
    fields: NDArray[np.int64],
    word: bytes,
    code: int,
    found: NDArray[np.int64],
) -> None: ...
def numbers(
    text: bytes,
    starts: NDArray[np.int64],
    lengths: NDArray[np.int64],
    fields: NDArray[np.int64],
    values: NDArray[np.float64],
) -> None: ...
