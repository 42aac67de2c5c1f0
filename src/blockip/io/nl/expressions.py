"""The expression trees of an .nl file, multiplied out."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from blockip.io.nl.records import DATA, Records
from blockip.model.memory import memory_limit

PLUS, MINUS, TIMES, DIVIDE, POWER, NEGATE, SUM = 0, 1, 2, 3, 5, 16, 54
CONSTANT_POWER, SQUARE = 76, 77
#: The operators that are read. A sum's count follows it.
OPERANDS = dict.fromkeys((PLUS, MINUS, TIMES, DIVIDE, POWER, CONSTANT_POWER), 2)
OPERANDS |= {NEGATE: 1, SQUARE: 1, SUM: 0}
_NAMES = {
    4: "mod",
    6: "less",
    11: "min max floor ceil abs",
    20: "or and < <= ==",
    28: ">= > !=",
    34: "not if",
    37: "tanh tan sqrt sinh sin log10 log exp cosh cos atanh atan2 atan asinh asin acosh acos",
    55: "div precision round trunc count numberof numberof atleast atmost piecewise-linear if",
    66: "exactly not-atleast not-atmost not-exactly forall exists ==> <==> alldiff not-alldiff",
    78: "c^x",
}
#: The other operators, by their codes.
REFUSED = {
    first + step: name for first, names in _NAMES.items() for step, name in enumerate(names.split())
}
#: The memory of one term in a dictionary.
BYTES_PER_TERM = 200


class ExpressionError(Exception):
    """What is wrong with an expression, at a record."""

    def __init__(self, record: int, reason: str) -> None:
        super().__init__(reason)
        self.record = record


@dataclass(slots=True)
class Polynomial:
    """Coefficients by the columns that they multiply: none, one or two."""

    terms: dict[tuple[int, ...], float] = field(default_factory=dict)

    @property
    def constant(self) -> float | None:
        """The value, if no column is left."""
        return None if any(self.terms) else self.terms.get((), 0.0)

    def add(self, other: Polynomial) -> Polynomial:
        """The sum, which takes the place of the longer one."""
        long, short = (self, other) if len(self.terms) >= len(other.terms) else (other, self)
        for columns, value in short.terms.items():
            long.terms[columns] = long.terms.get(columns, 0.0) + value
        return long

    def scaled(self, factor: float) -> Polynomial:
        """A multiple."""
        return Polynomial({key: factor * value for key, value in self.terms.items() if factor})

    def times(self, other: Polynomial) -> Polynomial:
        """The product."""
        for one, another in ((self, other), (other, self)):
            if (factor := one.constant) is not None:
                return another.scaled(factor)
        if any(len(key) > 1 for key in (*self.terms, *other.terms)):
            raise ValueError("holds a product of more than two variables")
        size = len(self.terms) * len(other.terms)
        if size > 10**6 and BYTES_PER_TERM * size > memory_limit():
            raise ValueError("holds a product with more terms than fit in memory")
        product: dict[tuple[int, ...], float] = {}
        for left, first in self.terms.items():
            for right, second in other.terms.items():
                product[left + right] = product.get(left + right, 0.0) + first * second
        return Polynomial(product)


def expanded(
    records: Records, start: int, end: int, columns: int, defined: Mapping[int, Polynomial]
) -> Polynomial:
    """The expression that some records spell in prefix order. `defined` are the named ones."""
    letters, values = records.letters[start:end].tolist(), records.numbers[start:end, 0].tolist()
    stack: list[Polynomial] = []
    count = None  # of the operands of the sum that comes next
    for at in reversed(range(end - start)):
        letter, value = chr(letters[at]), values[at]
        if math.isnan(value) or (count is None) == (letter == "o" and value == SUM):
            raise ExpressionError(start + at, "is damaged: a number is missing or astray")
        if letters[at] == DATA:
            count = value
        elif letter == "v" and value in defined:
            stack.append(defined[int(value)].scaled(1.0))
        elif letter == "v":
            if not (value.is_integer() and 0 <= value < columns):
                raise ExpressionError(start + at, f"holds the unknown variable v{value:g}")
            stack.append(Polynomial({(int(value),): 1.0}))
        elif letter != "o":
            stack.append(Polynomial({(): value}))
        else:
            wanted, count = OPERANDS[int(value)] if count is None else count, None
            if not (0 <= wanted <= len(stack) and wanted == int(wanted)):
                raise ExpressionError(start + at, "is damaged or cut off: operands are missing")
            try:
                stack.append(_applied(int(value), [stack.pop() for _ in range(int(wanted))]))
            except ValueError as error:
                raise ExpressionError(start + at, str(error)) from None
    if len(stack) != 1 or count is not None:
        raise ExpressionError(start - 1, "is damaged or cut off: expected one expression")
    return stack[0]


def _applied(operator: int, operands: list[Polynomial]) -> Polynomial:
    if operator in (PLUS, SUM):
        total = Polynomial()
        for operand in operands:
            total = total.add(operand)
        return total
    left, right = operands[0], operands[-1]
    if operator == NEGATE:
        return left.scaled(-1.0)
    if operator == MINUS:
        return left.add(right.scaled(-1.0))
    if operator in (TIMES, SQUARE):
        return left.times(right)
    if operator == DIVIDE:
        if not right.constant:
            raise ValueError("holds a division by a variable or by zero")
        return left.scaled(1 / right.constant)
    return _power(left, right.constant)


def _power(base: Polynomial, exponent: float | None) -> Polynomial:
    if exponent is None:
        raise ValueError("holds a variable in an exponent")
    if exponent in (1, 2):
        return base if exponent == 1 else base.times(base)
    if exponent and base.constant is None:
        raise ValueError(f"holds a power with the exponent {exponent:g}")
    try:
        return Polynomial({(): math.pow(base.constant or 0.0, exponent)})
    except (OverflowError, ValueError):
        raise ValueError("holds a power that has no finite value") from None
