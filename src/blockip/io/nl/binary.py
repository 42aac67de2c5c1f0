"""The body of a binary .nl file as the records of a text one."""

from __future__ import annotations

import struct
from array import array
from math import nan

import numpy as np

from blockip.io.fields import expect_to_fit
from blockip.io.nl.expressions import OPERANDS, SUM
from blockip.io.nl.records import DATA, WIDTH, NlHeader, Records
from blockip.model.errors import InputError

#: The numbers after each letter, in the codes of `struct`.
LAYOUTS = {
    **dict.fromkeys(b"Cdxkov", "i"),
    **dict.fromkeys(b"OJGS", "ii"),
    **dict.fromkeys(b"rb", ""),
    **{ord("V"): "iii", ord("n"): "d", ord("s"): "h", ord("l"): "i"},
}
#: The reals after each kind of bound; a complementarity has two integers.
BOUNDS = dict(zip(b"012345", ("dd", "d", "d", "", "d", "ii"), strict=True))
#: The peak of reading, for each byte of a file that holds nothing but the shortest records.
MEMORY_PER_BYTE = 24


class _Transcript:
    """Records read one by one, and lists of numbers whose places are noted for reading together."""

    def __init__(self, path: str, data: bytes, header: NlHeader) -> None:
        self.path, self.data, self.at, self.count = path, data, header.size, 0
        self.order = ">" if header.big_endian else "<"
        layouts = {*LAYOUTS.values(), *BOUNDS.values(), "B"}
        self._formats = {layout: struct.Struct(self.order + layout) for layout in layouts}
        #: For each record: its number, its first byte, its letter and its numbers.
        self.single = array("d")
        #: For each list, by its layout: its first record, its first byte and its length.
        self.lists = {layout: array("q") for layout in ("i", "ii", "id")}

    def take(self, layout: str) -> tuple[int, ...]:
        form = self._formats[layout]
        self.skip(form.size)
        return form.unpack_from(self.data, self.at - form.size)

    def skip(self, size: int) -> None:
        if not 0 <= size <= len(self.data) - self.at:
            raise InputError(f"{self.path}, byte {self.at}: the file is damaged or was cut off")
        self.at += size

    def add(self, letter: int, start: int, numbers: tuple[int, ...]) -> None:
        self.single.extend((self.count, start, letter, *numbers, nan, nan, nan)[: 3 + WIDTH])
        self.count += 1

    def add_list(self, layout: str, length: int) -> None:
        self.lists[layout].extend((self.count, self.at, length))
        self.skip(length * struct.calcsize("<" + layout))
        self.count += length

    def records(self, suffixes: dict[int, str]) -> Records:
        letters, numbers = np.zeros(self.count, np.uint8), np.full((self.count, WIDTH), nan)
        places, single = (
            np.zeros(self.count, np.int64),
            np.array(self.single).reshape(-1, 3 + WIDTH),
        )
        at = single[:, 0].astype(np.int64)
        places[at], letters[at], numbers[at] = single[:, 1], single[:, 2], single[:, 3:]
        for layout, noted in self.lists.items():
            firsts, starts, lengths = np.array(noted, np.int64).reshape(-1, 3).T
            steps = np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
            at = np.repeat(firsts, lengths) + steps
            places[at] = np.repeat(starts, lengths) + steps * struct.calcsize("<" + layout)
            for position, code in enumerate(layout):
                kind = np.dtype(self.order + {"i": "i4", "d": "f8"}[code])
                size = len(self.data) - kind.itemsize + 1
                at_each_byte = np.ndarray(size, kind, self.data, strides=(1,))
                numbers[at, position] = at_each_byte[places[at] + 4 * position]
        path = self.path
        return Records(letters, numbers, suffixes, lambda at: f"{path}, byte {places[at]}")


def binary_records(path: str, data: bytes, header: NlHeader) -> Records:
    """The records, up to the first that is not solved, whose length is not known."""
    expect_to_fit(path, MEMORY_PER_BYTE * len(data))
    body, suffixes = _Transcript(path, data, header), {}
    while (start := body.at) < len(data):
        (letter,) = body.take("B")
        numbers = body.take(LAYOUTS.get(letter, ""))
        body.add(letter or ord("?"), start, numbers)
        kind = chr(letter)
        if letter not in LAYOUTS or (kind == "o" and numbers[0] not in OPERANDS):
            break
        if kind in "JGV":
            body.add_list("id", numbers[1])
        elif kind in "dxk":
            body.add_list("i" if kind == "k" else "id", numbers[0])
        elif kind == "o" and numbers[0] == SUM:
            body.add_list("i", 1)
        elif kind == "S":
            (length,) = body.take("i")
            body.skip(length)
            suffixes[body.count - 1] = data[body.at - length : body.at].decode(errors="replace")
            body.add_list("id" if numbers[0] & 4 else "ii", numbers[1])
        elif kind in "rb":
            for _ in range(header.rows if kind == "r" else header.columns):
                start, (side,) = body.at, body.take("B")
                body.add(DATA, start, (side - ord("0"), *body.take(BOUNDS.get(side, ""))))
    return body.records(suffixes)
