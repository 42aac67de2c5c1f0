"""Turn what users pass into checked float arrays and canonical sparse matrices."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array, csc_array, issparse

from blockip.model.errors import InputError
from blockip.model.stack import MatrixStack, positions, union_is_compact
from blockip.model.types import Floats, Mask, MatrixLike, Names

#: A stack, or one matrix a scenario where the patterns are too far apart to stack.
Matrices = MatrixStack | tuple[csc_array, ...]

#: A bound of this magnitude or more is no bound.
INFINITE_BOUND = 1e20
#: Larger coefficients overflow when the iteration squares them.
LARGEST_COEFFICIENT = 1e100
#: Indices inside one block are 32-bit.
LARGEST_INDEX = 2**31 - 2
#: Two numbers that should be equal may differ by some tens of units in their last place.
RELATIVE_ROUNDING = 1e-14
#: Where terms of up to 1e5 cancelled, they differ by an amount that does not shrink with them.
ROUNDING_NEAR_ZERO = 1e-10


def floats(name: str, value: Any) -> Floats:
    """A fresh C-ordered float copy of real numbers."""
    if np.ma.is_masked(value):
        raise InputError(f"{name} has masked entries; fill them first")
    try:
        array = np.asarray(value.toarray() if _is_sparse(value) else value)
        if value is not None and array.dtype.kind in "biufO":
            return np.array(array, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} is not a rectangular array of real numbers: {error}") from None
    kind = "None" if value is None else f"values of type {array.dtype.name}"
    raise InputError(f"{name} must hold real numbers, not {kind}")


def _is_sparse(value: object) -> bool:
    """`issparse` would narrow the type to a base class that has no methods."""
    return issparse(value)


def refuse(name: str, array: Floats, bad: Mask, reason: str) -> None:
    """Raise for the first marked element, naming its index and value."""
    if bad.any():
        index = tuple(int(i) for i in np.argwhere(bad)[0]) if array.ndim else ()
        place = f"{name}[{', '.join(map(str, index))}]" if index else name
        raise InputError(f"{place} is {spelled(array[index])}: {reason}")


def spelled(value: Any) -> str:
    """A number as briefly as tells it from every other."""
    if np.isnan(value):
        return "NaN"
    return f"{value:g}" if float(f"{value:g}") == value else repr(float(value))


_FINITE = f"it must be a finite number of magnitude below {LARGEST_COEFFICIENT:g}"


def coefficients(name: str, value: ArrayLike) -> Floats:
    """Finite numbers."""
    array = floats(name, value)
    refuse(name, array, ~(np.abs(array) < LARGEST_COEFFICIENT), _FINITE)
    return array


def bounds(name: str, value: ArrayLike, absent: float) -> Floats:
    """Lower (`absent` is -inf) or upper (+inf) bounds, with huge ones made infinite."""
    array = floats(name, value)
    refuse(name, array, np.isnan(array), f"use {absent} for no bound")
    signed = array * np.sign(absent)
    refuse(name, array, signed <= -INFINITE_BOUND, f"no value meets it; use {absent} for no bound")
    return np.where(signed >= INFINITE_BOUND, absent, array)


def vector(name: str, array: Floats, size: int, what: str) -> Floats:
    """One value for each of `size` things; a scalar serves all."""
    if array.ndim == 0:
        return np.full(size, array)
    if array.shape != (size,):
        raise InputError(f"{name} has shape {array.shape}; expected ({size},), one for each {what}")
    return array


def integer_mask(value: ArrayLike | None, size: int, what: str) -> Mask | None:
    """Which of `size` columns are integer, or None if none is."""
    if value is None:
        return None
    given = floats("integer", value)
    refuse("integer", given, (given != 0) & (given != 1), "expected True or False for each column")
    mask: Mask = vector("integer", given, size, what) != 0
    return mask if mask.any() else None


def vectors(name: str, array: Floats, size: int, what: str) -> Floats:
    """A (1, size) array when shared or equal in all scenarios, else (scenarios, size)."""
    if array.ndim > 2 or array.shape[-1:] not in ((), (size,)):
        column = "demand[:, None]" + (f" * np.ones({size})" if size != 1 else "")
        hint = f"; for one number in each scenario, write {column} in place of a vector demand"
        raise InputError(
            f"{name} has shape {array.shape}; expected ({size},) or (scenarios, {size}), "
            f"one value for each {what}{hint if array.size in array.shape else ''}"
        )
    return shared_if_equal(array) if array.ndim == 2 else vector(name, array, size, what)[None, :]


def shared_if_equal(array: Floats) -> Floats:
    """The first row alone, if every row is the same."""
    if len(array) > 1 and (array[-1] == array[0]).all() and (array == array[0]).all():
        return array[:1].copy()
    return array


def matrix(name: str, value: MatrixLike) -> csc_array:
    """A fresh canonical CSC matrix of finite floats."""
    if not _is_sparse(value):
        value = floats(name, value)
    elif value.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers, not values of type {value.dtype.name}")
    if value.ndim != 2:
        raise InputError(f"{name} has shape {value.shape}; expected a two-dimensional matrix")
    if max(*value.shape, getattr(value, "nnz", 0)) > LARGEST_INDEX:
        raise InputError(f"{name} has more than {LARGEST_INDEX} rows, columns or entries")
    try:
        result = csc_array(_checked_copy(value) if issparse(value) else value)
    except ValueError as error:
        raise InputError(f"{name} is not a valid sparse matrix: {error}") from None
    result.sum_duplicates()
    bad = np.flatnonzero(~(np.abs(result.data) < LARGEST_COEFFICIENT))
    if bad.size:
        row, column = result.indices[bad[0]], np.searchsorted(result.indptr, bad[0], "right") - 1
        raise InputError(f"{name}[{row}, {column}] is {spelled(result.data[bad[0]])}: {_FINITE}")
    return result


def _checked_copy(value: Any) -> Any:
    """SciPy converts between formats without looking at indices, so look first."""
    copy = value.astype(np.float64, copy=True)
    if hasattr(copy, "check_format"):
        copy.check_format(full_check=True)
    return copy


def is_matrix_sequence(value: MatrixLike) -> bool:
    """Whether `value` holds several matrices rather than the rows of one."""
    if _is_sparse(value) or (isinstance(value, np.ndarray) and value.dtype != object):
        return bool(value.ndim == 3)
    if not isinstance(value, Sequence | np.ndarray) or len(value) == 0:
        return False
    try:
        return bool(issparse(value[0]) or np.ndim(value[0]) == 2)
    except ValueError:
        return True


def matrix_count(value: MatrixLike) -> int:
    """How many matrices a sequence holds; a sparse array has no `len`."""
    return int(value.shape[0]) if _is_sparse(value) else len(value)


def matrix_list(name: str, values: MatrixLike) -> list[csc_array]:
    """Canonical matrices, converting an object that appears many times only once."""
    if _is_sparse(values):
        side_by_side, width = _side_by_side(name, values), values.shape[2]
        return [side_by_side[:, i * width : (i + 1) * width] for i in range(values.shape[0])]
    given = list(values)
    converted: dict[int, csc_array] = {}
    for index, value in enumerate(given):
        if id(value) not in converted:
            converted[id(value)] = matrix(f"{name}[{index}]", value)
    return [converted[id(value)] for value in given]


def _side_by_side(name: str, array: Any) -> csc_array:
    """The matrices of a three-dimensional sparse array, one beside the other."""
    (count, height, width), (which, rows, columns) = array.shape, array.coords
    values = floats(name, array.data)
    bad = np.flatnonzero(~(np.abs(values) < LARGEST_COEFFICIENT))
    for at in bad[:1]:
        place = f"{name}[{which[at]}, {rows[at]}, {columns[at]}]"
        raise InputError(f"{place} is {spelled(values[at])}: {_FINITE}")
    places = (rows, which.astype(np.int64) * width + columns)
    return matrix(name, coo_array((values, places), shape=(height, count * width)))


def _stacked_if_compact(name: str, array: Any) -> MatrixLike:
    """A three-dimensional sparse array as a stack, with no loop over its matrices, if it pays."""
    (count, height, width), joined = array.shape, _side_by_side(name, array)
    which, places = np.divmod(positions(joined), max(height * width, 1))
    union, slots = np.unique(places, return_inverse=True)
    if union.size * count > 2 * joined.nnz:
        return array
    values = np.zeros((count, union.size))
    values[which, slots] = joined.data
    columns, rows = np.divmod(union, max(height, 1))
    return MatrixStack.from_entries((height, width), rows, columns, values)


def matrices(name: str, value: MatrixLike) -> Matrices:
    """One matrix or one for each scenario: a stack, unless the patterns are far apart."""
    if isinstance(value, np.ndarray) and value.ndim == 3:
        dense = coefficients(name, value)
        columns, rows = np.nonzero(dense.any(axis=0).T)
        shape = (dense.shape[1], dense.shape[2])
        value = MatrixStack.from_entries(shape, rows, columns, dense[:, rows, columns])
    elif _is_sparse(value) and value.ndim == 3:
        value = _stacked_if_compact(name, value)
    if isinstance(value, MatrixStack):
        return _checked_stack(name, value)
    if not is_matrix_sequence(value):
        return MatrixStack.of([matrix(name, value)])
    listed = matrix_list(name, value)
    for index, each in enumerate(listed):
        expect_shape(f"{name}[{index}]", each.shape, listed[0].shape, f"as {name}[0]")
    return MatrixStack.of(listed) if union_is_compact(listed) else tuple(listed)


def _checked_stack(name: str, stack: MatrixStack) -> MatrixStack:
    """A stack is not copied, but its arrays may have been edited."""
    values, starts, rows = stack.values, stack.indptr, stack.indices
    if type(values) is not np.ndarray or values.dtype != np.float64:
        values = floats(f"{name}.values", values)
    refuse(f"{name}.values", values, ~(np.abs(values) < LARGEST_COEFFICIENT), _FINITE)
    expect_shape(f"{name}.values", values.shape[1:], rows.shape, "in each row")
    if not (
        starts.shape == (stack.shape[1] + 1,)
        and (starts[0], starts[-1]) == (0, rows.size)
        and (starts[1:] >= starts[:-1]).all()
        and 0 <= rows.min(initial=0) <= rows.max(initial=0) < max(stack.shape[0], 1)
        and (np.diff(stack.columns * np.int64(stack.shape[0]) + rows) > 0).all()
    ):
        raise InputError(f"{name} has a pattern that is out of order or out of range")
    return stack.with_values(shared_if_equal(np.require(values, requirements=("C", "W"))))


def expect_shape(name: str, shape: tuple[int, ...], expected: tuple[int, ...], why: str) -> None:
    """Raise unless the shapes agree."""
    if tuple(shape) != tuple(expected):
        raise InputError(f"{name} has shape {tuple(shape)}; expected {tuple(expected)}, {why}")


def crossed(lower: Floats, upper: Floats) -> Mask:
    """Where a lower bound exceeds its upper bound by more than rounding explains."""
    over = lower > upper
    if over.any():
        low, high = (np.broadcast_to(side, over.shape)[over] for side in (lower, upper))
        over[over] = ~is_rounding(low - high, np.minimum(np.abs(low), np.abs(high)))
    return over


def is_rounding(difference: Floats, size: Floats) -> Mask:
    """Whether a difference between numbers of this size may be only their rounding errors."""
    return np.abs(difference) <= ROUNDING_NEAR_ZERO + RELATIVE_ROUNDING * size


def ordered(
    lower_name: str, lower: Floats, upper_name: str, upper: Floats
) -> tuple[Floats, Floats]:
    """The bounds, made equal where rounding crossed them. The arguments are not changed.

    Any other crossing is refused, since no certificate over rows exists for it.
    """
    over = lower > upper
    if not over.any():
        return lower, upper
    bad = crossed(lower, upper)
    if bad.any():
        index = tuple(np.argwhere(bad)[0])
        low, high = (np.broadcast_to(side, bad.shape)[index] for side in (lower, upper))
        place = ", ".join(map(str, index[1:] if bad.ndim == 2 and len(bad) == 1 else index))
        raise InputError(
            f"{lower_name}[{place}] is {spelled(low)}: it exceeds {upper_name} there, "
            f"which is {spelled(high)}"
        )
    if lower.shape != upper.shape:  # the side that all scenarios share stays shared
        if lower.size < upper.size:
            return lower, np.maximum(lower, upper)
        return np.minimum(lower, upper), upper
    nearest_zero = np.clip(0.0, upper, lower)
    return np.where(over, nearest_zero, lower), np.where(over, nearest_zero, upper)


def names(name: str, value: Sequence[str] | None, size: int, given: bool = True) -> Names:
    """Optional names, one for each thing. Those not newly `given` are dropped if no longer so."""
    if value is None:
        return None
    if not given:
        return tuple(value) if len(value) == size else None
    if isinstance(value, str) or not hasattr(value, "__len__") or len(value) != size:
        raise InputError(f"{name} must be a sequence of {size} names")
    return tuple(map(str, value))


def number(name: str, value: ArrayLike) -> float:
    """One finite number."""
    array = coefficients(name, value)
    expect_shape(name, array.shape, (), "one number")
    return float(array)


def numbers(name: str, value: ArrayLike) -> Floats:
    """The numbers of a vector field, whose name tells whether they are bounds."""
    if name.endswith(("lower", "upper")):
        return bounds(name, value, -np.inf if name.endswith("lower") else np.inf)
    return coefficients(name, value)
