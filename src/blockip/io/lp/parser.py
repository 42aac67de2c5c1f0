"""Parse an LP file into the terms of an MPS file."""

import re

import numpy as np
from scipy.sparse import csc_array, csr_array

from blockip.io.bounds import first_unmet, unmet_message
from blockip.io.fields import LineError, expect_to_fit, shown
from blockip.io.lp.columns import StatedBounds, read_bound_statements, read_list
from blockip.io.lp.expressions import Objective, read_objective
from blockip.io.lp.headers import OPENERS
from blockip.io.lp.names import refuse_groups, with_labels_parted
from blockip.io.lp.rows import read_constraints
from blockip.io.lp.sections import LpSections, find_lp_sections, misspelt_header
from blockip.io.lp.tokens import BYTES_PER_NAME, BYTES_PER_TOKEN, Tokens
from blockip.io.mps.model import MpsModel, row_terms
from blockip.io.reading import Reading
from blockip.model.errors import InputError, warn
from blockip.model.names import unused
from blockip.model.quadratic_rows import Products
from blockip.model.types import Floats, Ints, Mask

_START = re.compile(rb"\s*(\\|(%s)(?![\w.]))" % "|".join((*OPENERS, "PROBLEM")).encode(), re.I)


def starts_like_lp(text: bytes) -> bool:
    """Whether a text opens with an LP file's comment or objective, as no MPS file does."""
    return bool(_START.match(text))


def parse_lp(path: str, text: bytes, reading: Reading) -> MpsModel:
    """The model in a text as `read_bytes` returns it, with the objective as its first row."""
    tokens, notes = Tokens.of(path, text), list[str]()
    sections = find_lp_sections(tokens)
    if tokens.words.size and (parted := with_labels_parted(tokens, sections)):
        tokens = Tokens.of(path, parted)
        sections = find_lp_sections(tokens)
    try:
        refuse_groups(tokens, sections)
        model = _parsed(tokens, sections, reading, notes)
    except LineError as error:
        raise InputError(f"{error}{misspelt_header(tokens, error.line)}") from None
    if sections.unended:
        raise sections.unended
    for note in notes:
        warn(note)
    return model


def _parsed(tokens: Tokens, sections: LpSections, reading: Reading, notes: list[str]) -> MpsModel:
    fields = tokens.fields
    objective = read_objective(tokens, sections.objective)
    rows = read_constraints(tokens, sections.rows)
    if sections.cuts and (cuts := read_constraints(tokens, sections.cuts).labels.size):
        notes.append(f"{fields.path}: user cuts are no part of the model; {cuts} left out")
    places = (objective.linear.names, objective.left, objective.right)
    used = [np.sort(np.concatenate(places), kind="stable"), rows.names]
    products = rows.products
    if products.rows.size:
        used[1] = np.unique(np.concatenate([rows.names, products.left, products.right]))
    stated = read_bound_statements(tokens, sections.bounds, used)
    general, binary = read_list(tokens, sections.general), read_list(tokens, sections.binary)

    # Columns are numbered in order of first appearance.
    parts = [*used, stated.names, general, binary]
    columns, numbers = fields.distinct(np.concatenate(parts))
    in_objective, in_rows, bounded, *listed = np.split(
        numbers, np.cumsum([p.size for p in parts])[:-1]
    )
    costs, left, right = (in_objective[np.searchsorted(parts[0], at)] for at in places)
    needed = BYTES_PER_TOKEN * tokens.count + BYTES_PER_NAME * (columns.size + rows.labels.size)
    expect_to_fit(fields.path, len(fields.text) + needed)
    column_names = fields.strings(columns)
    in_use = int(max(in_objective.max(initial=-1), in_rows.max(initial=-1))) + 1
    _note_doubtful_names(tokens, columns, column_names, in_use, notes)

    if products.rows.size:
        named = (rows.names, products.left, products.right)
        in_rows, one, other = (in_rows[np.searchsorted(used[1], at)] for at in named)
        products = Products(products.rows + 1, one, other, products.values)
    across = np.concatenate([costs, in_rows], dtype=np.int32)
    row_starts = np.concatenate([[0, costs.size], costs.size + rows.ends], dtype=np.int32)
    values = np.concatenate([objective.linear.coefficients, rows.values])
    matrix = csr_array((values, across, row_starts), (row_starts.size - 1, columns.size)).tocsc()
    matrix.sum_duplicates()
    is_binary, integer = np.zeros((2, columns.size), bool)
    is_binary[listed[1]] = integer[np.concatenate(listed)] = True
    lower, upper = _bounds(tokens, stated, bounded, is_binary)
    types, rhs, ranges, tails = row_terms(rows.lower, rows.upper)
    return MpsModel(
        path=fields.path,
        name="",
        sense=reading.sense or sections.sense,
        row_names=_row_names(tokens, objective.label, rows.labels),
        row_types=np.append("N", types),
        objective=0,
        column_names=column_names,
        matrix=matrix,
        rhs=np.append(-objective.linear.constants.sum(), rhs),
        ranges=np.append(np.nan, ranges),
        range_tails=np.append(0.0, tails),
        lower=lower,
        upper=upper,
        integer=reading.kept(fields.path, integer, notes),
        Q=_hessian(objective, left, right, columns.size),
        products=products if products.rows.size else None,
        rhs_name="",
        ranges_name="",
        bounds_name="",
    )


