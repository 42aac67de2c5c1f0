"""Read the constraints of an LP file."""

from typing import NamedTuple

import numpy as np

from blockip._kernels.text.lp_scan import Token
from blockip.io.bounds import first_unmet, unmet_message
from blockip.io.lp.expressions import bracketed_products, brackets_among, linear_terms
from blockip.io.lp.tokens import Span, Tokens, covered
from blockip.model.quadratic_rows import Products
from blockip.model.types import Floats, Ints
from blockip.model.validation import ordered


class Constraints(NamedTuple):
    """Each row's label (a token or -1), bounds and end among the entries, which follow."""

    labels: Ints
    lower: Floats
    upper: Floats
    ends: Ints
    names: Ints
    values: Floats
    #: With tokens for the columns.
    products: Products


def read_constraints(tokens: Tokens, spans: list[Span]) -> Constraints:
    """Constraints of the form ``[label:] [number relation] terms relation number``."""
    fields, whole = tokens.fields, (0, tokens.count)
    firsts, ends = np.array(spans, np.int64).reshape(-1, 2).T
    inside, at = covered(whole, firsts, ends), tokens.operators(whole)
    at = at[inside[at]]
    fields.refuse(at, tokens.are(at, Token.ARROW), "{}: indicator constraints are not supported")

    # A constraint ends with a number after a relation, before the next line or the next label.
    relations = at[tokens.are_relations(at)]
    tokens.expect(relations, tokens.signs[relations] == 0, "a term")
    closing = tokens.are_limits(relations + 1)
    closing &= tokens.opens_line[relations + 2] | tokens.are(relations + 2, Token.LABEL)
    last, inner = relations[closing], relations[~closing]
    begins = np.zeros(tokens.kinds.size, bool)
    begins[last + 2] = begins[firsts] = True
    starts = np.flatnonzero(begins[: tokens.count] & inside)
    labelled = tokens.are_bare(starts, Token.LABEL)
    bodies = starts + labelled

    ranged = np.searchsorted(starts, inner, "right") - 1
    opening = (inner == bodies[ranged] + 1) & tokens.are_limits(inner - 1)
    labels = at[tokens.are(at, Token.LABEL) & ~(begins[at] & (tokens.signs[at] == 0))]
    if not opening.all() and not (labels < inner[np.argmin(opening)]).any():
        raise _no_right_side(tokens, int(inner[np.argmin(opening)]))
    if labels.size:
        raise tokens.unexpected(int(labels[0]), "a relation and a right-hand side")
    bodies[ranged] += 2
    inside[np.concatenate([starts[labelled], inner - 1, inner, last, last + 1])] = False
    heads, closers = brackets_among(tokens, at)
    left, right, products = heads, heads, np.zeros(0)
    if heads.size:
        tokens.expect(heads, (tokens.signs[heads] != 0) | np.isin(heads, bodies), "+ or -")
        tokens.expect(closers, tokens.signs[closers] == 0, "a term")
        left, right, products = bracketed_products(tokens, whole, heads, closers)
        inside &= ~covered(whole, heads, closers + 1)
    terms = linear_terms(tokens, whole, inside, bodies)
    for start, end in spans:
        if end > start and not (begins[end] and tokens.are_relations(np.array([end - 2]))[0]):
            raise tokens.unexpected(end, "a relation and a right-hand side")
    if tokens.writer is not None:
        message = f"{{}} stands alone, which {tokens.writer} writes only for a column of that name"
        fields.refuse(terms.constant_places, terms.constant_places >= 0, message + "; rename it")

    lower, upper = _row_bounds(tokens, last, inner, ranged)
    if (row := first_unmet(lower, upper)) is not None:
        raise fields.error(last[row], unmet_message("this row", lower[row], upper[row]))
    shifts = np.bincount(np.searchsorted(last, terms.constant_places), terms.constants, last.size)
    lower, upper = (side - shifts for side in ordered("lower", lower, "upper", upper))
    labels = np.where(labelled, starts, -1)
    quadratic = Products(np.searchsorted(last, left), left, right, products)
    ends = np.searchsorted(terms.names, last)
    return Constraints(labels, lower, upper, ends, terms.names, terms.coefficients, quadratic)


def _no_right_side(tokens: Tokens, relation: int) -> Exception:
    if tokens.are_limits(np.array([relation + 1]))[0]:
        return tokens.unexpected(relation + 2, "the end of the constraint's line")
    return tokens.unexpected(relation + 1, "a number as the right-hand side")


def _row_bounds(tokens: Tokens, last: Ints, inner: Ints, ranged: Ints) -> tuple[Floats, Floats]:
    sides, kinds = tokens.limits(last + 1), tokens.kinds[last]
    lower = np.where(kinds == Token.LESS, -np.inf, sides)
    upper = np.where(kinds == Token.GREATER, np.inf, sides)
    alike = (tokens.kinds[inner] == kinds[ranged]) & (kinds[ranged] != Token.EQUAL)
    message = (
        "a range has <= twice or >= twice, and any other constraint has its number on the right"
    )
    tokens.fields.refuse(inner, ~alike, message)
    rising, others = kinds[ranged] == Token.LESS, tokens.limits(inner - 1)
    lower[ranged[rising]], upper[ranged[~rising]] = others[rising], others[~rising]
    return lower, upper
