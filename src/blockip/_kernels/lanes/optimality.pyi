from typing import Any, TypeAlias

from numpy.typing import NDArray

_A: TypeAlias = NDArray[Any]

def confine(family: object, x: _A, y: _A) -> None: ...
def measure(
    family: object,
    x: _A,
    y: _A,
    z: _A,
    Ax: _A,
    x0: _A,
    y0: _A,
    sums: object,
    floors: object,
    sizes: object,
    is_border: bool,
    kernels: object,
) -> None: ...
