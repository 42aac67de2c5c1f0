import csv
import dataclasses
import gzip
import json
import os
import subprocess
import sys

import numpy as np
import pytest
from support.mps import PLANT, edited, highs_optimum, saved

import blockip

LANDS = pytest.approx(381.853333, rel=1e-7)


@pytest.mark.parametrize(
    "files", ["lands.cor", "lands.sto", "lands", "lands.sto lands.cor lands.tim"]
)
def test_smps_by_any_name(run, files):
    outcome = run(f"solve {files} --json")
    assert (outcome.code, outcome.json["status"], outcome.json["objective"]) == (
        0,
        "optimal",
        LANDS,
    )
    assert outcome.json["iterations"] > 0
    assert "iter" in outcome.err


def test_format_comes_from_content_and_siblings(run, folder):
    for name, suffix in zip("cab", ("cor", "tim", "sto"), strict=True):
        saved(folder, (folder / f"lands.{suffix}").read_bytes(), name)
    (folder / "lands.cor").rename("lands.MPS")
    saved(folder, gzip.compress(PLANT.encode("utf-16")), "download")
    assert run("solve a b c --json").json["objective"] == LANDS
    assert run("solve lands.MPS --json").json["objective"] == LANDS
    assert run("solve download --json").json["objective"] == pytest.approx(
        highs_optimum("plant.mps")
    )


def test_quiet_prints_one_line(run):
    code, out, err = run("solve lands.cor -q")
    assert (code, err, out.count("\n")) == (0, "", 1)
    assert out.startswith("optimal, objective 381.853")


def test_seed_decides_the_sample(run):
    found = [run(f"solve lands.cor --sample 20 --seed {s} --json").json["objective"] for s in "112"]
    assert found[0] == found[1] != found[2]


def test_every_option_has_a_flag_that_reaches_solve(run, monkeypatch):
    real, seen = blockip.solve, {}
    monkeypatch.setattr(blockip, "solve", lambda p, **options: seen.update(options) or real(p))
    help_text = run("solve --help").out
    for field in dataclasses.fields(blockip.Options):
        flag = "--" + field.name.replace("_", "-")
        assert (flag in help_text) == (field.name not in ("callback", "comm"))
        assert (f"--no-{flag[2:]}" in help_text) == isinstance(field.default, bool)
    run("solve plant.mps --pcg-tol 1e-3 --power-series-terms 2 --no-presolve --direction newton")
    expected = {"pcg_tol": 1e-3, "power_series_terms": 2, "presolve": False, "direction": "newton"}
    assert seen == expected | {"verbose": True, "comm": None}


@pytest.mark.parametrize("flags", ["", "--dec plant.dec"])
def test_json_output_meets_the_optimality_conditions(run, folder, flags):
    run(f"solve plant.mps {flags} --output out.json")
    found, problem = json.loads((folder / "out.json").read_text()), blockip.read_mps("plant.mps")
    assert (tuple(found["x"]), tuple(found["row_duals"])) == (
        problem.column_names,
        problem.row_names,
    )
    keys = ("x", "bound_duals", "row_values", "row_duals")
    x, z, activity, y = (np.array(list(found[key].values())) for key in keys)
    assert found["format_version"] == 1
    assert found["objective"] == pytest.approx(problem.c @ x)
    np.testing.assert_allclose(activity, problem.A @ x)
    np.testing.assert_allclose(problem.A.T @ y + z, problem.c, atol=1e-6)


def test_csv_output_keeps_names_as_text(run, folder):
    saved(folder, PLANT.replace("BUY", '=A1,"x"'))
    objective = run("solve model.mps --json -o out.CSV").json["objective"]
    with open("out.CSV", newline="") as file:
        records = list(csv.DictReader(file))
    assert [record["kind"] for record in records] == ["objective"] + ["column"] * 3 + ["row"] * 4
    assert (records[0]["name"], float(records[0]["value"])) == ("optimal", objective)
    assert records[3]["name"] == '\'=A1,"x"'
    assert np.dot([2.5, 3, 9], [float(r["value"]) for r in records[1:4]]) == pytest.approx(
        objective
    )


def test_infeasible_is_strict_json_with_a_certificate(run, folder):
    saved(folder, edited("BUY                  8", "BUY 0"))
    outcome = run("solve model.mps --json -o out.json")
    assert (outcome.code, outcome.json["status"], outcome.json["objective"]) == (
        1,
        "infeasible",
        None,
    )
    found = json.loads((folder / "out.json").read_text(), parse_constant=pytest.fail)
    assert list(found["certificate"]) == ["NEED1", "CAP1", "NEED2", "JOINT"]


def test_limit_exits_with_one(run):
    outcome = run("solve lands.cor --max-iterations 1 --json")
    assert (outcome.code, outcome.json["status"]) == (1, "iteration_limit")


def test_warning_is_one_line(run, folder):
    saved(folder, edited("UP LIM", "UI LIM"))
    code, _, err = run("solve model.mps -q")
    assert (code, err.count("\n")) == (0, 1)
    assert err.startswith("blockip: warning: model.mps: 1 integer")


def test_plot(run, folder):
    pytest.importorskip("matplotlib")
    assert run("solve lands.cor --plot out.png").code == 0
    assert (folder / "out.png").read_bytes().startswith(b"\x89PNG")


BAD = {
    "": "required",
    "solve": "required",
    "solve absent.mps": "absent.mps: cannot be read",
    "solve .": "cannot be read",
    "solve ''": "not a file's path",
    "solve plant.dec": "is this an MPS file",
    "solve plant.mps plant.dec": "--dec",
    "solve a b c d": "not 4",
    "solve plant.mps --sample 3": "--sample needs an SMPS",
    "solve lands.cor --dec plant.dec": "--dec goes with an MPS",
    "solve lands.cor --sample 0": "sample is 0",
    "solve lands.cor --sample 2 --seed -1": "seed is -1",
    "solve lands.cor --tol nan": "--tol is nan",
    "solve lands.cor --threads two": "--threads",
    "solve lands.cor --time_limit 3": "did you mean '--time-limit'",
    "solve lands.cor -o absent/out.json": "cannot be written",
    "solve lands.cor -o lands.sto": "it is an input",
    "solve lands.cor --plot out.doc": "out.doc",
}


@pytest.mark.parametrize("line", BAD)
def test_bad_input_is_one_line_before_any_solve(run, line):
    code, out, err = run(line)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert err.startswith("blockip: error: ")
    assert BAD[line] in err


@pytest.mark.parametrize(
    ("error", "code", "message"),
    [(KeyboardInterrupt, 130, "interrupted"), (MemoryError, 2, "out of memory")],
)
def test_faults_show_no_traceback(run, monkeypatch, error, code, message):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr("blockip.cli.source.read_problem", fail)
    assert run("solve plant.mps") == (code, "", f"blockip: error: {message}\n")


def test_version(run):
    assert run("--version") == (0, f"blockip {blockip.__version__}\n", "")


@pytest.mark.skipif(os.name != "posix", reason="needs /dev/stdin and SIGPIPE")
def test_piped_input_and_closed_output():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "blockip", "solve", "/dev/stdin", "-q", "-o", "out.json"]
    done = subprocess.run(command, input=PLANT.encode(), stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr, os.path.exists("out.json")) == (141, b"", True)
