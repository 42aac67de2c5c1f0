import pytest
from support.mps import assert_same, highs_optimum

import blockip

LANDS = pytest.approx(381.853333, rel=1e-7)


def test_info(run):
    facts = run("info plant.mps --dec plant.dec --json").json
    assert [facts[key] for key in ("rows", "columns", "nonzeros", "blocks")] == [4, 3, 7, 2]
    assert facts["ranges"] == {
        "matrix": [1, 2],
        "costs": [2.5, 9],
        "quadratic": None,
        "row_bounds": [3, 10],
        "bounds": [0.5, 8],
    }
    assert facts["memory_bytes"] > 0
    assert 0 < facts["iteration_seconds"] < 0.01
    text = run("info lands.cor").out
    assert all(part in text for part in ("3 scenarios", "23 rows", "3 blocks", "memory"))


@pytest.mark.parametrize("file", ["plant.mps", "lands.cor"])
def test_sense_flag(run, file):
    assert run(f"info {file} --sense max --json").json["sense"] == "max"


def test_info_finds_the_blocks_of_a_plain_file(run):
    run("generate power big.mps --scenarios 100 --technologies 30")
    facts = run("info big.mps --json").json
    assert (facts["blocks"], facts["border_columns"]) == (100, 30)


def test_info_counts_the_files_own_nonzeros_in_slices(run):
    run("generate energy year.mps --periods 336")
    facts = run("info year.mps --json").json
    assert "336 periods in" in facts["structure"]
    assert f"{facts['nonzeros']:,} nonzeros" in run("info year.mps").out


def test_info_on_one_scenario(run):
    run("generate power one --scenarios 1 --technologies 3")
    assert run("info one.cor --json").json["kind"] == "two-stage LP with 1 scenario"


@pytest.mark.parametrize("form", ["extensive", "split", "dual"])
def test_highs_solves_each_form(run, form):
    outcome = run(f"convert lands.cor out.mps --form {form}")
    assert outcome.out.split() == ["out.mps", "out.dec"][: 1 + (form == "extensive")]
    assert highs_optimum("out.mps") == LANDS


def test_smps_to_mps_and_back(run):
    assert run("convert lands.cor whole.mps.gz --dec blocks.dec").code == 0
    assert run("convert whole.mps.gz back --dec blocks.dec").code == 0
    back, lands = blockip.read_smps("back.cor"), blockip.read_smps("lands.cor")
    assert back.scenarios.column_names == lands.scenarios.column_names
    assert blockip.solve(back, threads=1).objective == LANDS


def test_independent_entries_become_scenarios(run, folder):
    assert run("convert lands.cor listed.cor").out.split() == [
        "listed.cor",
        "listed.tim",
        "listed.sto",
    ]
    assert "SCENARIOS" in (folder / "listed.sto").read_text()
    assert_same(blockip.read_smps("listed.cor"), blockip.read_smps("lands.cor"), names=False)


def test_analyze_the_farmer(run):
    run("generate farmer")
    report = run("analyze farmer.cor --json").json
    assert (report["evpi"], report["vss"]) == pytest.approx((7015.556, 1150), abs=1e-2)
    assert "EVPI" in run("analyze farmer.cor").out
    assert run("analyze farmer.cor --max-iterations 1").code == 1


SMALL = {
    "facility_location": {"scenarios": 2, "sites": 2, "customers": 3},
    "energy": {"scenarios": 2, "nodes": 2, "periods": 3},
    "farmer": {},
    "lands": {},
    "grid": {"nodes": 4, "periods": 3},
    "multicommodity": {"commodities": 2, "width": 2, "height": 3},
    "portfolio": {"scenarios": 3, "assets": 4, "fee": 0.01},
    "power": {"scenarios": 3, "technologies": 4, "seed": 5},
    "supply_chain": {"scenarios": 2, "suppliers": 2, "plants": 2, "customers": 3},
}


@pytest.mark.parametrize("family", blockip.instances.__all__)
def test_generate(run, family):
    flags = " ".join(f"--{name} {value}" for name, value in SMALL[family].items())
    files = run(f"generate {family} {flags} out").out.split()
    read = blockip.read_mps if family in ("grid", "multicommodity") else blockip.read_smps
    assert_same(
        read(*files, integers=True),
        getattr(blockip.instances, family)(**SMALL[family]),
        names=False,
    )


BAD = {
    "convert lands.cor lands": "it is an input",
    "convert lands.cor out.lp": "not written as .lp",
    "convert lands.cor out --form dual": "written as MPS",
    "convert lands.cor absent/out.mps": "cannot be written",
    "convert plant.mps out --dec plant.dec": "linking row 'JOINT'",
    "analyze plant.mps": "two-stage",
    "generate wheat": "invalid choice",
    "generate power --scenarios -1": "scenarios is -1",
    "generate power --width 3": "unknown argument",
    "info absent.cor": "absent.cor",
}


@pytest.mark.parametrize("line", BAD)
def test_bad_input_writes_nothing(run, folder, line):
    before = sorted(folder.iterdir())
    code, out, err = run(line)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert BAD[line] in err
    assert sorted(folder.iterdir()) == before
