import gzip
import lzma
import re

import numpy as np
import pytest
from support.mps import PLANT, PLANT_DEC, PLANT_LP, assert_same, saved
from support.mps import edited as edited_text

from blockip import InputError, read_lp, read_mps, solve

pytestmark = pytest.mark.filterwarnings("error")

INF = np.inf
GUROBI = "\\ LP format - for model browsing. Use MPS format to capture full model detail.\n"


@pytest.fixture
def read(tmp_path):
    return lambda content, **keywords: read_lp(saved(tmp_path, content, "model.lp"), **keywords)


def edited(old, new, text=PLANT_LP):
    return edited_text(old, new, text)


def with_bounds(*lines):
    return edited(" BUY <= 8\n MAKE2 >= 0.5", "\n".join(lines))


def with_section(*lines):
    return edited("End", "\n ".join(lines) + "\nEnd")


def with_objective(text):
    return edited("9 BUY", f"9 BUY {text}")


SAME = {
    "plain": PLANT_LP,
    "no blanks": re.sub(r"(?m)(?<=.) (?!To)", "", PLANT_LP),
    "no indent": re.sub("(?m)^ +", "", PLANT_LP),
    "all indented": re.sub("(?m)^", "\t", PLANT_LP),
    "a term a line": re.sub(r" (\+|[<>]=(?= \d))", r"\n\1", PLANT_LP),
    "sign at the end of a line": PLANT_LP.replace("+ ", "+\n"),
    "coefficient at the end of a line": edited("2 MAKE2", "2\nMAKE2"),
    "one line": " ".join(PLANT_LP.split()),
    "keywords at the ends of lines": re.sub(r"\n(?=\w)", " ", PLANT_LP),
    "a signed bound after its keyword": edited("Bounds\n", "Bounds -0 <= MAKE1\n"),
    "comments": "\\* title *\\\n" + PLANT_LP.replace("\n", "\\ End\n\n"),
    "short keywords": edited("Minimize\n", "MIN", edited("Subject To\n", "s.t.")),
    "such that": edited("Bounds", "bound", edited("Subject To", "SUCH  THAT")),
    "name of the problem": "Problem plant\n" + PLANT_LP,
    "other relations": PLANT_LP.replace("<=", "=<").replace(">=", ">"),
    "two on a line": edited("\n CAP1:", " CAP1 :"),
    "stars": edited("2.5 MAKE1", "2.5 * MAKE1"),
    "exponents": edited("2.5 MAKE1", "25e-1MAKE1", edited("2 MAKE2", ".2E+1 MAKE2")),
    "several signs": edited("+ 9 BUY", "- -9 BUY"),
    "repeated column": edited("2 MAKE2", "3 MAKE2 - MAKE2 + 0 BUY"),
    "constant on the left": edited("MAKE1 <= 3", "1 + MAKE1 - 3 <= 1"),
    "falling range": edited("5 <= MAKE2 + BUY <= 7", "7 >= MAKE2 + BUY >= +5"),
    "endless range": edited("MAKE1 <= 3", "-inf <= MAKE1 <= 3"),
    "lazy row": edited(" JOINT", "Lazy Constraints 2\n JOINT"),
    "empty sections": with_section("bin\ngen\nsemi\nSOS"),
    "empty brackets": with_objective("+ [ ] / 2"),
    "text after the end": PLANT_LP + "kind regards\n",
    "CRLF and UTF-16": PLANT_LP.replace("\n", "\r\n").encode("utf-16"),
    "gzip": gzip.compress(PLANT_LP.encode()),
    "xz": lzma.compress(PLANT_LP.encode()),
}


@pytest.mark.parametrize("case", SAME)
def test_each_spelling_gives_the_problem_of_the_mps_file(read, tmp_path, case):
    assert_same(read(SAME[case]), read_mps(saved(tmp_path, PLANT)))


def test_blocks_and_a_given_sense(read, tmp_path):
    problem = read(PLANT_LP, dec=saved(tmp_path, PLANT_DEC, "model.dec"), sense="max")
    assert [block.column_names for block in problem.blocks] == [("MAKE1",), ("MAKE2",)]
    assert problem.sense == "max"


