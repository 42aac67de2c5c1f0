"""A table claims only what the runs support."""

import shutil
from pathlib import Path

import pytest

import report
from harness import headline, peer_tables, records, suites, tables
from harness.problems import ROOT

OWN = {"instance": "stormg2-1000", "kind": "scenarios", "solver": "blockip", "method": "auto"}
OWN |= {"status": "optimal", "seconds": 2.0, "run": "first"}
OWN |= {"objective": 1.0, "reference": None, "primal": 0, "dual": 0, "gap": 0}
PIQP = OWN | {"solver": "PIQP", "form": "dual", "seconds": 50.0}
CUT = PIQP | {"solver": "Clarabel", "status": "time_limit", "seconds": 30.0}
CRASH = PIQP | {"form": "split", "status": "crashed", "seconds": 0.0}
L_SHAPED = PIQP | {"solver": "L-shaped", "form": "extensive", "seconds": 8.0}


@pytest.mark.parametrize(
    ("peers", "cells"),
    [
        ([PIQP, L_SHAPED], "PIQP, dual form: 50.0 s | 25.0 | L-shaped: 8.00 s | 4.00"),
        ([PIQP, CUT], "none in 30.0 s | > 15.0"),
        ([PIQP, CUT | {"seconds": 55.0}, CRASH], "PIQP, dual form: 50.0 s | 25.0"),
        ([CRASH, L_SHAPED | {"status": "not run"}], "PIQP crashed |  | L-shaped not run | "),
        ([CRASH, CUT], "Clarabel: > 30.0 s; PIQP crashed | > 15.0"),
    ],
)
def test_a_ratio_comes_from_the_least_time_or_cut_off(peers, cells):
    assert f"| 2.00 s | {cells} |" in peer_tables.peers([OWN, *peers])


def test_the_headline_is_against_the_fastest_of_all():
    assert headline.headline([OWN, CUT, L_SHAPED]).endswith("| L-shaped: 8.00 s | 4.00 |")


@pytest.mark.parametrize("fault", [{"gap": 1e-7}, {"reference": 1.001}])
def test_a_ratio_is_given_only_for_a_checked_answer(fault):
    line = "| fails the check | PIQP, dual form: 50.0 s |  |"
    assert headline.headline([OWN | fault, PIQP]).endswith(line)


def test_a_crash_is_shown_beside_the_other_forms():
    assert "| 50.0 s (dual); crashed (split) |" in peer_tables.peers([OWN, PIQP, CRASH])


def test_the_headline_has_the_median_the_mean_and_the_worst_loss():
    rows = []
    for name, peer, seconds in (("a", PIQP, 1.0), ("b", PIQP, 4.0), ("c", CUT, 16.0)):
        facts = {"instance": name, "kind": "time-coupled"}
        rows += [OWN | facts, peer | facts | {"seconds": seconds}]
    rows += [OWN | {"instance": "d"}, PIQP | {"instance": "d", "seconds": 1.5}]
    median, mean, loss = headline.headline(rows).splitlines()[2:]
    assert median.startswith("| Time-coupled | b |")
    assert "of 3 energy models |  |  | > 2.00 |" in mean
    assert loss.startswith("| A loss | a | 2.00 s | PIQP, dual form: 1.00 s | 0.500 |")


def test_the_headline_leads_with_the_grid_and_a_slow_repeat_keeps_its_win():
    facts = {"instance": suites.GRID, "kind": "time-coupled"}
    winner = PIQP | {"seconds": 34.0, "times": [27.0, 34.0, 36.0]}
    rows = [OWN, PIQP, OWN | facts, winner | facts, CUT | facts]
    first = headline.headline(rows).splitlines()[2]
    assert "grid, 25 nodes" in first and "34.0 s (27.0 s to 36.0 s) | 17.0 |" in first


def test_two_cores_are_never_shown_to_give_more_than_twice():
    row = OWN | {"kind": "ranks", "memory": 1e9, "bandwidths": [1e9, 1e9]}
    table = tables.parallel([row | {"two": row | {"seconds": s}} for s in (1.25, 0.6)])
    assert "| 1.60 |" in table and "| unsteady machine |" in table
    near = row | {"two": row | {"seconds": 0.98, "times": [0.96, 0.98, 1.02]}}
    assert "| 2, within the spread |" in tables.parallel([near])


def test_records_that_disagree_are_found():
    slow = OWN | {"threads": 1, "seconds": 8.0}
    saved = {"peers": {"rows": [OWN | {"threads": 1}]}, "scenarios": {"rows": [slow]}}
    assert len(report.disagreements(saved)) == 1
    slow["method"] = "direct"
    assert report.disagreements(saved) == []


def test_the_headline_has_an_integer_problem():
    own = OWN | {"instance": headline.INTEGER}
    rows = [own, own | {"solver": "HiGHS", "seconds": 60.0}]
    rows += [row | {"instance": "d", "seconds": s} for row, s in zip(rows, (4, 1), strict=True)]
    win, loss = headline.headline([], rows).splitlines()[2:]
    assert win.endswith("| 2.00 s | HiGHS: 60.0 s | 30.0 |")
    assert loss == "| A loss, integer | d | 4.00 s | HiGHS: 1.00 s | 0.250 |"


@pytest.mark.parametrize(
    ("clarabel", "ecos", "cells"),
    [
        ({}, {"status": "time_limit"}, "50.0 s | > 50.0 s | 25.0"),
        ({}, {"status": "optimal_inaccurate", "seconds": 8.0}, "8.00 s, inaccurate | 4.00"),
        ({}, {"status": "failed", "seconds": 1.0}, "50.0 s | failed | 25.0"),
        ({"objective": 1.001}, {"status": "time_limit"}, "not checked"),
    ],
)
def test_a_conic_ratio_is_against_the_faster_peer_and_needs_its_objective(clarabel, ecos, cells):
    peers = [PIQP | {"solver": "Clarabel"} | clarabel, PIQP | {"solver": "ECOS"} | ecos]
    row = OWN | {"instance": "feeder", "scenarios": 3000, "peers": peers}
    assert tables.conic([row]).splitlines()[2].endswith(f"| {cells} |")


def test_every_saved_record_makes_its_table(tmp_path):
    (tmp_path / "docs").mkdir()
    shutil.copy(ROOT / "README.md", tmp_path)
    page = Path(shutil.copy(ROOT / "docs" / "benchmarks.md", tmp_path / "docs"))
    written = report.write(records.RESULTS, tmp_path)
    assert set(written) == {path.stem for path in records.RESULTS.glob("*.json")}
    assert page.read_text(encoding="utf-8").count("Measured on") == 1
