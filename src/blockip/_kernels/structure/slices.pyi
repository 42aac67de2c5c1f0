from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_I: TypeAlias = NDArray[np.int32]
_F: TypeAlias = NDArray[np.float64]
_H: TypeAlias = NDArray[np.uint64]

def sort_by(keys: _I, count: int) -> tuple[_I, _I]: ...
def row_spans(start: _I, index: _I, labels: _I, rows: int) -> tuple[_I, _I, _I]: ...
def label_keys(start: _I, index: _I, labels: _I, row_lengths: _I, keys: _H) -> None: ...
def row_keys(start: _I, index: _I, place: _I, keys: _H) -> None: ...
def gather(
    start: _I, index: _I, values: _F, columns: _I, row_place: _I, least: int, height: int
) -> tuple[_I, _I, _F] | None: ...
def gather_union(
    start: _I,
    index: _I,
    values: _F,
    columns: _I,
    row_block: _I,
    row_place: _I,
    count: int,
    height: int,
) -> tuple[_I, _I, _F]: ...