def test_constants_and_rows_without_labels_or_terms(read):
    problem = read("max\n 3 + x - 0.5\nst\n x >= -1\n r0: >= -2\n - x == 2\n x <= 1e30\nend")
    assert (problem.sense, problem.offset) == ("max", 2.5)
    assert problem.row_names == ("r0_", "r0", "r2", "r3")
    assert problem.A.toarray().ravel().tolist() == [1, 0, -1, 1]
    assert problem.row_lower.tolist() == [-1, -2, 2, -INF]
    assert problem.row_upper.tolist() == [INF, INF, 2, INF]


def test_a_range_keeps_both_its_ends_exactly(read):
    problem = read("min\nst\n -0.1 <= x <= 1e-20\n 0.30000000000000004 <= x <= 0.3\nend")
    assert (problem.row_lower.tolist(), problem.row_upper.tolist()) == ([-0.1, 0.3], [1e-20, 0.3])


@pytest.mark.parametrize(
    "text",
    [
        "+ [ 4 MAKE1 ^ 2 - 2 MAKE1 * BUY + 2 BUY ^2 ] / 2",
        "+[4MAKE1^2-BUY*MAKE1-MAKE1*BUY+2*BUY*BUY]/2",
        "- [ - 4 MAKE1 ^2 + 2 BUY * MAKE1 ] / 2.0 + 0 BUY\n + [\n+2 BUY ^ 2\n] / 2",
    ],
)
def test_quadratic_objective(read, text):
    problem = read(with_objective(text))
    assert problem.Q.toarray().tolist() == [[4, 0, -1], [0, 0, 0], [-1, 0, 2]]
    assert problem.c.tolist() == [2.5, 3, 9]


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        (["BUY = -2"], (-2, -2)),
        (["2 = BUY"], (2, 2)),
        (["BUY Free"], (-INF, INF)),
        (["BUY free", "BUY <= -1"], (-INF, -1)),
        (["-Infinity <= BUY <= +INF"], (-INF, INF)),
        (["-1e30 <= BUY <= inf"], (-INF, INF)),
        (["5 >= BUY >= - 2"], (-2, 5)),
        (["5 >= BUY", "1 <= BUY"], (1, 5)),
        (["BUY <= 1", "BUY <= 2"], (0, 2)),
        (["0.30000000000000004 <= BUY <= 0.3"], (0.3, 0.3)),
        (["Binaries", "BUY"], (0, 1)),
        (["BUY free", "Binaries", "BUY"], (0, 1)),
        (["BUY = 1", "Binaries", "BUY"], (1, 1)),
        (["Generals", "BUY"], (0, INF)),
    ],
)
def test_bounds(read, lines, expected):
    problem = read(with_bounds(*lines), integers=True)
    assert (problem.lower[2], problem.upper[2]) == expected


