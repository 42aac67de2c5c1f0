"""Find the sections of an LP file.

Columns may be named like sections (gen, bin, end), and some writers indent nothing. So a keyword
opens a section only at the start of a line, and only where it could not be a column.
"""

import re
from bisect import bisect_left
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from blockip._kernels.text.lp_scan import Token
from blockip.io.fields import LONGEST_SHOWN, nearest, shown
from blockip.io.lp.tokens import Span, Tokens
from blockip.model.errors import InputError
from blockip.model.types import Ints, Sense

_SPELLINGS = {
    "min": "MIN, MINIMIZE, MINIMISE, MINIMUM",
    "max": "MAX, MAXIMIZE, MAXIMISE, MAXIMUM",
    "rows": "SUBJECT TO, SUCH THAT, ST, S.T., ST., S.T",
    "lazy": "LAZY CONSTRAINTS",
    "bounds": "BOUNDS, BOUND",
    "general": "GENERAL, GENERALS, GEN, INTEGER, INTEGERS, INT, INTS",
    "binary": "BINARY, BINARIES, BIN",
    "end": "END",
}
UNSUPPORTED = {
    "semi-continuous columns": "SEMI-CONTINUOUS, SEMI CONTINUOUS, SEMICONTINUOUS, SEMI, SEMIS",
    "special ordered sets": "SOS, SOS1, SOS2",
    "user cuts": "USER CUTS",
    "general constraints": "GENERAL CONSTRAINTS, GENERAL CONSTRAINT, GENCONS, G.C.",
    "piecewise-linear objectives": "PWLOBJ",
    "piecewise-linear constraints": "PWL",
    "multi-scenario models": "SCENARIO",
}
SECTIONS = {
    spelling: section
    for section, spellings in (_SPELLINGS | UNSUPPORTED).items()
    for spelling in spellings.split(", ")
}
OPENERS = tuple(word for word, section in SECTIONS.items() if section in ("min", "max"))
_FIRST_WORDS = tuple({spelling.split()[0]: None for spelling in SECTIONS})
_LISTS = ("general", "binary")


class LpSections(NamedTuple):
    """The objective's sense and tokens, and the tokens of each other kind of section."""

    sense: Sense
    objective: Span
    rows: list[Span]
    bounds: list[Span]
    general: list[Span]
    binary: list[Span]


class _Header(NamedTuple):
    section: str
    start: int
    end: int


def find_lp_sections(tokens: Tokens) -> LpSections:
    """The sections, refusing one that blockip cannot solve and a file that does not end."""
    fields, headers = tokens.fields, list(_headers(tokens))
    spans: dict[str, list[Span]] = {section: [] for section in _SPELLINGS}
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
    if not spans["end"]:
        raise fields.error(tokens.count - 1, "the file ends without End; it was cut off")
    rest = np.arange(spans["end"][0][0], tokens.count)
    fields.refuse(rest, tokens.are_relations(rest), "a constraint or bound comes after End")
    sense: Sense = "max" if spans["max"] else "min"
    rows = sorted(spans["rows"] + spans["lazy"])
    return LpSections(sense, spans[sense][0], rows, *(spans[s] for s in ("bounds", *_LISTS)))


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


