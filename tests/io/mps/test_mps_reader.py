import re

import numpy as np
import pytest
from support.mps import PLANT, assert_same, edited, saved

from blockip import InputError, read_mps

INF = np.inf


@pytest.fixture
def read(tmp_path):
    return lambda content: read_mps(saved(tmp_path, content))


def with_bounds(*lines):
    return PLANT[: PLANT.index(" UP LIM")] + "".join(f" {line}\n" for line in lines) + "ENDATA\n"


def with_section(*lines):
    return edited("ENDATA", "\n ".join(lines) + "\nENDATA")


def test_plain_file(read):
    problem = read(PLANT)
    assert problem.column_names == ("MAKE1", "MAKE2", "BUY")
    assert problem.row_names == ("NEED1", "CAP1", "NEED2", "JOINT")
    assert problem.c.tolist() == [2.5, 3, 9]
    assert problem.A.toarray().tolist() == [[1, 0, 1], [1, 0, 0], [0, 1, 1], [1, 2, 0]]
    assert problem.row_lower.tolist() == [4, -INF, 5, -INF]
    assert problem.row_upper.tolist() == [INF, 3, 7, 10]
    assert (problem.lower.tolist(), problem.upper.tolist()) == ([0, 0.5, 0], [INF, INF, 8])


SAME = {
    "tabs": re.sub(" +", "\t", PLANT),
    "no indent": re.sub("(?m)^ +", "", PLANT),
    "all indented": re.sub("(?m)^", " ", PLANT),
    "lower-case keywords": re.sub(r"(?m)^ ?[A-Z]+", lambda word: word[0].lower(), PLANT),
    "comments and blank lines": PLANT.replace("\n", "  $ note\n\n* 1,5\n  * x\n"),
    "no NAME": PLANT.partition("\n")[2],
    "no set names": re.sub(r"(?m)^    [BR] |LIM", " ", PLANT),
    "set name once": edited("B         NEED2", "          NEED2"),
    "D exponent": edited("2.5", "25d-1"),
    "column in two places": edited(
        "RHS\n", " MAKE2 JOINT 2\nRHS\n", edited("    MAKE2     JOINT                2\n", "")
    ),
    "explicit zero": edited("RHS\n", " BUY CAP1 0\nRHS\n"),
    "further N row": edited(" L  CAP1", " N  X\n L  CAP1", edited("RHS\n", " BUY X 1\nRHS\n")),
    "OBJNAME": edited("ROWS\n", "OBJNAME\n COST\nROWS\n N OTHER\n"),
    "OBJSENSE MIN": edited("ROWS", "OBJSENSE MIN\nROWS"),
    "lazy row": edited(" L  JOINT", "LAZYCONS\n L  JOINT"),
    "lazy row with a level": edited(" L  JOINT", "LAZYCONS 2\n L  JOINT"),
    "two levels": edited(" E  NEED2\n", "LAZYCONS 3\n E  NEED2\n  lazycons 1\n"),
    "$ without a blank": PLANT.replace("\n", "  $note 1\n"),
    "$ on lines of their own": PLANT.replace("\n", "\n$a note\n  $--\n"),
    "$ in place of a second row": edited("JOINT                2", "JOINT 2 $CAP1 5"),
    "text after the end": PLANT + "kind regards\n",
    "equal value repeated": edited("RANGES", " B CAP1 3\nRANGES"),
}


@pytest.mark.parametrize("case", SAME)
@pytest.mark.filterwarnings("error")
def test_other_spellings_give_the_same_problem(read, case):
    assert_same(read(SAME[case]), read(PLANT))


@pytest.mark.parametrize("name", ["M KE1", "\xc5 \xc5 1"])
def test_fixed_columns_keep_blanks_in_names(read, name):
    problem = read(PLANT.replace("MAKE1", name).replace("JOINT", "J  NT").replace("LIM", "L M"))
    assert_same(problem, read(PLANT), names=False)
    assert (problem.column_names[0], problem.row_names[3]) == (name, "J  NT")


def test_names_may_start_with_the_sign_of_a_comment(read):
    text = re.sub(r"\b(NEED2|BUY|LIM|B)\b", r"$\1", PLANT).replace("\n", " $note\n")
    problem = read(text)
    assert_same(problem, read(PLANT), names=False)
    assert (problem.column_names[2], problem.row_names[2]) == ("$BUY", "$NEED2")
    with pytest.raises(InputError, match=r"line 11: row '\$NEDE2' is not in ROWS"):
        read(edited("3   NEED2", "3   $NEDE2", edited("E  NEED2", "E  $NEED2")))


