"""The lines of a CBF file, taken in order, as words or as tables of numbers."""

from __future__ import annotations

import numpy as np

from blockip.model.errors import InputError
from blockip.model.types import Floats, Ints

#: A longer count than this is no count that a file could bear out.
MOST_DIGITS = 18


def shown(word: bytes) -> str:
    """A piece of the file, for a message."""
    return repr(word[:40].decode(errors="replace"))


def _number(word: bytes) -> float:
    try:
        return np.nan if b"_" in word else float(word)
    except ValueError:
        return np.nan


class CbfLines:
    """Blank lines and comments are passed over. Errors name the line last taken."""

    def __init__(self, path: str, text: bytes) -> None:
        self.path, self._next = path, 0
        every = [line.partition(b"#")[0].strip() for line in text.split(b"\n")]
        self._numbers = np.flatnonzero(np.fromiter(map(bool, every), bool, len(every)))
        self._lines = list(filter(None, every))

    def __bool__(self) -> bool:
        return self._next < len(self._lines)

    def error(self, cause: str, back: int = 0) -> InputError:
        """At the last line taken, or so many before it."""
        line = self._numbers[self._next - 1 - back] + 1 if self._next else 1
        return InputError(f"{self.path}, line {line}: {cause}")

    def words(self, count: int, what: str) -> list[bytes]:
        """The next line, which has so many."""
        if not self:
            raise self.error(f"the file ends after this line, before {what}")
        self._next += 1
        line = self._lines[self._next - 1]
        if len(words := line.split()) != count:
            raise self.error(f"expected {what}, not {shown(line)}")
        return words

    def whole(self, word: bytes) -> int:
        """A word of the last line as a count."""
        if not (word.isdigit() and len(word) <= MOST_DIGITS):
            raise self.error(f"expected a whole number, not {shown(word)}")
        return int(word)

    def counts(self, count: int, what: str) -> list[int]:
        """The next line, of so many counts."""
        return [self.whole(word) for word in self.words(count, what)]

    def table(self, count: int, limits: dict[str, int], valued: bool = True) -> tuple[Ints, Floats]:
        """So many lines, each of an index below each limit, and then of a number if `valued`."""
        if count > len(self._lines) - self._next:
            raise self.error(f"{count} lines should follow, but the file ends sooner")
        lines = self._lines[self._next : self._next + count]
        self._next += count

        def refuse(wrong: Ints, cause: str) -> None:
            for at in wrong[:1].tolist():
                raise self.error(f"{shown(lines[at])}: {cause}", count - 1 - at)

        expected = [f"a {name}" for name in limits] + ["a finite number"] * valued
        misfit = f"expected {' and '.join(expected)}"
        lengths = np.fromiter((len(line.split()) for line in lines), np.int64, count)
        refuse(np.flatnonzero(lengths != len(expected)), misfit)
        numbers = np.fromiter(map(_number, b" ".join(lines).split()), float)
        numbers = numbers.reshape(count, len(expected))
        refuse(np.flatnonzero(~np.isfinite(numbers).all(axis=1)), misfit)
        keys = np.zeros(count, np.int64)
        for index, (name, limit) in zip(numbers.T, limits.items(), strict=False):
            known = (index >= 0) & (index < limit) & (index == np.floor(index))
            refuse(np.flatnonzero(~known), f"no such {name}; there are {limit}, counted from 0")
            keys = keys * limit + index.astype(np.int64)
        if limits and valued:
            order = np.argsort(keys, kind="stable")
            refuse(np.sort(order[1:][np.diff(keys[order]) == 0]), "this entry was given before")
        return numbers[:, : len(limits)].astype(np.int64).T, numbers[:, -1]
