"""Names in an LP file that may be meant otherwise: as a label and a term, or as a group."""

import numpy as np

from blockip._kernels.text.lp_scan import Token
from blockip.io.lp.sections import LpSections
from blockip.io.lp.tokens import Tokens, covered
from blockip.model.types import Ints


def with_labels_parted(tokens: Tokens, sections: LpSections) -> bytes | None:
    """The text with a blank after each label that touches its first term, or None if none does.

    Where only blanks end a name, ``frost:apples`` is one word. At the start of a row it is a label
    and a term, unless the file has a column of that name elsewhere.
    """
    fields, words = tokens.fields, tokens.words
    spans = sorted([sections.objective, *sections.rows, *sections.cuts])
    firsts, ends = np.array(spans, np.int64).T
    begins = np.isin(words, firsts) | (tokens.opens_line[words] & tokens.are_relations(words - 2))
    heads = words[begins & covered((0, tokens.count), firsts, ends)[words]]
    heads = heads[[":" in word for word in fields.strings(heads)]] if heads.size else heads
    if not heads.size:
        return None
    others = np.setdiff1d(np.flatnonzero(tokens.kinds == int(Token.NAME)), heads)
    columns = {name.encode() for name in fields.strings(fields.distinct(others)[0])}
    pieces, done = [], 0
    for head in heads.tolist():
        start, word = int(fields.starts[head]), fields.string(head).encode()
        if word in columns or tokens.signs[head]:
            continue
        # Labels and columns may both hold colons.
        cuts = [at + 1 for at, letter in enumerate(word) if letter == ord(":")]
        cut = next((at for at in cuts if word[at:] in columns), cuts[-1])
        pieces.append(fields.text[done : start + cut])
        # PuLP once wrote a row without terms as "label:0".
        is_empty = word[cut:] == b"0" and tokens.are_relations(np.array([head + 1]))[0]
        done = start + cut + bool(is_empty)
    return b" ".join([*pieces, fields.text[done:]]) if pieces else None


def refuse_groups(tokens: Tokens, sections: LpSections) -> None:
    """Refuse ``2 (x + y)``, which would otherwise be read as the columns ``(x`` and ``y)``.

    ``(x`` is a column if it stands anywhere without a closing name later in the same sum.
    """
    fields = tokens.fields
    if tokens.writer is not None or b"(" not in fields.text:
        return
    text, names = np.frombuffer(fields.text, np.uint8), tokens.kinds == int(Token.NAME)
    openers = _unbalanced(tokens, np.flatnonzero(names & (text[fields.starts] == ord("("))), 1)
    if not openers.size:
        return
    closers = np.append(_unbalanced(tokens, np.flatnonzero(names), -1), tokens.count)
    sums = sorted([sections.objective, *sections.rows, *sections.cuts])
    firsts, ends = np.array(sums, np.int64).T
    stops = np.union1d(np.flatnonzero(tokens.are_relations(np.arange(tokens.count))), ends)
    stops = np.append(stops, tokens.count)
    closed = closers[np.searchsorted(closers, openers)] < stops[np.searchsorted(stops, openers)]
    closed &= covered((0, tokens.count), firsts, ends)[openers]
    groups = openers[closed]
    message = "parentheses do not group terms; multiply them out"
    fields.refuse(groups, fields.find(groups, openers[~closed]) < 0, message)


def _unbalanced(tokens: Tokens, at: Ints, side: int) -> Ints:
    """The names that open more parentheses than they close (`side` 1), or fewer (-1)."""
    firsts, numbers = tokens.fields.distinct(at)
    depths = [name.count("(") - name.count(")") for name in tokens.fields.strings(firsts)]
    found: Ints = at[side * np.array(depths, np.int64)[numbers] > 0]
    return found
