"""The reader of .nl files, on a file with every kind of segment, as text and as binary."""

import gzip
import struct

import numpy as np
import pytest

from blockip import InputError
from blockip.io.nl.reader import NlModel

pytestmark = pytest.mark.filterwarnings("error")

INF = np.inf
HEADER = """g3 1 1 0	# problem
 4 3 1 1 1	# vars, constraints, objectives, ranges, eqns
 0 1
 0 0
 0 2 0
 0 0 0 1
 1 0 0 0 1
 5 2
 0 0
 0 0 1 0 0
"""
# Maximise 7 + 2 x0 + 3 x3 - (x0 + 2 x1 + 1) ^ 2 - x1 * x1 / 4.
BODY = (
    "S4 1 scale; 0 2.5; S0 1 priority; 3 1; V4 2 0; 0 1; 1 2; n1; "
    "C0; n0; C1; s2; C2; o2; n3; v2; "
    "O0 1; o54; 3; l7; o16; o5; v4; n2; o1; n0; o3; o2; v1; v1; n4; "
    "d1; 0 1.5; x1; 2 0.5; r; 0 -1 8; 4 6; 2 0.5; b; 3; 0 0 9; 1 5; 2 0; k3; 2; 3; 4; "
    "J0 2; 0 1; 1 -1; J1 2; 0 2.5; 3 1; J2 1; 2 1; G0 2; 0 2; 3 3"
)


def text(body=BODY, header=HEADER):
    return (header + body.replace("; ", "\n") + "\n").encode()


def binary(body=BODY, order="<"):
    """Written from the format's description. tests/cli/test_ampl.py has AMPL's own writer."""
    parts = [
        HEADER.replace("g", "b", 1)
        .replace("0 0 0 1\n", f"0 0 {1 + (order == '>')} 1\n", 1)
        .encode()
    ]
    layout = ""
    for line in body.split("; "):
        letter = line[0] if line[0].isalpha() else ""
        words = line[len(letter) :].split()
        name = words.pop() if letter == "S" else ""
        codes = {"n": "d", "s": "h", "": layout}.get(letter, "iii")
        if not letter and layout == "bound":
            letter, codes = words.pop(0), "dd"
        elif letter:
            layout = {"r": "bound", "b": "bound", "k": "i", "o": "i"}.get(letter, "id")
            layout = "ii" if line.startswith("S0") else layout
        numbers = [
            (float if code == "d" else int)(word) for code, word in zip(codes, words, strict=False)
        ]
        parts.append(letter.encode() + struct.pack(order + codes[: len(words)], *numbers))
        parts += [struct.pack(order + "i", len(name)), name.encode()] * bool(name)
    return b"".join(parts)


@pytest.fixture
def read(tmp_path):
    def model(content):
        (tmp_path / "model.nl").write_bytes(content)
        return NlModel(str(tmp_path / "model")).problem()

    return model


SAME = {
    "text": text(),
    "comments": text(BODY.replace(";", "\t#a b c d;").replace("C0\t", "C0")),
    "CRLF": text().replace(b"\n", b"\r\n"),
    "byte-order mark": text().decode().encode("utf-8-sig"),
    "gzip": gzip.compress(text()),
    "square": text(BODY.replace("o5; v4; n2", "o77; v4")),
    "binary": binary(),
    "big-endian": binary(order=">"),
}


@pytest.mark.parametrize("case", SAME)
def test_each_form_gives_the_problem(read, case):
    problem = read(SAME[case])
    assert (problem.sense, problem.offset, problem.c.tolist()) == ("max", 6, [0, -4, 0, 3])
    assert problem.Q.toarray()[:2, :2].tolist() == [[-2, -4], [-4, -8.5]] and problem.Q.nnz == 4
    assert problem.A.toarray().tolist() == [[1, -1, 0, 0], [2.5, 0, 0, 1], [0, 0, 4, 0]]
    assert (problem.row_lower.tolist(), problem.row_upper.tolist()) == ([-1, 4, 0.5], [8, 4, INF])
    assert (problem.lower.tolist(), problem.upper.tolist()) == ([-INF, 0, -INF, 0], [INF, 9, 5, 1])
    assert problem.integer.tolist() == [False, True, False, True]


