"""Read sums of terms: the left sides of constraints, and the objective."""

from typing import NamedTuple

import numpy as np

from blockip._kernels.text.lp_scan import Token
from blockip.io.lp.tokens import Span, Tokens, covered
from blockip.model.types import Floats, Ints, Mask


class LinearTerms(NamedTuple):
    """The token of each term's column and its coefficient; the same for the constants."""

    names: Ints
    coefficients: Floats
    constant_places: Ints
    constants: Floats


class Objective(NamedTuple):
    """The objective's label or -1, its linear terms, and the terms between ``[`` and ``] / 2``."""

    label: int
    linear: LinearTerms
    left: Ints
    right: Ints
    products: Floats


def linear_terms(tokens: Tokens, span: Span, inside: Mask, leading: Ints) -> LinearTerms:
    """The terms among those tokens of a span that are marked `inside` a sum.

    Only the tokens in `leading`, each the first of a sum, may lack a sign.
    """
    start, end = span
    kinds, bare = tokens.kinds[start:end], tokens.signs[start:end] == 0
    bare[leading[leading < end] - start] = False
    is_name, is_number = (inside & (kinds == int(kind)) for kind in (Token.NAME, Token.NUMBER))
    is_star = inside & bare & (kinds == int(Token.TIMES))
    # A coefficient is a number before a name without a sign, perhaps with * between them.
    scales, starred = is_number & _shifted(is_name & bare, -1), np.zeros(end - start, bool)
    if is_star.any():
        starred = is_number & _shifted(is_star, -1) & _shifted(is_name & bare, -2)
    scaled = _shifted(scales, 1) | _shifted(starred, 2)
    bad = inside & ~(((is_name | is_number) & ~bare) | scaled | _shifted(starred, 1))
    if bad.any():
        raise _fault(tokens, start + int(np.argmax(bad)))
    names, alone = np.flatnonzero(is_name), np.flatnonzero(is_number & ~scales & ~starred) + start
    has_number = scaled[names]
    names += start
    values = tokens.factors(names)
    values[has_number] = tokens.coefficients(np.flatnonzero(scales | starred) + start)
    return LinearTerms(names, values, alone, tokens.coefficients(alone))


def _shifted(marks: Mask, steps: int) -> Mask:
    """The marks moved to later tokens, or to earlier ones."""
    margin = np.zeros(2, bool)
    return np.concatenate([margin, marks, margin])[2 - steps : 2 - steps + marks.size]


def _after_coefficient(tokens: Tokens, stars: Ints) -> Mask:
    """Whether each ``*`` stands between a coefficient and its column."""
    between = tokens.are(stars - 1, Token.NUMBER) & tokens.are_bare(stars + 1, Token.NAME)
    return between & tokens.are_bare(stars, Token.TIMES) & ~tokens.are(stars - 2, Token.POWER)


def _fault(tokens: Tokens, at: int) -> Exception:
    if tokens.kinds[at] in (Token.TIMES, Token.POWER) and tokens.kinds[at - 1] == Token.NAME:
        message = "a coefficient comes before its column, and a product goes between [ and ]"
        return tokens.fields.error(at, message)
    if tokens.spell(np.array([at - 1]), ("NAN", "INF", "INFINITY"))[0]:
        tokens.fields.numbers(np.array([at - 1]))  # says what is wrong with the coefficient
    return tokens.unexpected(at, "a term" if tokens.signs[at] else "+ or - and a term")


