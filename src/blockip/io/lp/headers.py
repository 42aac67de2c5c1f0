"""Find the keywords that open the sections of an LP file.

Columns may be named like sections (gen, bin, end), and some writers indent nothing. So a keyword
opens a section only where it could not be a column: at the start of a line that is told by its
neighbours and the layout, and within a line only if no column has that name.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from blockip._kernels.text.lp_scan import Token
from blockip.io.fields import nearest
from blockip.io.lp.tokens import Tokens
from blockip.model.errors import InputError
from blockip.model.types import Ints, Mask

SPELLINGS = {
    "min": "MIN, MINIMIZE, MINIMISE, MINIMUM",
    "max": "MAX, MAXIMIZE, MAXIMISE, MAXIMUM",
    "rows": "SUBJECT TO, SUCH THAT, ST, S.T., ST., S.T",
    "lazy": "LAZY CONSTRAINTS",
    "cuts": "USER CUTS",
    "bounds": "BOUNDS, BOUND",
    "general": "GENERAL, GENERALS, GEN, INTEGER, INTEGERS, INT, INTS",
    "binary": "BINARY, BINARIES, BIN",
    "end": "END",
}
UNSUPPORTED = {
    "semi-continuous columns": "SEMI-CONTINUOUS, SEMI CONTINUOUS, SEMICONTINUOUS, SEMI, SEMIS",
    "special ordered sets": "SOS, SOS1, SOS2",
    "general constraints": "GENERAL CONSTRAINTS, GENERAL CONSTRAINT, GENCONS, G.C.",
    "piecewise-linear objectives": "PWLOBJ",
    "piecewise-linear constraints": "PWL",
    "multi-scenario models": "SCENARIO",
}
SECTIONS = {
    spelling: section
    for section, spellings in (SPELLINGS | UNSUPPORTED).items()
    for spelling in spellings.split(", ")
}
OPENERS = tuple(word for word, section in SECTIONS.items() if section in ("min", "max"))
_FIRST_WORDS = tuple({spelling.split()[0]: None for spelling in SECTIONS})
_ROW_WORDS = tuple(word.split()[0] for word, section in SECTIONS.items() if section == "rows")
_ROWS = ("rows", "lazy", "cuts")
LISTS = ("general", "binary")


class Header(NamedTuple):
    """A section's kind, and the tokens that name it."""

    section: str
    start: int
    end: int


def find_headers(tokens: Tokens) -> Iterator[Header]:
    """The headers in order, from that of the objective."""
    opener = _opener(tokens)
    yield opener
    keywords = _keywords(tokens, opener.end)
    leading = _spelt_headers(tokens, keywords[tokens.opens_line[keywords]])
    inner = _spelt_headers(tokens, _not_terms(tokens, keywords[~tokens.opens_line[keywords]]))
    starts = np.array([header.start for header in leading], np.int64)
    before_free = tokens.spell(starts + 1, ("FREE",)) & ~tokens.opens_line[starts + 1]
    freed, columns, names = set(starts[before_free].tolist()), set(), set()
    if freed or any(header.section in LISTS for header in leading + inner):
        columns = _also_columns(tokens, starts)
    if inner:
        starts = np.array([header.start for header in leading + inner], np.int64)
        names = set(map(tokens.fields.string, _also_columns(tokens, starts)))

    # The objective runs up to the constraints, whose header is best known by standing alone.
    rows = max(
        (header for header in leading if header.section == "rows"),
        key=lambda header: (tokens.opens_line[header.end], _is_flush(tokens, header.start)),
        default=next((h for h in inner if h.section == "rows" and _parts_terms(tokens, h)), None),
    )
    current = opener
    for header in sorted(leading + inner, key=lambda header: header.start):
        start, word = header.start, tokens.fields.string(header.start)
        if start < current.end:
            continue
        if header is rows:
            opens = True
        elif tokens.opens_line[start]:
            opens = not (start in freed and start in columns) and _opens_at_line_start(
                tokens, header, current, rows is not None, start in columns
            )
        else:
            awaited = current is opener and rows is not None
            opens = word not in names and not awaited and _opens_in_line(tokens, header, current)
        if opens:
            yield (current := header)
        else:
            names.add(word)


def _opens_at_line_start(
    tokens: Tokens, header: Header, current: Header, has_rows: bool, is_column: bool
) -> bool:
    start, after = header.start, header.end
    if after == start + 1 and tokens.signs[after] and not tokens.opens_line[after]:
        # A sign continues a sum, except in "Bounds -1 <= x": a row has no column on its right.
        right = np.array([after + 2])
        is_bound = tokens.are_relations(right - 1) & tokens.are(right, Token.NAME)
        if header.section != "bounds" or not (is_bound & ~tokens.are_limits(right))[0]:
            return False
    if current.section in ("min", "max"):
        # Only the first term, or a name after its coefficient, has no sign before it.
        is_term = start == current.end or tokens.kinds[start - 1] in (Token.LABEL, Token.NUMBER)
        is_indented = _is_flush(tokens, current.start) and not _is_flush(tokens, start)
        return not is_term or not (has_rows or is_indented)
    if current.section in _ROWS:
        return start == current.end or bool(tokens.are_relations(np.array([start - 2]))[0])
    if current.section in LISTS and is_column and after < tokens.count:
        alone = _is_flush(tokens, start) and bool(tokens.opens_line[after])
        return alone and not _is_flush(tokens, after)
    return True


