"""Read the sections of an LP file that are about columns: bounds, and lists of integers."""

from typing import NamedTuple

import numpy as np

from blockip._kernels.text.lp_scan import Token
from blockip.io.lp.tokens import Span, Tokens
from blockip.model.types import Floats, Ints


class StatedBounds(NamedTuple):
    """Each statement's column, as a token, and its bounds: NaN for one that it leaves as it is."""

    names: Ints
    lower: Floats
    upper: Floats


def tokens_in(spans: list[Span]) -> Ints:
    """The tokens of some sections."""
    return np.concatenate([np.arange(*span) for span in (*spans, (0, 0))])


def read_bound_statements(tokens: Tokens, spans: list[Span], used: list[Ints]) -> StatedBounds:
    """``[number relation] column [relation number]`` and ``column free``.

    `used` are the tokens that name columns in the objective and the constraints.
    """
    at = tokens_in(spans)
    names = at[tokens.are_bare(at, Token.NAME)]
    is_free, is_value = np.zeros((2, tokens.kinds.size), bool)
    is_value[at] = tokens.are_limits(at)
    endless = names[is_value[names]]
    if endless.size:  # without a sign, inf may be a column
        spellings = tokens.fields.find(np.concatenate(used), endless)
        is_value[endless] = ~np.isin(tokens.fields.find(endless, endless), spellings)
    is_free[names] = tokens.spell(names, ("FREE",)) & ~tokens.opens_line[names]
    is_free[names] &= tokens.are(names - 1, Token.NAME)
    names = names[~is_free[names] & ~is_value[names]]
    left = tokens.are_relations(names - 1) & is_value[names - 2]
    right = tokens.are_relations(names + 1) & is_value[names + 2]
    free = is_free[names + 1] & ~left

    # Every token belongs to exactly one statement, and every statement says something.
    parts = [names[left] - 2, names[left] - 1, names[right] + 1, names[right] + 2, names[free] + 1]
    uses = np.zeros(tokens.kinds.size, np.int8)
    for part in (names[left | right | free], *parts):
        uses[part] += 1
    good = (uses[at] == 1) & (is_value[at] | (tokens.signs[at] == 0))
    if not good.all():
        raise _fault(tokens, int(at[np.argmin(good)]))
    both = names[left & right]
    alike = (tokens.kinds[both - 1] == tokens.kinds[both + 1]) & ~tokens.are(both + 1, Token.EQUAL)
    tokens.fields.refuse(both, ~alike, "two bounds on {} need <= twice or >= twice")

    lower, upper = np.where(free, -np.inf, np.nan), np.where(free, np.inf, np.nan)
    for given, step, not_lower, not_upper in (
        (left, -1, Token.GREATER, Token.LESS),
        (right, 1, Token.LESS, Token.GREATER),
    ):
        for side, other in ((lower, not_lower), (upper, not_upper)):
            chosen = given & ~tokens.are(names + step, other)
            side[chosen] = tokens.limits(names[chosen] + 2 * step)
    return StatedBounds(names, lower, upper)


def _fault(tokens: Tokens, at: int) -> Exception:
    fields = tokens.fields
    line = np.searchsorted(fields.first, at, "right") - 1
    for token in range(at, min(at + 5, fields.first[line] + fields.counts[line])):
        if tokens.kinds[token] == Token.OTHER:
            return tokens.unexpected(token, "a number")
    first = int(fields.first[line])
    found = fields.line_text(first).replace("'", "'" + "-" * bool(tokens.signs[first] < 0), 1)
    return fields.error(
        at, f"expected a bound such as 0 <= x <= 1, x >= -inf or x free, not {found}"
    )


def read_list(tokens: Tokens, spans: list[Span]) -> Ints:
    """The columns, as tokens, of Generals or Binaries."""
    at = tokens_in(spans)
    tokens.expect(at, tokens.are_bare(at, Token.NAME), "a column")
    return at