NAMES = ["x[1,-2]", "x(a-b)#3", "t(2030-01-0100:00)", "p{a+b}", "e1", "a.b/c", "\xe9_$'!", "(1,2)"]
NAMES += ["(x", "x)", "{x", ";x"]
KEYWORDS = ["gen", "bin", "end", "st", "min", "max", "free", "bounds", "sos", "semi", "int"]
LAYOUTS = {
    "indented": "Minimize\n o: 2 a + @\nSubject To\n @: @ - a >= 1\n @ + a >= 2\n"
    "Bounds\n @ <= 4\n a free\nGenerals\n @\nEnd",
    "flush": "min\n@ + 2 a\nst\n@:\n@\n-a >= 1\n@ + a >= 2\n"
    "bounds\na free\n0 <= @ <= 4\ngenerals\n@\nend",
    "wrapped": "min\n o:\n @\n + 2 a\ns.t.\n @: 1\n @\n - a >= 1\n a + @ >= 2\n"
    "bounds\n @ free\n -inf <= a\n 4 >= @ >= 0\ngeneral @\nend",
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("name", NAMES + KEYWORDS)
def test_names(read, layout, name):
    problem = read(LAYOUTS[layout].replace("@", name), integers=True)
    assert (sorted(problem.column_names), problem.row_names[0]) == (sorted(["a", name]), name)
    own = problem.column_names.index(name)
    assert (problem.c[own], problem.lower[own], problem.upper[own]) == (1, 0, 4)
    assert problem.A.toarray()[:, own].tolist() == [1, 1]
    assert np.flatnonzero(problem.integer).tolist() == [own]


@pytest.mark.parametrize("label", ["1", "2nd", "supply-limit", "a/2"])
def test_a_label_may_hold_what_a_column_may_not(read, label):
    assert read(edited("CAP1", label)).row_names[1] == label


@pytest.mark.parametrize(("start", "writer"), [(GUROBI, "Gurobi"), ("\\* plant *\\\n", "PuLP")])
@pytest.mark.parametrize("name", ["1st", "a-b", "t_00:30"])
def test_only_blanks_end_the_names_of_two_writers(read, start, writer, name):
    text = start + edited(" COST", "COST").replace("BUY", name)
    with pytest.warns(UserWarning, match=f"line 3: '{name}' is read as one name, since {writer}"):
        problem = read(text)
    assert_same(problem, read(PLANT_LP), names=False)


@pytest.mark.parametrize("start", [GUROBI, "\\* plant *\\\n"])
@pytest.mark.parametrize(
    ("row", "label", "entries"),
    [
        ("frost:BUY <= 7", "frost", [0, 0, 1]),
        ("frost:2 BUY + MAKE1 <= 7", "frost", [1, 0, 2]),
        ("frost:-BUY <= 7", "frost", [0, 0, -1]),
        ("t_00:30:BUY <= 7", "t_00:30", [0, 0, 1]),
        ("_C2:0 <= 7", "_C2", [0, 0, 0]),
    ],
)
def test_a_label_may_touch_its_term_in_the_files_of_two_writers(read, start, row, label, entries):
    problem = read(start + edited(" COST", "COST", edited("Bounds", f"{row}\nBounds")))
    assert (problem.row_names[-1], problem.row_upper[-1]) == (label, 7)
    assert problem.A.toarray()[-1].tolist() == entries


def test_a_column_with_a_colon_may_start_a_row(read):
    with pytest.warns(UserWarning, match="'t:1' is read as one name"):
        problem = read(GUROBI + "Minimize\n obj:x + t:1\nSubject To\n t:1 >= 2\n c:t:1 <= 3\nEnd")
    assert (problem.column_names, problem.row_names) == (("x", "t:1"), ("r0", "c"))


@pytest.mark.parametrize(
    "text",
    [
        "max 7 x + 3 y subject to x + y <= 9 bounds x <= 4 general y end",
        "max 7 x + 3 y st - x - y >= -9 bounds -0 <= x <= 4 gen y end",
        "max 7 x + 3 y + 0 st x + y <= 9 bounds 4 >= x int y bin end",
        "max 7 x + 3 y + [ ] / 2 s.t. c: -inf <= x + y <= 9 d: x <= 4 bounds generals y end",
        "max 7 gen + 3 bin st 0 <= 1 gen + bin <= 9 bounds gen <= 4 bin free integer bin end",
        "max 7 x + 3 st such that x + st <= 9\nbounds x <= 4 st free general st end",
    ],
)
def test_a_keyword_need_not_start_its_line(read, text):
    problem = read(text, integers=True)
    assert (problem.c.tolist(), problem.integer.tolist()) == ([7, 3], [False, True])
    assert solve(read(re.sub(r" (gen\w*|int\w*) \w+ (bin )?end", " end", text))).objective == (
        pytest.approx(43)
    )


def test_user_cuts_are_left_out(read):
    with pytest.warns(UserWarning, match="user cuts are no part of the model; 2 left out"):
        problem = read(edited("Bounds", "User Cuts\n u: BUY <= 1\n BUY + MAKE1 >= 0\nBounds"))
    assert_same(problem, read(PLANT_LP))


def test_names_that_look_like_a_group_are_columns_if_one_stands_alone(read):
    assert read("min (x + y)\nst\n (x >= 1\nend").column_names == ("(x", "y)")


@pytest.mark.parametrize("slip", [">= 1;", ">=", "", "+", ">= 1 +", ">= y", "*", ">= 1 2"])
@pytest.mark.parametrize("rest", ["End", "End\nkind regards", "Bounds\n x free\nEnd"])
def test_a_slip_in_the_last_row_is_no_cut(read, slip, rest):
    with pytest.raises(InputError, match=r"line [456]: (expected|a coefficient)"):
        read(f"Minimize\n x\nSubject To\n c: x - y {slip}\n{rest}\n")


@pytest.mark.parametrize("name", ["inf", "NaN"])
def test_a_column_named_like_a_number_is_pointed_out(read, name):
    with pytest.warns(UserWarning, match=f"line 2: '{name}' is read as a column"):
        assert read(PLANT_LP.replace("BUY", name)).upper.tolist() == [INF, INF, 8]


def test_a_column_that_only_the_bounds_name(read):
    assert read(with_bounds("SPARE <= 2")).upper.tolist() == [INF, INF, INF, 2]
    with pytest.warns(UserWarning, match=r"line 9: 'buy' is in no row .*did you mean 'BUY'"):
        read(with_bounds("buy <= 2"))


BAD = {
    "line 2: the value '2,5' has a comma": edited("2.5", "2,5"),
    "line 4: the value '4,5' has a comma": edited(">= 4", ">= 4,5"),
    "line 9: the value '8,5' has a comma": edited("<= 8", "<= 8,5"),
    "line 2: the value '2.5.1' is not a number": edited("2.5", "2.5.1"),
    "line 2: the value 'NaN' is not a number": edited("2.5", "NaN"),
    "line 2: the value 'inf' is too large": edited("2.5", "inf"),
    "line 2: the value '1e999' is too large": edited("2.5", "1e999"),
    "line 2: expected . or - and a term after '2', not '500'": edited("2.5", "2 500"),
    "line 4: expected . or - and a term after 'MAKE1', not 'BUY'": edited("1 + BUY", "1 BUY"),
    "line 4: expected . or - and a term after 'MAKE1', not '\u2013BUY'": edited(
        "1 + BUY", "1\u2013BUY"
    ),
    "line 5: expected . or - and a term after 'MAKE1', not '/'": edited("MAKE1 <=", "MAKE1/2 <="),
    "line 7: parentheses do not group": edited("MAKE1 + 2 MAKE2", "2 (MAKE1 + MAKE2)"),
    "line 7: a coefficient comes before": edited("2 MAKE2", "MAKE2 * 2"),
    "line 5: expected a number as the right-hand side after '<=', not 'BUY'": edited(
        "<= 3", "<= BUY"
    ),
    "line 5: expected the end of the constraint's line": edited("<= 3", "<= 3 + BUY"),
    "line 5: expected a term after 'MAKE1', not '. <='": edited("<= 3", "+ <= 3"),
    "line 6: expected a relation and a right-hand side after 'MAKE1'": edited(" <= 3", ""),
    "line 8: expected . or - and a term after 'MAKE2', not 'Bounds'": edited(
        " <= 10\nBounds\n BUY <= 8\n MAKE2 >= 0.5", "\nBounds\n 8 <= 8"
    ),
    "line 6: a range has <= twice": edited("5 <=", "5 >="),
    "line 6: no value of this row .* 7.0000001 and its upper bound 7$": edited(
        "5 <", "7.0000001 <"
    ),
    "line 4: no value of this row lies between its lower bound inf": edited(">= 4", ">= 1e30"),
    "line 9: no value of column 'BUY' .* is 0 unless it is stated": with_bounds("BUY <= -1"),
    "line 9: no value of binary column 'BUY'": with_bounds("BUY >= 2", "Binary", "BUY"),
    "line 9: expected a bound .* not '2 BUY <= 8'": with_bounds("2 BUY <= 8"),
    "line 9: expected a bound .* not '-BUY <= 8'": with_bounds("-BUY <= 8"),
    "line 9: expected a bound .* not 'BUY'": with_bounds("BUY"),
    "line 9: two bounds on 'BUY'": with_bounds("1 <= BUY >= 2"),
    "line 12: expected a column after 'BUY', not '3'": with_section("Generals", "BUY 3"),
    "line 2: a coefficient comes before its column, and a product": with_objective("^ 2"),
    "line 2: expected / 2 after ']'": with_objective("+ [ BUY ^ 2 ]"),
    "line 2: expected the exponent 2": with_objective("+ [ BUY ^ 3 ] / 2"),
    "line 2: expected a square or a product": with_objective("+ [ BUY ^ 2 + BUY ] / 2"),
    "line 2: expected . or - and a term after '\\*'": with_objective("+ [ BUY * BUY * BUY ] / 2"),
    "line 2: this . is not closed": with_objective("+ [ BUY ^ 2"),
    "line 2: expected . or - after '2'": with_objective("+ 2 [ BUY ^ 2 ] / 2"),
    "not convex.* 'BUY'": with_objective("- [ BUY ^ 2 ] / 2"),
    "is not convex": edited("MAKE1 <= 3", "[ MAKE1 ^ 2 ] = 3"),
    "line 5: .*indicator constraints are not": edited("MAKE1 <= 3", "BUY = 1 -> MAKE1 <= 3"),
    "line 11: section SOS: special ordered sets": with_section("SOS", "s: S1:: BUY:1 MAKE1:2"),
    "line 11: section Semi-continuous: semi-c": with_section("Semi-continuous", "BUY"),
    "line 11: section semi: semi-continuous": with_section("semi", "BUY"),
    "line 12: expected a number as the right": with_section("User Cuts", "u: BUY <= MAKE1"),
    "line 2: parentheses do not group": with_objective("+ 2 (MAKE1(1) + 3 + BUY)"),
    "line 3: expected the end of the constraint's line after '3', not 'gen'": (
        "min gen\nst\n x <= 3 gen\nend"
    ),
    "line 1: expected . or - and a term after 'x', not 'bin'": "min x bin\nst\n x >= 1\nend",
    "line 11: .*general constraints": with_section("General Constraints", "BUY = ABS ( MAKE1 )"),
    "line 11: .*piecewise-linear objectives": with_section("PWLObj", "BUY: (0, 0) (1, 1)"),
    "line 11: .*multi-scenario models": with_section("Scenario 0\nScenario 1\nMinimize", "BUY 3"),
    "line 1: .*several objectives": edited("Minimize", "Minimize multi-objectives"),
    "line 3: Maximize: several objectives": edited("Subject", "Maximize\n BUY\nSubject"),
    "line 3: expected Subject To before": edited("Subject To\n", ""),
    "line 4: .*'Subject Too' is no section .did you mean 'Subject To'": edited("To", "Too"),
    "line 9: .*'Bonds' is no section .did you mean 'Bounds'": edited("Bounds", "Bonds"),
    "line 1: expected Minimize or Maximize, not 'Minimze' .did you": edited("Minimize", "Minimze"),
    "line 1: expected Minimize or Maximize, not 'NAME'; is this an LP file": PLANT,
    "line 1: .*lp_solve": "max: 3 x + 2 y;\nc1: x + y <= 4;\n",
    "line 10: the file ends without End": edited("End\n", ""),
    "line 12: section Minimize comes after End": PLANT_LP + PLANT_LP,
    "line 12: a constraint or bound comes after End": PLANT_LP + "BUY <= 1",
    "line 6: '1' stands alone, which Gurobi": GUROBI + edited("MAKE1 <= 3", "1 <= 3"),
    "only comments": "\\ nothing\n",
}


@pytest.mark.parametrize("message", BAD)
def test_bad_file_names_line_and_cause(read, message):
    with pytest.raises(InputError, match=f"model.lp.*{message}"):
        read(BAD[message])


def test_every_cut_is_refused(read):
    for length in range(len(PLANT_LP) - 1):
        with pytest.raises(InputError):
            read(PLANT_LP[:length])


def test_text_that_would_not_fit_is_refused(read, monkeypatch):
    monkeypatch.setattr("blockip.io.fields.memory_limit", lambda: 1000)
    with pytest.raises(InputError, match="takes about 1 MB of memory, and there are 0 MB"):
        read(PLANT_LP)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_mutations_raise_only_input_errors(read):
    rng, refused = np.random.default_rng(0), 0
    words = re.split(r"(\s+)", with_objective("+ [ 2 BUY ^ 2 + MAKE1 * MAKE1 ] / 2"))
    pool = [*words, "", "inf", "-1e30", "1e308", "free", "\ngen\n", "\nst\n", "(", ":", "->", "="]
    for _ in range(400):
        mutant = list(words)
        for at in rng.integers(len(words), size=2):
            mutant[at] = pool[rng.integers(len(pool))]
        try:
            read("".join(mutant))
        except InputError:
            refused += 1
    assert 200 < refused < 400
