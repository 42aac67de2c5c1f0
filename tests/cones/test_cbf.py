"""The Conic Benchmark Format."""

import json

import numpy as np
import pytest
from support.data import DATA, manifest

import blockip
from blockip.cli import main

TEXT = """# x0 >= |(x1, x2)|, (x3, 1, x1) in EXP, sqrt(x4 * 4) >= x2, x1 >= 3, x2 = 4
VER
3

POWCONES
1 2
2
1.0
1.0

OBJSENSE
MAX

VAR
5 2
Q 3
F 2

CON
8 4
L+ 1
EXP 3
@0:POW 3
L= 1

OBJACOORD
3
0 -1
3 -1
4 -1

OBJBCOORD
2.5

ACOORD
6
0 1 1
1 3 1
3 1 1
4 4 1
6 2 1
7 2 1

BCOORD
4
0 -3
2 1
5 4
7 -4
"""
OPTIMUM = 2.5 - 5 - np.exp(3) - 4


def test_every_section_is_read(tmp_path):
    (path := tmp_path / "a.cbf").write_text(TEXT, newline="\r\n")
    result = blockip.solve(blockip.read_cbf(path))
    assert result.objective == pytest.approx(OPTIMUM)
    np.testing.assert_allclose(result.x[:3], [5, 3, 4], rtol=1e-6)


def test_the_command_line_knows_the_format_by_its_content(tmp_path, capsys):
    (path := tmp_path / "model.txt").write_text(TEXT)
    assert main(["solve", str(path), "--json", "-q"]) == 0
    assert json.loads(capsys.readouterr().out)["objective"] == pytest.approx(OPTIMUM)
    assert main(["info", str(path)]) == 0
    assert "with 3 cones" in capsys.readouterr().out
    assert main(["convert", str(path), str(tmp_path / "a.mps")]) != 0
    assert "takes no cones" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("VER\n3", "VER\n9", "line 3: version 9"),
        ("VER\n", "", "line 2: a CBF file starts with VER"),
        ("OBJSENSE\nMAX", "", "has no OBJSENSE"),
        ("OBJSENSE\nMAX", "PSDVAR\n1\n2", "line 11: PSDVAR: .* semidefinite"),
        ("OBJBCOORD\n2.5", "INT\n1\n0", "line 32: INT: integer .* cones"),
        ("OBJBCOORD\n2.5", "OBJSENSE\nMIN", "line 32: OBJSENSE comes twice"),
        ("5 2\n", "9000000000 2\n", "line 15: .* the limit"),
        ("F 2", "F 1", "line 17: the cones hold 4 of the 5"),
        ("EXP 3", "EXP* 3", r"line 22: the cone 'EXP\*'"),
        ("EXP 3", "EXP 2", "line 22: Exponential takes 3"),
        ("@0:POW", "@1:POW", "line 23: POWCONES has no cone 1"),
        ("1 3 1\n", "1 5 1\n", "line 38: '1 5 1': no such variable"),
        ("1 3 1\n", "1 3 nan\n", "line 38: .* a finite number"),
        ("1 3 1\n", "1 3\n", "line 38: .* expected a constraint and"),
        ("1 3 1\n", "0 1 2\n", "line 38: .* given before"),
        ("7 -4\n", "", "line 45: 4 lines should follow"),
    ],
)
def test_errors_name_the_line(old, new, message, tmp_path):
    (path := tmp_path / "a.cbf").write_text(TEXT.replace(old, new))
    with pytest.raises(blockip.InputError, match=message):
        blockip.read_cbf(path)


@pytest.mark.skipif(not (DATA / "conic").is_dir(), reason="CBLIB's problems are not laid out")
def test_public_problems():
    missed = []
    for name, row in manifest("conic").items():
        result = blockip.solve(blockip.read_cbf(row["file"]))
        if result.status == "inaccurate":
            missed.append(name)
            continue
        assert result.status == row["status"], name
        if row["objective"]:
            assert result.objective == pytest.approx(float(row["objective"]), rel=1e-5), name
    assert len(missed) <= 2, missed
