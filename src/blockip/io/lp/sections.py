"""The sections of an LP file."""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from blockip._kernels.text.lp_scan import Token
from blockip.io.fields import LONGEST_SHOWN, LineError, nearest, shown
from blockip.io.lp.headers import LISTS, SECTIONS, SPELLINGS, UNSUPPORTED, Header, find_headers
from blockip.io.lp.tokens import Span, Tokens
from blockip.model.types import Sense


class LpSections(NamedTuple):
    """The objective's sense and tokens, and the tokens of each other kind of section.

    `unended` is the error of a file in which End opens no section, to be raised if the sections
    have no fault that explains it.
    """

    sense: Sense
    objective: Span
    rows: list[Span]
    cuts: list[Span]
    bounds: list[Span]
    general: list[Span]
    binary: list[Span]
    unended: LineError | None


def find_lp_sections(tokens: Tokens) -> LpSections:
    """The sections, refusing one that blockip cannot solve and a file that does not end."""
    fields, headers = tokens.fields, list(find_headers(tokens))
    unended = None
    if all(header.section != "end" for header in headers):
        last, unended = _swallowed_end(tokens, headers[-1].end)
        headers.append(Header("end", last, last + 1))
    tokens.opens_line[[header.start for header in headers]] = True  # a keyword ends a statement
    spans: dict[str, list[Span]] = {section: [] for section in SPELLINGS}
    for header, end in zip(headers, [*(h.start for h in headers[1:]), tokens.count], strict=True):
        ends = fields.starts[header.end - 1] + fields.lengths[header.end - 1]
        word = fields.text[fields.starts[header.start] : ends][:LONGEST_SHOWN].decode(
            errors="ignore"
        )
        if spans["end"] and header.section != "end":
            raise fields.error(
                header.start, f"section {word} comes after End; give one model a file"
            )
        if header.section in ("min", "max") and header is not headers[0]:
            raise fields.error(header.start, f"{word}: several objectives are not supported")
        if header.section not in UNSUPPORTED:
            spans[header.section].append((header.end, end))
        elif end > header.end:  # HiGHS writes the header of an empty section too
            raise fields.error(header.start, f"section {word}: {header.section} are not supported")
    rest = np.arange(spans["end"][0][0], tokens.count)
    fields.refuse(rest, tokens.are_relations(rest), "a constraint or bound comes after End")
    sense: Sense = "max" if spans["max"] else "min"
    rows = sorted(spans["rows"] + spans["lazy"])
    cuts, bounds, general, binary = (spans[section] for section in ("cuts", "bounds", *LISTS))
    return LpSections(sense, spans[sense][0], rows, cuts, bounds, general, binary, unended)


def _swallowed_end(tokens: Tokens, start: int) -> tuple[int, LineError]:
    """The End that a faulty statement before it took for a column; without one the file is cut."""
    cut_off = tokens.fields.error(tokens.count - 1, "the file ends without End; it was cut off")
    at = np.arange(start, tokens.count)
    ends = at[tokens.spell(at, ("END",))]
    if not ends.size or tokens.are_relations(at[at > ends[-1]]).any():
        raise cut_off
    last = int(ends[-1])
    return last, tokens.unexpected(last, "a term") if tokens.signs[last] else cut_off


def misspelt_header(tokens: Tokens, line: int) -> str:
    """For an error at a line: the section that it, or the line of tokens above, nearly names."""
    fields = tokens.fields
    here = bisect_left(fields.first, line, key=fields.line)
    for at in range(max(here - 1, 0), min(here + 1, fields.first.size)):
        own = fields.first[at] + np.arange(min(fields.counts[at], 3))
        word = " ".join(fields.strings(own))
        is_phrase = own.size <= 2 and tokens.are_bare(own, Token.NAME).all() and len(word) > 4
        hint = nearest(word.title(), map(str.title, SECTIONS))
        if is_phrase and hint and word.upper() not in SECTIONS:
            return f"; {shown(word)} is no section{hint}"
    return ""