def read_objective(tokens: Tokens, span: Span) -> Objective:
    """``[label:] terms``, among which any number of ``[ products ] / 2``."""
    start, end = span
    label = start if start < end and tokens.kinds[start] == Token.LABEL else -1
    start += label >= 0
    operators = tokens.operators((start, end))
    message = "expected Subject To before the first constraint, which has {}"
    tokens.fields.refuse(operators, tokens.are_relations(operators), message)
    heads, ends = brackets_among(tokens, operators)
    halved = tokens.are_bare(ends + 1, Token.SLASH) & _are_twos(tokens, ends + 2)
    message = "expected / 2 after {}; programs disagree on what it means without"
    tokens.fields.refuse(ends, ~halved, message)
    tokens.expect(ends, tokens.signs[ends] == 0, "a term")
    tokens.expect(heads, (tokens.signs[heads] != 0) | (heads == start), "+ or -")
    following = ends[ends + 3 < end] + 3
    tokens.expect(following, tokens.signs[following] != 0, "+ or - and a term")

    left, right, products = bracketed_products(tokens, (start, end), heads, ends)
    inside = ~covered((start, end), heads, ends + 3)
    linear = linear_terms(tokens, (start, end), inside, np.array([start]))
    return Objective(label, linear, left, right, products)


def brackets_among(tokens: Tokens, operators: Ints) -> tuple[Ints, Ints]:
    """Each ``[``, and the ``]`` that closes it."""
    brackets = operators[tokens.are(operators, Token.OPEN) | tokens.are(operators, Token.CLOSE)]
    in_turn = tokens.are(brackets, Token.OPEN) == (np.arange(brackets.size) % 2 == 0)
    tokens.expect(brackets, in_turn, "a term")
    if brackets.size % 2:
        raise tokens.fields.error(brackets[-1], "this [ is not closed")
    return brackets[::2], brackets[1::2]


def bracketed_products(
    tokens: Tokens, span: Span, heads: Ints, ends: Ints
) -> tuple[Ints, Ints, Floats]:
    """The products between brackets, each with the sign before its bracket."""
    within = np.flatnonzero(covered(span, heads + 1, ends)) + span[0]
    left, right, products = _products(tokens, within)
    return left, right, products * tokens.factors(heads)[np.searchsorted(heads, left) - 1]


def _are_twos(tokens: Tokens, at: Ints) -> Mask:
    twos = tokens.are_bare(at, Token.NUMBER)
    twos[twos] = tokens.fields.parsed(at[twos]) == 2
    return twos


def _products(tokens: Tokens, at: Ints) -> tuple[Ints, Ints, Floats]:
    """The two columns and the coefficient of each ``a x * y`` or ``a x ^ 2``."""
    operators = at[tokens.are_bare(at, Token.TIMES) | tokens.are_bare(at, Token.POWER)]
    operators = operators[
        ~(tokens.are(operators, Token.TIMES) & _after_coefficient(tokens, operators))
    ]
    left, right, squared = operators - 1, operators + 1, tokens.are(operators, Token.POWER)
    tokens.expect(operators, tokens.are(left, Token.NAME), "a column")
    tokens.expect(right[squared], _are_twos(tokens, right[squared]), "the exponent 2")
    tokens.expect(right[~squared], tokens.are_bare(right[~squared], Token.NAME), "a column")
    number = left - 1 - tokens.are(left - 1, Token.TIMES)
    scaled = (tokens.signs[left] == 0) & tokens.are(number, Token.NUMBER)
    heads = np.where(scaled, number, left)

    # Each term starts where the one before it ends, or after the opening bracket.
    leading = tokens.are(heads - 1, Token.OPEN)
    joined = (heads == np.append(-1, right[:-1] + 1)) & (tokens.signs[heads] != 0)
    tokens.expect(heads, leading | (tokens.signs[heads] != 0), "+ or - and a term")
    followed = tokens.are(right + 1, Token.CLOSE) | np.append(joined[1:], False)[: right.size]
    openers = at[tokens.are(at - 1, Token.OPEN)]
    strays = np.append(right[~followed] + 1, np.setdiff1d(openers, heads))
    if strays.size:
        raise tokens.unexpected(int(strays.min()), "a square or a product of two columns")
    values = tokens.factors(heads)
    values[scaled] = tokens.coefficients(number[scaled])
    return left, np.where(squared, left, right), values
