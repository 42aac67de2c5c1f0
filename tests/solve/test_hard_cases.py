"""Small inputs that are easy to get wrong, each by the rule in its manifest."""

import subprocess
import sys

import pytest
from public.lay_out import rows_of
from support.data import ROOT

import blockip

FOLDER = ROOT / "tests" / "cases"
CASES = {row["name"]: row for row in rows_of(FOLDER / "manifest.csv")}


def read(path):
    if path.suffix in (".cor", ".smps"):
        return blockip.read_smps(path)
    if path.suffix == ".lp":
        return blockip.read_lp(path)
    dec = path.with_suffix(".dec")
    return blockip.read_mps(path, dec if dec.exists() else None)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", CASES)
def test_a_hard_case(name):
    row = CASES[name]
    path = FOLDER / row["file"]
    if row["status"] == "script":
        script = subprocess.run([sys.executable, path], capture_output=True, text=True)
        assert script.returncode == 0, script.stdout + script.stderr
    elif row["status"] == "error":
        with pytest.raises(blockip.InputError, match=f"(?i){row['says']}"):
            read(path)
    else:
        result = blockip.solve(read(path))
        assert result.status in row["status"].split("|")
        if row["objective"]:
            expected = pytest.approx(float(row["objective"]), rel=float(row["tolerance"]), abs=0)
            assert result.objective == expected