@pytest.mark.parametrize("header", ["OBJSENSE\n MAX", "OBJSENSE MAXIMIZE", "objsense\nmax"])
def test_sense_and_constant(read, header):
    problem = read(edited("ROWS", f"{header}\nROWS", edited("RANGES", " B COST 7\nRANGES")))
    assert (problem.sense, problem.offset, problem.c[0]) == ("max", -7, 2.5)


@pytest.mark.parametrize(
    ("lines", "expected", "warning"),
    [
        (["FX S BUY 2"], (2, 2), None),
        (["FR S BUY"], (-INF, INF), None),
        (["FR S BUY 0"], (-INF, INF), None),
        (["FR BUY 0"], (-INF, INF), None),
        (["MI BUY", "UP BUY -1"], (-INF, -1), None),
        (["UP S BUY -1", "LO S BUY -3"], (-3, -1), None),
        (["UP S BUY 4", "PL S BUY"], (0, INF), None),
        (["LO S BUY -1e30", "UP S BUY Infinity"], (-INF, INF), None),
        (["UP S BUY -1"], (-INF, -1), "line 21.*negative upper bound"),
        (["UP S BUY 1", "UP T BUY 2"], (0, 1), "line 22: set 'T' is ignored"),
        (["BV S BUY"], (0, 1), "1 integer"),
        (["FX S BUY 1", "BV S BUY"], (1, 1), "1 integer"),
        (["LO S BUY 0.30000000000000004", "UP S BUY 0.3"], (0.3, 0.3), None),
        (["UP S BUY -5e-17"], (0, 0), None),
        (["LI S BUY 2", "UI S BUY 5"], (2, 5), "1 integer"),
        (["LO S BUY 2", "SC S BUY 5"], (0, 5), "semi-continuous"),
    ],
)
def test_bounds(read, recwarn, lines, expected, warning):
    problem = read(with_bounds(*lines))
    assert (problem.lower[2], problem.upper[2]) == expected
    assert [bool(re.search(warning, str(w.message))) for w in recwarn] == [True] * bool(warning)


def test_markers_relax_with_one_warning_at_the_caller(read):
    text = edited("COLUMNS\n", "COLUMNS\n M 'MARKER' 'INTORG'\n")
    with pytest.warns(UserWarning, match="2 integer") as caught:
        problem = read(edited("    BUY ", " M 'MARKER' 'INTEND'\n    BUY ", text))
    assert [warning.filename for warning in caught] == [__file__]
    assert problem.upper.tolist() == [1, INF, 8]


@pytest.mark.filterwarnings("error")
def test_given_sense_replaces_the_files(tmp_path):
    assert read_mps(saved(tmp_path, "*SENSE:Maximize\n" + PLANT), sense="max").sense == "max"
    path = saved(tmp_path, edited("ROWS", "OBJSENSE MAX\nROWS"))
    assert read_mps(path, sense="min").sense == "min"
    with pytest.raises(InputError, match="sense is 'up'"):
        read_mps(path, sense="up")


def test_sense_in_a_comment_is_pointed_out(read):
    with pytest.warns(UserWarning, match="OBJSENSE"):
        assert read("*SENSE:Maximize\n" + PLANT).sense == "min"


TRIANGLE = ("MAKE1 MAKE1 4", "MAKE1 BUY -1", "BUY BUY 2")


@pytest.mark.parametrize(
    "text",
    [
        with_section("QUADOBJ", *TRIANGLE),
        with_section("QUADOBJ", "MAKE1 MAKE1 4", "BUY MAKE1 -1 BUY 2"),
        with_section("QMATRIX", *TRIANGLE, "BUY MAKE1 -1"),
        with_section("QSECTION COST", *TRIANGLE),
        with_section("QSECTION COST", *TRIANGLE, "BUY MAKE1 -1"),
        PLANT + "NAME again\nQUADOBJ\n " + "\n ".join(TRIANGLE) + "\nENDATA\n",
    ],
    ids=range(6),
)
def test_quadratic_sections(read, text):
    assert read(text).Q.toarray().tolist() == [[4, 0, -1], [0, 0, 0], [-1, 0, 2]]


def test_triangles_that_differ_only_by_rounding(read):
    with pytest.warns(UserWarning, match="symmetric only up to rounding") as caught:
        problem = read(with_section("QMATRIX", *TRIANGLE, "BUY MAKE1 -1.000001"))
    assert (len(caught), problem.Q[0, 2]) == (1, pytest.approx(-1.0000005, abs=1e-12))


