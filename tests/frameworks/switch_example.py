"""Switch's three-zone example, from its command line: through the bridge, and through .nl files."""

import subprocess
from pathlib import Path

EXAMPLE = Path("source/examples/3zone_toy")


def total_cost(*flags):
    (EXAMPLE / "outputs" / "total_cost.txt").unlink()
    subprocess.run(["switch", "solve", *flags], cwd=EXAMPLE, check=True)
    return float((EXAMPLE / "outputs" / "total_cost.txt").read_text())


def objective(solver):
    if solver == "highs":
        return total_cost("--solver", "appsi_highs")
    cost = total_cost("--solver", "blockip", "--include-module", "blockip.bridges.pyomo")
    assert abs(total_cost("--solver", "blockip") - cost) <= 1e-6 * cost
    return cost