def _opens_in_line(tokens: Tokens, header: Header, current: Header) -> bool:
    """Whether the statement before a keyword is complete, and what follows is not its rest."""
    at = np.array([header.start])
    if current.section in ("min", "max"):
        closed = tokens.are(at - 1, Token.NAME) | tokens.are(at - 2, Token.SLASH)
        return header.start > current.end and bool(closed[0])
    if current.section in _ROWS and header.start == current.end:
        return not tokens.signs[header.end]
    if current.section in _ROWS:
        opens_range = at - 3 == current.end
        return bool((_after_right_side(tokens, at) & ~(opens_range & tokens.are_limits(at - 3)))[0])
    is_freed = current.section == "bounds" and tokens.spell(at + 1, ("FREE",))[0]
    return current.section != "end" and not is_freed


def _parts_terms(tokens: Tokens, header: Header) -> bool:
    """Whether a keyword within a line cannot belong to a sum, since no sign stands beside it."""
    before, after = header.start - 1, header.end
    follows = _header_at(tokens, after)
    if after > header.start + 1 or tokens.kinds[before - 1] == Token.SLASH:
        return True
    if tokens.kinds[before] == Token.NAME and tokens.fields.string(before).upper() not in SECTIONS:
        return True
    return not tokens.signs[after] and follows is None


def _is_flush(tokens: Tokens, at: int) -> bool:
    return tokens.fields.text[int(tokens.fields.starts[at]) - 1] == ord("\n")


def _keywords(tokens: Tokens, start: int) -> Ints:
    """The tokens that may start a header, and that no operator beside them makes a column."""
    at = np.flatnonzero((tokens.kinds == int(Token.NAME)) & (tokens.signs == 0))
    at = at[at >= start]
    # In a large file nearly every name is a term: it has a sign or a relation after it.
    at = at[~tokens.are_relations(at + 1) | (tokens.opens_line[at] & tokens.opens_line[at + 1])]
    is_scaled = tokens.are(at - 1, Token.NUMBER) & ~tokens.opens_line[at]
    is_scaled &= ~tokens.are_relations(at - 2) & ~tokens.are(at - 2, Token.SLASH)
    at = at[~is_scaled | (tokens.signs[at + 1] == 0)]
    at = at[tokens.spell(at, _FIRST_WORDS)]
    beside = np.isin(tokens.kinds[at - 1], (Token.TIMES, Token.POWER, Token.OPEN))
    beside |= np.isin(tokens.kinds[at + 1], (Token.TIMES, Token.POWER, Token.CLOSE))
    found: Ints = at[~beside & ~tokens.are_relations(at - 1)]
    return found


def _not_terms(tokens: Tokens, at: Ints) -> Ints:
    """Of some keywords within lines, those that are not plainly the column of a term."""
    ended = _after_right_side(tokens, at) | tokens.are(at - 2, Token.SLASH)
    found: Ints = at[tokens.are(at - 1, Token.NAME) | ended | tokens.spell(at, _ROW_WORDS)]
    return found


def _after_right_side(tokens: Tokens, at: Ints) -> Mask:
    """Whether a relation and a number precede each token, other than those that open a range."""
    opens_row = tokens.opens_line[at - 3] | tokens.are(at - 4, Token.LABEL)
    opens_range = opens_row & tokens.are_limits(at - 3)
    return tokens.are_relations(at - 2) & tokens.are_limits(at - 1) & ~opens_range


def _spelt_headers(tokens: Tokens, at: Ints) -> list[Header]:
    return [header for first in at.tolist() if (header := _header_at(tokens, first))]


def _opener(tokens: Tokens) -> Header:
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
    return Header(SECTIONS[word.upper()], start, start + 1)


def _header_at(tokens: Tokens, start: int) -> Header | None:
    """The header that one or two words spell."""
    first, end = tokens.fields.string(start).upper(), start + 1
    section = SECTIONS.get(first)
    if not tokens.opens_line[end]:
        joint = {-1: "-", 0: " ", 1: "+"}[int(tokens.signs[end])]
        if longer := SECTIONS.get(first + joint + tokens.fields.string(end).upper()):
            section, end = longer, end + 1
    # Gurobi adds a level of laziness.
    if section == "lazy" and not tokens.opens_line[end] and tokens.opens_line[end + 1]:
        end += bool(tokens.kinds[end] == Token.NUMBER)
    return None if section is None else Header(section, start, end)


def _also_columns(tokens: Tokens, at: Ints) -> set[int]:
    """Those of some tokens whose text is a name at some other place."""
    fields, names = tokens.fields, tokens.kinds == int(Token.NAME)
    names[at] = False
    used = fields.find(np.flatnonzero(names), at)
    return set(at[np.isin(fields.find(at, at), used[used >= 0])].tolist())
