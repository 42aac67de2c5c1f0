from collections.abc import Callable, Sequence
from typing import Any

from numpy.typing import NDArray

OPENMP: bool
PROCESSOR: dict[str, bool]

class BoundBatch:
    def __init__(
        self, batch: object, threads: int, border_nodes: int, border_values: int
    ) -> None: ...
    def bind_vectors(self, batch: object) -> None: ...
    def bind_variables(self, arrays: object) -> None: ...

class Sweeper:
    barrier_weight: float
    exchange: NDArray[Any]
    def __init__(
        self,
        tasks: Sequence[Sequence[tuple[BoundBatch, int, int]]],
        helpers: int,
        border_nodes: int,
        schur: NDArray[Any] | None,
        stop_if_asked: Callable[[], None],
    ) -> None: ...
    def totals_with(self, other: Sweeper) -> list[float]: ...
    def regularize(self, regularization: object) -> None: ...
    def run(
        self,
        stages: int,
        border: NDArray[Any],
        first_sent: int,
        iterate: int,
        next_iterate: int,
        **parameters: float,
    ) -> None: ...

def aligned(sizes: list[int]) -> list[NDArray[Any]]: ...
def interleave(source: NDArray[Any], places: NDArray[Any], out: NDArray[Any]) -> None: ...
def deinterleave(source: NDArray[Any], places: NDArray[Any], out: NDArray[Any]) -> None: ...
