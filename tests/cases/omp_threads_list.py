"""OMP_NUM_THREADS may be a list, whose first entry is the outer level. Needs two cores."""

import os
import subprocess
import sys

SOLVE = """import blockip
blockip.solve(blockip.instances.supply_chain(200), verbose=True, max_iterations=1)"""
env = os.environ | {"OMP_NUM_THREADS": "1,1"}
log = subprocess.run(
    [sys.executable, "-c", SOLVE], env=env, capture_output=True, text=True, check=True
).stderr
sys.exit("1 thread" not in log)
