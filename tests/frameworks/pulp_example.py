"""PuLP 4 needs Python 3.12, so the bridge's tests run against it here."""

from pathlib import Path

import pulp
import pytest

from blockip.bridges.pulp import BLOCKIP


def objective(solver):
    if solver == "blockip":
        tests = Path(__file__).parents[1] / "bridges" / "test_pulp.py"
        assert pytest.main([str(tests), "-p", "no:cacheprovider"]) == 0
    lp = pulp.LpProblem("bakery", pulp.LpMaximize)
    bread, cake = lp.add_variable("bread", 0), lp.add_variable("cake", 0, 3)
    lp += 2 * bread + 5 * cake
    lp += bread + 2 * cake <= 10
    return lp.solve(BLOCKIP() if solver == "blockip" else pulp.HiGHS()).objective
