"""Pyomo's expressions as terms, in the releases from 6.7 on and for both kinds of model."""

from __future__ import annotations

from collections import defaultdict
from typing import Any, NamedTuple

from blockip.bridges._shared import require_release
from blockip.model.errors import needs

with needs("pyomo"):
    from pyomo.version import version

    require_release("Pyomo", version, (6, 7))

    from pyomo.core import SortComponents, Suffix
    from pyomo.core.kernel.block import IBlock
    from pyomo.core.kernel.suffix import import_suffix_generator
    from pyomo.repn import generate_standard_repn, util
    from pyomo.repn.linear import LinearRepnVisitor


def linear_visitor(seen: dict[int, Any]) -> Any:
    """A visitor that puts the variables that it meets in `seen`."""
    order: dict[int, int] = {}
    arguments = {"var_map": seen, "var_order": order, "sorter": SortComponents.ORDERED_INDICES}
    if hasattr(util, "OrderedVarRecorder"):  # from 6.8.1
        arguments = {"var_recorder": util.OrderedVarRecorder(**arguments)}
    return LinearRepnVisitor({}, **arguments)


class Terms(NamedTuple):
    """An expression's coefficients by the ids of its variables, and what is left of it."""

    constant: Any
    linear: dict[int, float]
    quadratic: dict[tuple[int, int], float]
    nonlinear: Any


def quadratic_terms(expression: Any, visitor: Any) -> Terms:
    """Pyomo's quadratic visitor is not used: in 6.7 it loses the factor before a square."""
    terms = visitor.walk_expression(expression)
    if terms.nonlinear is None:
        return Terms(terms.constant, terms.linear, {}, None)
    whole, products = generate_standard_repn(expression), defaultdict[tuple[int, int], float](float)
    for (left, right), value in zip(whole.quadratic_vars, whole.quadratic_coefs, strict=True):
        products[id(left), id(right)] += value
    linear = dict(zip(map(id, whole.linear_vars), whole.linear_coefs, strict=True))
    return Terms(whole.constant, linear, products, whole.nonlinear_expr)


def bounded_body(constraint: Any) -> tuple[float | None, Any, float | None]:
    """A constraint's lower bound, expression and upper bound."""
    if hasattr(constraint, "to_bounded_expression"):  # from 6.8, where it is quicker
        lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
        return lower, body, upper
    return constraint.lb, constraint.body, constraint.ub


def is_kernel(model: Any) -> bool:
    """Whether a model is a block of `pyomo.kernel`."""
    return isinstance(model, IBlock)


def imported(model: Any, name: str) -> Any:
    """The model's import suffix of this name, or None."""
    if is_kernel(model):
        suffixes = import_suffix_generator(model, descend_into=False)
        return next((suffix for suffix in suffixes if suffix.storage_key == name), None)
    suffix = model.component(name)
    return suffix if isinstance(suffix, Suffix) and suffix.import_enabled() else None
