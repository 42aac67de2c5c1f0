"""An LP file split into tokens."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from blockip._kernels.text import lp_scan
from blockip._kernels.text.lp_scan import Token
from blockip.io.fields import Fields, LineError, expect_to_fit, shown
from blockip.model.errors import InputError
from blockip.model.types import Floats, Ints, Mask
from blockip.model.validation import INFINITE_BOUND, LARGEST_INDEX

#: The measured peak of reading an LP file, beyond its text, for each token.
BYTES_PER_TOKEN = 64
#: And for each row or column, with its name.
BYTES_PER_NAME = 200
#: Empty tokens at the end, for looking ahead of the last token and back from the first.
PADDING = 4
#: How two tools start their files. Both put blanks around every name, and let names hold operators.
_WRITERS = {
    "Gurobi": re.compile(rb"(\\.*\n){0,3}\\ LP format - for model browsing"),
    "PuLP": re.compile(rb"\\\* \S* \*\\\nM(in|ax)imize\n\S+:\s"),
}

#: The first of some tokens, and the one after the last.
Span = tuple[int, int]


def covered(span: Span, starts: Ints, ends: Ints) -> Mask:
    """For each token of a span, whether it lies in one of some runs, which are in order."""
    lengths = np.diff(np.column_stack([starts, ends]).ravel(), prepend=span[0], append=span[1])
    return np.repeat(np.arange(lengths.size) % 2 == 1, lengths)


@dataclass(frozen=True, eq=False, repr=False)
class Tokens:
    """A file's tokens, which are the fields of `fields`. Methods take tokens by their numbers.

    Attributes
    ----------
    signs : ndarray
        The product of the signs before each token, or 0 if there is none.
    writer : str or None
        The tool by whose rule only blanks end a name.
    words : ndarray
        The names that by any other rule would be several tokens.
    """

    fields: Fields
    kinds: NDArray[np.uint8]
    signs: NDArray[np.int8]
    opens_line: Mask
    count: int
    writer: str | None
    words: Ints

    @classmethod
    def of(cls, path: str, text: bytes) -> Tokens:
        """Split a text as `read_bytes` returns it."""
        text = text if text.endswith(b"\n") else text + b"\n"  # the kernel's loops stop at it
        writer = next((name for name, start in _WRITERS.items() if start.match(text)), None)

        def arrays(size: int) -> tuple[NDArray[Any], ...]:
            return (
                np.full(size, len(text) - 1, np.int64),
                np.zeros(size, np.int64),
                np.full(size, Token.OTHER, np.uint8),
                np.zeros(size, np.int8),
                np.ones(size, np.uint8),
            )

        count = lp_scan.split(text, writer is not None, *arrays(0))
        if count > LARGEST_INDEX:
            raise InputError(f"{path}: it has more than the limit of {LARGEST_INDEX} tokens")
        expect_to_fit(path, len(text) + BYTES_PER_TOKEN * count)
        starts, lengths, kinds, signs, opens = found = arrays(count + PADDING)
        lp_scan.split(text, writer is not None, *found)
        words, first = np.flatnonzero(kinds == Token.WORD), np.flatnonzero(opens[:count])
        kinds[words] = Token.NAME
        fields = Fields(path, text, first, np.diff(first, append=count), starts, lengths)
        return cls(fields, kinds, signs, opens.view(bool), count, writer, words)

    def operators(self, span: Span) -> Ints:
        """The tokens of a span that are neither numbers nor names."""
        return np.flatnonzero(self.kinds[slice(*span)] > int(Token.NAME)) + span[0]

    def are(self, at: Ints, kind: Token) -> Mask:
        """Whether each token is of a kind."""
        found: Mask = self.kinds[at] == int(kind)
        return found

    def are_bare(self, at: Ints, kind: Token) -> Mask:
        """Whether each token is of a kind, and has no sign before it."""
        found: Mask = self.are(at, kind) & (self.signs[at] == 0)
        return found

    def are_relations(self, at: Ints) -> Mask:
        """Whether each token is <=, >= or =, in any spelling."""
        kinds = self.kinds[at]
        return (kinds >= int(Token.LESS)) & (kinds <= int(Token.EQUAL))

    def spell(self, at: Ints, words: Sequence[str]) -> Mask:
        """Whether each token is a name that spells one of some upper-case words, in any case."""
        found = self.are(at, Token.NAME)
        found[found] = self.fields.keywords(at[found], words) >= 0
        return found

    def are_limits(self, at: Ints) -> Mask:
        """Whether each token is a number or the word for infinity."""
        return self.are(at, Token.NUMBER) | self.spell(at, ("INF", "INFINITY"))

    def factors(self, at: Ints) -> Floats:
        """1 or -1 for each token's sign."""
        return np.where(self.signs[at] < 0, -1.0, 1.0)

    def coefficients(self, at: Ints) -> Floats:
        """The signed values of numbers that must be finite."""
        values = self.fields.numbers(at)
        np.negative(values, out=values, where=self.signs[at] < 0)
        return values

    def limits(self, at: Ints) -> Floats:
        """The signed values of bounds or right-hand sides, with huge ones made infinite."""
        values = self.fields.numbers(at, infinite=True)
        return self.factors(at) * np.where(values < INFINITE_BOUND, values, np.inf) + 0.0

    def unexpected(self, at: int, expected: str) -> LineError:
        """The error for a token that cannot stand where it does."""
        word = self.fields.string(at)
        if self.kinds[at] == Token.OTHER and re.match(r"[.\d]", word):
            self.fields.numbers(np.array([at]))  # says what is wrong with the number
        word = {-1: "- ", 0: "", 1: "+ "}[int(self.signs[at])] + word
        word += ":" * bool(self.kinds[at] == Token.LABEL)
        found = shown(word) if at < self.count else "the end of the file"
        after = f" after {shown(self.fields.string(at - 1))}" if at else ""
        return self.fields.error(at, f"expected {expected}{after}, not {found}")

    def expect(self, at: Ints, good: Mask, expected: str) -> None:
        """Refuse the first token that is not marked good."""
        if not good.all():
            raise self.unexpected(int(at[np.argmin(good)]), expected)
