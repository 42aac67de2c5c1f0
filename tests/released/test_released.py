"""What a release offered keeps working. Each has a folder, whose files never change.

In names.txt a parameter with a colon is keyword-only. The folder `stored` holds what the release
wrote: models, and solutions.
"""

import csv
import inspect
import json
import pkgutil
import re
from pathlib import Path

import pytest
from support.data import ROOT

from blockip.cli import main

HERE = Path(__file__).parent
RELEASES = sorted(path.parent.name for path in HERE.glob("*/names.txt"))
NAMES = [
    pytest.param(name, parameters, id=f"{release}-{name}")
    for release in RELEASES
    for name, *parameters in map(str.split, (HERE / release / "names.txt").read_text().splitlines())
]
COMMAND_LINES = [json.loads((HERE / name / "command_line.json").read_text()) for name in RELEASES]
STORED = HERE / "cfdde70" / "stored"
LANDS = str(ROOT / "examples" / "lands.cor")


def released(part, command):
    return {word for line in COMMAND_LINES for word in line[part].get(command, "").split()}


def spelled(parameter):
    marks = {
        parameter.VAR_POSITIONAL: "*",
        parameter.KEYWORD_ONLY: ":",
    }
    default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
    if parameter.kind is parameter.VAR_KEYWORD:
        return "**"
    return marks.get(parameter.kind, "") + parameter.name + default.replace(" ", "")


@pytest.mark.parametrize(("name", "then"), NAMES)
def test_a_name_takes_the_calls_that_it_took(name, then):
    found = pkgutil.resolve_name(name)  # raises if the name is gone
    if then or inspect.isfunction(found):
        parameters = inspect.signature(found).parameters.values()
        now = [spelled(parameter) for parameter in parameters if parameter.name != "self"]
        by_position = [word for word in then if word[0] not in ":*"]
        assert now[: len(by_position)] == by_position
        assert set(then) <= set(now)
        assert all("=" in word or word[0] == "*" for word in set(now) - set(then))


@pytest.mark.parametrize("command", COMMAND_LINES[-1]["flags"])
def test_flags(command, capsys):
    assert main([*command.split(), "--help"]) == 0
    # A flag opens its entry; one that a description mentions does not count.
    entries = re.findall(r"(?m)^  (-\S.*?)(?:  |$)", capsys.readouterr().out)
    offered = set(re.findall(r"(?<!\S)--?[a-z][a-z-]*", " ".join(entries)))
    assert released("flags", command) <= offered


@pytest.mark.parametrize("command", ["solve", "info", "analyze"])
def test_printed_keys(command, capsys):
    assert main([command, LANDS, "--json"]) == 0
    assert released("keys", command) <= json.loads(capsys.readouterr().out).keys()


def test_a_solution_file_holds_what_it_held(tmp_path):
    main(["solve", LANDS, "--quiet", "--output", str(tmp_path / "solution.json")])
    now, then = (json.loads((each / "solution.json").read_text()) for each in (tmp_path, STORED))
    assert released("keys", "solution") <= now.keys()
    assert {key: type(now[key]) for key in then} == {key: type(then[key]) for key in then}
    for key in ("timings", "x", "bound_duals", "row_values", "row_duals"):
        assert then[key].keys() <= now[key].keys()
    for key in ("format_version", "status", "objective"):
        assert now[key] == pytest.approx(then[key])


def test_a_solution_table_has_the_lines_that_it_had(tmp_path):
    main(["solve", LANDS, "--quiet", "--output", str(tmp_path / "solution.csv")])
    now, then = (
        list(csv.reader((each / "solution.csv").read_text().splitlines()))
        for each in (tmp_path, STORED)
    )
    assert now[0] == then[0]
    assert [line[:2] for line in now] == [line[:2] for line in then]


@pytest.mark.parametrize(
    "arguments", ["lands.cor", "lands.mps", "lands.mps --dec lands.dec", "facility.cor --integers"]
)
def test_a_written_model_has_the_optimum_that_it_had(arguments, capsys, monkeypatch):
    monkeypatch.chdir(STORED)
    optimum = json.loads(Path("optima.json").read_text())[arguments]
    assert main(["solve", *arguments.split(), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["objective"] == pytest.approx(optimum, rel=1e-4)


@pytest.mark.parametrize(
    ("arguments", "code"),
    [([LANDS], 0), ([LANDS, "--max-iterations", "1"], 1), (["absent.mps"], 2), ([LANDS, "-x"], 2)],
)
def test_exit_codes(arguments, code):
    assert main(["solve", *arguments]) == code