BAD = {
    r"constraint _scon\[3\] holds exp": ("o2; n3; v2", "o44; v2"),
    r"constraint _scon\[3\] holds abs": ("o2; n3; v2", "o15; v2"),
    r"constraint _scon\[3\] holds the operator o99": ("o2; n3; v2", "o99; v2"),
    r"constraint _scon\[3\] is quadratic": ("n3; v2", "v1; v2"),
    r"objective _sobj\[1\] holds a power with the exponent 3": ("v4; n2", "v4; n3"),
    "a variable in an exponent": ("v4; n2", "n2; v4"),
    "a division by a variable": ("v1; n4", "v1; v2"),
    "a product of more than two": ("v1; v1", "v1; o77; v1"),
    "the unknown variable v9": ("n3; v2", "n3; v9"),
    "the unknown variable v7": ("1 2; n1", "7 2; n1"),
    "operands are missing": ("n3; v2", "n3"),
    "expected one expression": ("C0; n0", "C0; n0; n1"),
    "special ordered sets": ("priority", "sosno"),
    "logical constraints": ("d1; 0 1.5", "L0; o22; v0; n1"),
    "imported functions": ("S4 1 scale; 0 2.5", "F0"),
    "the number of a variable, a whole number under 4": ("J2 1; 2 1", "J2 1; 4 1"),
    "the number of a constraint": ("C2", "C3"),
    "given twice": ("J2", "J1"),
    "a C segment is missing": ("C0; n0; ", ""),
    "a J segment is missing": ("J2 1; 2 1; ", ""),
    "the r segment is missing": ("r; 0 -1 8; 4 6; 2 0.5; ", ""),
    "constant that is not finite": ("C0; n0", "C0; ninf"),
}


@pytest.mark.parametrize("form", [text, binary])
@pytest.mark.parametrize("message", BAD)
def test_what_is_not_solved_or_is_damaged_is_named(read, form, message):
    old, new = BAD[message]
    assert old in BODY
    with pytest.raises(InputError, match=f"model.nl.*{message}"):
        read(form(BODY.replace(old, new)))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (text(BODY.replace("0 2.5; 3 1; J2", "0 2,5; 3 1; J2")), "line 63: .* has a comma"),
        (text(BODY.replace("4 6", "5 1 2")), "line 48: complementarity"),
        (text(BODY.replace("4 6", "4")), "line 48: these are not the numbers"),
        (text(BODY.replace("J2 1", "J2 2")), "line 65: this segment has not the length"),
        (text(header=HEADER.replace(" 4 3", " 2000000000 3")), "not the length"),
        (text(header=HEADER.replace(" 4 3", " four 3")), "line 2: expected 3 or more counts"),
        (text(header=HEADER.replace(" 1 0 0 0 1", " 3 0 0 0 1")), "line 7: there are more integer"),
        (b"NAME model\n", "line 1: an .nl file starts with g"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_text_names_the_line(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_names_come_from_the_files_beside(read, tmp_path):
    (tmp_path / "model.row").write_text("hours\nbalance\nlimit[north]\nprofit\n")
    with pytest.raises(InputError, match=r"constraint limit\[north\] holds log;"):
        read(text(BODY.replace("o2; n3; v2", "o43; v2")))


def test_a_deep_sum_needs_no_recursion(read):
    problem = read(text(BODY.replace("o2; n3; v2", "o0; v2; " * 5000 + "n0")))
    assert problem.A[2, 2] == 5001


@pytest.mark.parametrize("whole", [text(), binary()], ids=["text", "binary"])
def test_every_cut_is_refused_and_damage_raises_only_input_errors(read, whole):
    for length in range(len(whole)):
        with pytest.raises(InputError):
            read(whole[:length])
    rng, refused = np.random.default_rng(0), 0
    for _ in range(500):
        mutant = bytearray(whole)
        for at in rng.integers(len(whole), size=2):
            mutant[at] = rng.choice(list(b"0123459 \n-.eoVvnCJG#\0\x01\x7f\xff"))
        try:
            read(bytes(mutant))
        except InputError:
            refused += 1
    assert 200 < refused < 500