def _hessian(objective: Objective, left: Ints, right: Ints, size: int) -> csc_array | None:
    """Q of x'Qx / 2: ``[a x * y] / 2`` puts a / 2 on each side of the diagonal."""
    if not objective.products.size:
        return None
    places = (np.maximum(left, right), np.minimum(left, right))
    half = csc_array((objective.products / 2, places), shape=(size, size))
    return csc_array(half + half.T)


def _bounds(
    tokens: Tokens, stated: StatedBounds, columns: Ints, binary: Mask
) -> tuple[Floats, Floats]:
    """The last statement about a bound holds, and a binary column stays within [0, 1]."""
    sides, statements = [], []
    for values, default in ((stated.lower, 0.0), (stated.upper, np.inf)):
        given, last = np.flatnonzero(~np.isnan(values)), np.full(binary.size, -1)
        np.maximum.at(last, columns[given], given)
        sides.append(np.append(values, default)[last])
        statements.append(last)
    lower = np.where(binary, np.maximum(sides[0], 0.0), sides[0])
    upper = np.where(binary, np.minimum(sides[1], 1.0), sides[1])
    if (column := first_unmet(lower, upper)) is not None:
        name = stated.names[max(last[column] for last in statements)]
        what = f"{'binary ' * bool(binary[column])}column {shown(tokens.fields.string(name))}"
        message = unmet_message(what, lower[column], upper[column])
        if statements[0][column] < 0 and not binary[column]:
            message += "; a lower bound is 0 unless it is stated, as in -inf <= x"
        raise tokens.fields.error(name, message)
    return lower, upper


def _row_names(tokens: Tokens, objective: int, labels: Ints) -> tuple[str, ...]:
    labels = np.append(objective, labels)
    names = tokens.fields.strings(labels)  # -1 is an empty token
    if (labels >= 0).all():
        return names
    taken = set(names)
    return tuple(
        name or unused(f"r{row}" if row >= 0 else "OBJ", taken)
        for row, name in enumerate(names, start=-1)
    )


def _note_doubtful_names(
    tokens: Tokens, columns: Ints, names: tuple[str, ...], used: int, notes: list[str]
) -> None:
    """Warn of a name that may be meant otherwise. The first `used` are in rows or the objective."""
    fields = tokens.fields

    def note(column: int, message: str) -> None:
        place = f"{fields.path}, line {fields.line(columns[column])}"
        notes.append(f"{place}: {shown(names[column])} {message}")

    if (joined := np.isin(columns, tokens.words)).any():
        note(int(np.argmax(joined)), f"is read as one name, since {tokens.writer} wrote the file")
    if (numeric := tokens.spell(columns, ("NAN", "INF", "INFINITY"))).any():
        note(int(np.argmax(numeric)), "is read as a column, since a constant must be finite")
    if used < len(names):
        known = {name.upper(): name for name in names[:used]}
        for column in range(used, len(names)):
            if other := known.get(names[column].upper()):
                note(
                    column, f"is in no row and not in the objective (did you mean {shown(other)}?)"
                )
                break
