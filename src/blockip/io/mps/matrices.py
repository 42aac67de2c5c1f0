"""The sections that hold matrices: COLUMNS, the objective's Hessian and the quadratic rows."""

import numpy as np
from scipy.sparse import csc_array

from blockip.io.fields import Fields, first_repeat, shown
from blockip.io.mps.sections import QUADRATIC, Section, pairs
from blockip.model.convexity import symmetrized
from blockip.model.errors import InputError
from blockip.model.quadratic_rows import Products
from blockip.model.types import Ints, Mask
from blockip.model.validation import spelled


def read_columns(fields: Fields, section: Section, rows: Ints) -> tuple[Ints, csc_array, Mask]:
    """The field that names each column, the matrix over all rows, and the integer columns."""
    first, counts, marked = _without_markers(fields, section)
    data = Section(section.header, section.arguments, first, counts)
    data.expect(fields, (3, 5), "a column and one or two pairs of a row and a value")
    columns, column_of_line = fields.distinct(first)
    integer = np.zeros(columns.size, bool)
    integer[column_of_line[marked]] = True

    lines, names = pairs(first, counts)
    down, across = fields.lookup(names, rows, "row", "ROWS"), column_of_line[lines]
    values = fields.numbers(names + 1)
    matrix = csc_array((values, (down, across)), shape=(rows.size, columns.size))
    if matrix.nnz < values.size and (repeat := first_repeat(across * rows.size + down)):
        later, earlier = repeat
        raise fields.error(
            names[later],
            f"column {shown(fields.string(first[lines[later]]))} has a repeated entry in row "
            f"{shown(fields.string(names[later]))}, first given on line "
            f"{fields.line(names[earlier])}; keep one, or write their sum",
        )
    return columns, matrix, integer


def _without_markers(fields: Fields, section: Section) -> tuple[Ints, Ints, Mask]:
    """The data lines, and which of them stand between integer markers."""
    first, counts = section.first, section.counts
    words = ("'MARKER'", '"MARKER"', "MARKER")
    second_last = first + np.maximum(counts - 2, 0)
    lines = np.flatnonzero((fields.keywords(second_last, words) >= 0) & (counts <= 3))
    lines = lines[np.isnan(fields.parsed(second_last[lines] + 1))]  # a row may be named MARKER
    if not lines.size:
        return first, counts, np.zeros(first.size, bool)
    words_of_kinds = [q + word + q for q in ("'", '"', "") for word in ("INTEND", "INTORG")]
    last = first[lines] + counts[lines] - 1
    kinds = fields.keywords(last, words_of_kinds)
    fields.refuse(last, kinds < 0, "marker {} is not supported; expected INTORG or INTEND")
    is_marker = np.zeros(first.size, bool)
    is_marker[lines] = True
    marked = np.append(False, kinds % 2 == 1)[np.cumsum(is_marker)]
    return first[~is_marker], counts[~is_marker], marked[~is_marker]


def read_products(
    fields: Fields, section: Section | None, rows: Ints, free: Mask, columns: Ints
) -> Products | None:
    """Each entry of a QCMATRIX is a term of its row: both triangles, and no factor of a half."""
    if section is None:
        return None
    owners = fields.lookup(section.arguments, rows, "row", "ROWS")
    fields.refuse(section.arguments, free[owners], "QCMATRIX for {}, which is not a constraint")
    if repeat := first_repeat(owners):
        raise fields.error(section.arguments[repeat[0]], "a second QCMATRIX for this row")
    section.expect(fields, (3, 5), "two columns and a value")
    lines, names = pairs(section.first, section.counts)
    own = owners[np.searchsorted(section.arguments, names) - 1]
    left = fields.lookup(section.first, columns, "column", "COLUMNS")[lines]
    right = fields.lookup(names, columns, "column", "COLUMNS")
    pair = np.unique(left * columns.size + right, return_inverse=True)[1]
    if repeat := first_repeat(pair * rows.size + own):
        message = f"this entry is repeated from line {fields.line(names[repeat[1]])}"
        raise fields.error(names[repeat[0]], f"{message}; keep one, or write their sum")
    return Products(own, left, right, fields.numbers(names + 1))


def read_hessian(
    fields: Fields, sections: dict[str, Section], columns: Ints, objective: str | None
) -> csc_array | None:
    """Q with both triangles. QUADOBJ lists one of them, QMATRIX both, and QSECTION either."""
    present = [name for name in sections if name in QUADRATIC]
    if not present:
        return None
    kind, section = present[0], sections[present[0]]
    if len(present) > 1:
        message = f"section {present[1]} after {kind}; give the quadratic objective once"
        raise fields.error(sections[present[1]].header, message)
    if kind == "QSECTION":
        other = np.array([name != objective for name in fields.strings(section.arguments)], bool)
        message = "QSECTION for {}, which is not the objective: a row's terms go in QCMATRIX"
        fields.refuse(section.arguments, other, message)
    section.expect(fields, (3, 5), "two columns and a value")
    lines, names = pairs(section.first, section.counts)
    across = fields.lookup(section.first, columns, "column", "COLUMNS")[lines]
    down = fields.lookup(names, columns, "column", "COLUMNS")
    values, size = fields.numbers(names + 1), columns.size

    def entry(at: int) -> str:
        pair = (section.first[lines[at]], names[at])
        return "the entry for " + " and ".join(shown(fields.string(field)) for field in pair)

    keys, mirrors = across * size + down, down * size + across
    if repeat := first_repeat(keys):
        message = f"{entry(repeat[0])} is repeated from line {fields.line(names[repeat[1]])}"
        raise fields.error(names[repeat[0]], f"{message}; keep one, or write their sum")
    both = first_repeat(np.minimum(keys, mirrors))
    if both and kind == "QUADOBJ":
        raise fields.error(
            names[both[0]],
            f"{entry(both[0])} mirrors line {fields.line(names[both[1]])}, but QUADOBJ lists one "
            "triangle; remove one of the two, or name the section QMATRIX",
        )
    if not values.any():
        return None
    if not both and kind != "QMATRIX":
        off = down != across
        values = np.append(values, values[off])
        down, across = np.append(down, across[off]), np.append(across, down[off])
        return csc_array((values, (down, across)), shape=(size, size))
    Q = csc_array((values, (down, across)), shape=(size, size))
    try:
        return symmetrized((Q,))[0] if (Q - Q.T).count_nonzero() else Q
    except InputError:
        mirrored = np.ravel(Q[across, down])
        sizes = np.maximum(np.abs(values), np.abs(mirrored))
        at = int(np.argmax(np.abs(values - mirrored) / np.where(sizes, sizes, 1.0)))
        raise fields.error(
            names[at],
            f"{entry(at)} is {spelled(values[at])} but its mirror image is "
            f"{spelled(mirrored[at])}; {kind} lists both triangles of a symmetric matrix, "
            "QUADOBJ one",
        ) from None
