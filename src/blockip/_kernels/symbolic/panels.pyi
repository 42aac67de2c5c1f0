from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_I: TypeAlias = NDArray[np.int32]

MOST_VALUES: int

class Panels:
    nodes: int
    outer: int
    count: int
    tallest: int
    widest: int
    in_place: bool
    size: int
    front_size: int
    stored_size: int
    rows: _I
    supernode: _I
    segment_start: _I
    front_rows: _I
    front_columns: _I
    def __init__(
        self,
        first: _I,
        row_start: _I,
        below: _I,
        outer: int,
        widest: int,
        stacked: NDArray[np.bool_],
        stores_outer: bool,
        packed: bool,
        in_place: bool,
        segment_size: int,
        front_start: _I,
        front_rows: _I,
        top: int = 0,
    ) -> None: ...
    def slots(self, one: _I, other: _I) -> _I: ...
    def segments(self, first: _I, last: _I, index: _I) -> _I: ...
    def pair_slots(self, first: _I, last: _I, index: _I) -> _I: ...
    def lane_slots(self, nodes: _I, one: _I, other: _I) -> _I: ...
    def clique_maps(self, start: _I, rows: _I) -> tuple[_I, _I, _I]: ...
    def field(self, name: str) -> _I: ...

def front_pattern(start: _I, members: _I, outer: int) -> tuple[_I, _I]: ...