def _headers(tokens: Tokens) -> Iterator[_Header]:
    fields, opener = tokens.fields, _opener(tokens)
    yield opener
    found = _candidates(tokens, opener.end)
    starts = np.array([header.start for header in found], np.int64)
    before_free = tokens.spell(starts + 1, ("FREE",)) & ~tokens.opens_line[starts + 1]
    columns = set()
    if before_free.any() or any(header.section in _LISTS for header in found):
        columns = _also_columns(tokens, starts)

    def is_flush(token: int) -> bool:
        return fields.text[int(fields.starts[token]) - 1] == ord("\n")

    # The objective runs up to the constraints, whose header is best known by standing alone.
    openings = [header for header in found if header.section == "rows"]
    rows = max(openings, key=lambda h: (tokens.opens_line[h.end], is_flush(h.start)), default=None)
    current = opener
    for header, freed in zip(found, before_free.tolist(), strict=True):
        start, after, previous = header.start, header.end, tokens.kinds[header.start - 1]
        continued = after == start + 1 and tokens.signs[after] and not tokens.opens_line[after]
        if header is rows:
            opens = True
        elif continued or (freed and start in columns):
            opens = False
        elif current is opener:
            # Only the first term, or a name after its coefficient, has no sign before it.
            is_term = start == opener.end or previous in (Token.LABEL, Token.NUMBER)
            is_indented = is_flush(opener.start) and not is_flush(start)
            opens = not is_term or (rows is None and not is_indented)
        elif current.section in ("rows", "lazy"):
            opens = start == current.end or Token.LESS <= tokens.kinds[start - 2] <= Token.EQUAL
        elif current.section in _LISTS and start in columns and after < tokens.count:
            opens = is_flush(start) and tokens.opens_line[after] and not is_flush(after)
        else:
            opens = True
        if opens:
            yield (current := header)


def _candidates(tokens: Tokens, start: int) -> list[_Header]:
    """The keywords that start a line, and that no operator beside them makes a column."""
    at = tokens.fields.first[tokens.fields.first >= start]
    at = at[tokens.are_bare(at, Token.NAME)]
    at = at[tokens.spell(at, _FIRST_WORDS)]
    beside = np.isin(tokens.kinds[at - 1], (Token.TIMES, Token.POWER, Token.OPEN))
    beside |= np.isin(tokens.kinds[at + 1], (Token.TIMES, Token.POWER, Token.CLOSE))
    beside |= tokens.are_relations(at - 1) | (
        tokens.are_relations(at + 1) & ~tokens.opens_line[at + 1]
    )
    return [header for first in at[~beside].tolist() if (header := _header_at(tokens, first))]


def _opener(tokens: Tokens) -> _Header:
    fields, start = tokens.fields, 0
    if not tokens.count:
        raise InputError(f"{fields.path}: the file holds only comments")
    if fields.string(0).upper() in ("PROBLEM", "PROB"):  # CPLEX's line for the model's name
        start = int(fields.counts[0])
    word = fields.string(start)
    if word.upper() not in OPENERS or tokens.kinds[start] != Token.NAME or tokens.signs[start]:
        hint = nearest(word.title(), ("Minimize", "Maximize")) or "; is this an LP file?"
        if word.upper() in OPENERS or word == "/":
            hint = "; lp_solve's LP format is another one, so convert such a file to MPS"
        raise InputError(f"{tokens.unexpected(start, 'Minimize or Maximize')}{hint}")
    following = int(fields.starts[start + 1])
    if re.compile(rb"multi-objectives?\s", re.IGNORECASE).match(fields.text, following):
        raise fields.error(start, "multi-objectives: several objectives are not supported")
    return _Header(SECTIONS[word.upper()], start, start + 1)


def _header_at(tokens: Tokens, start: int) -> _Header | None:
    """The header that a line's first one or two words spell."""
    first, end = tokens.fields.string(start).upper(), start + 1
    section = SECTIONS.get(first)
    if not tokens.opens_line[end]:
        joint = {-1: "-", 0: " ", 1: "+"}[int(tokens.signs[end])]
        if longer := SECTIONS.get(first + joint + tokens.fields.string(end).upper()):
            section, end = longer, end + 1
    # Gurobi adds a level of laziness.
    if section == "lazy" and not tokens.opens_line[end] and tokens.opens_line[end + 1]:
        end += bool(tokens.kinds[end] == Token.NUMBER)
    return None if section is None else _Header(section, start, end)


def _also_columns(tokens: Tokens, at: Ints) -> set[int]:
    """Those of some tokens whose text is a name at some other place."""
    fields, names = tokens.fields, tokens.kinds == int(Token.NAME)
    names[at] = False
    used = fields.find(np.flatnonzero(names), at)
    return set(at[np.isin(fields.find(at, at), used[used >= 0])].tolist())