BAD = {
    "line 9: the value '2,5' has a comma": edited("2.5", "2,5"),
    "line 9: the value 'NaN' is not a number": edited("2.5", "NaN"),
    "line 9: the value '1e999' is too large": edited("2.5", "1e999"),
    "line 9: expected a column and": edited("2.5", ""),
    "line 10: row 'CAP_1' is not in ROWS .did you mean 'CAP1'": edited("1     CAP1", "1     CAP_1"),
    "line 15: column 'BUY' has a repeated .* line 13": edited("RHS\n", " BUY COST 1\nRHS\n"),
    "line 18: row 'CAP1' has another right.* 16": edited("RANGES", " B CAP1 4\nRANGES"),
    "line 7: row 'CAP1' is repeated from line 5": edited(" L  JOINT", " L  CAP1"),
    "line 5: unknown row type 'X'": edited(" L  CAP1", " X  CAP1"),
    "line 20: unknown section 'BOUND' .did you mean 'BOUNDS'": edited("BOUNDS", "BOUND"),
    "line 21: unknown bound type": with_bounds("XX S BUY 1"),
    "line 21: bound 'UP' needs a value": with_bounds("UP S BUY"),
    "line 21: column 'buy' is not in COLUMNS .did you mean 'BUY'": with_bounds("UP S buy 1"),
    "line 22: no value of column 'BUY' lies": with_bounds("UP S BUY 1", "LO S BUY 2"),
    "lower bound 1.0000001 and its upper bound 1$": with_bounds("UP S BUY 1", "LO S BUY 1.0000001"),
    "line 3: row 'COST' .* several objectives": edited(" N  COST", " N  COST 2 1 1e-06 0"),
    "line 23: section SCENARIOS: multi": with_section("SCENARIOS 2", "NAME 0", "RHS", "B CAP1 4"),
    "line 23: section PWLNAM": with_section("PWLNAM", "P BUY MAKE1 1 1"),
    "line 21: no value of column": with_bounds("LO S BUY 1e30"),
    "line 22: column 'BUY' has another bound": with_bounds("UP S BUY 1", "UP S BUY 2"),
    "line 18: the objective's constant": edited("RANGES", " B COST inf\nRANGES"),
    "line 16: the right-hand side '1e30' is infinite": edited("     4 ", "  1e30 "),
    "line 22: the file ends without ENDATA": edited("ENDATA\n", ""),
    "line 25: section ROWS comes after ENDATA": PLANT + PLANT,
    "line 2: OBJSENSE takes one word": edited("ROWS", "OBJSENSE\nROWS"),
    "line 3: unknown sense 'UP'": edited("ROWS", "OBJSENSE\n UP\nROWS"),
    "line 23: section SOS": with_section("SOS", "S1 SOS s 1"),
    "'CAP1' is not convex": with_section("QCMATRIX CAP1", "BUY BUY -1"),
    "line 23: QSECTION for 'CAP1'": with_section("QSECTION CAP1", "BUY BUY 1"),
    "line 27: .* mirrors line 25": with_section("QUADOBJ", *TRIANGLE, "BUY MAKE1 -1"),
    "line 25: .* mirror image is 0": with_section("QMATRIX", *TRIANGLE),
    "line 27: .* repeated from line 26": with_section("QUADOBJ", *TRIANGLE, "BUY BUY 1"),
    "not convex.* 'BUY'": with_section("QUADOBJ", "BUY BUY -1"),
    "line 1: expected NAME or ROWS, not 'Minimize'": "Minimize\n obj: x\nEnd\n",
    "only comments": "* nothing\n",
    "no COLUMNS section": "ROWS\n N COST\nENDATA\n",
    "line 21: the value 'x'": edited("  8", "  x", PLANT.replace("JOINT", "J  NT")),
}


@pytest.mark.parametrize("message", BAD)
def test_bad_file_names_line_and_cause(read, message):
    with pytest.raises(InputError, match=f"model.mps.*{message}"):
        read(BAD[message])


def test_every_cut_is_refused(read):
    for length in range(0, len(PLANT) - 1, 3):
        with pytest.raises(InputError):
            read(PLANT[:length])


@pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")
def test_mutations_raise_only_input_errors(read):
    rng, refused = np.random.default_rng(0), 0
    words = re.split(r"(\s+)", with_section("QUADOBJ", *TRIANGLE))
    pool = [*words, "", "inf", "-1e30", "1e308", "'MARKER'", "OBJSENSE", "QMATRIX", "FR", "SC"]
    for _ in range(400):
        mutant = list(words)
        for at in rng.integers(len(words), size=2):
            mutant[at] = pool[rng.integers(len(pool))]
        try:
            read("".join(mutant))
        except InputError:
            refused += 1
    assert 200 < refused < 400
