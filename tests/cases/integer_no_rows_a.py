"""A file with integer columns and no rows is solved or refused, without a traceback. Optimum 2."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

TEXT = (
    "Minimize\n cost: 4 vans - 5 crews\nSubject To\n"
    "Bounds\n vans >= 2.2\n crews <= 2.7\nGenerals\n vans crews\nEnd\n"
)
with tempfile.TemporaryDirectory() as folder:
    (file := Path(folder) / "fleet.lp").write_text(TEXT)
    command = [sys.executable, "-m", "blockip", "solve", file, "--integers", "--json"]
    run = subprocess.run(command, capture_output=True, text=True)
assert "Traceback" not in run.stderr, run.stderr[-200:]
assert run.returncode == 2 or abs(json.loads(run.stdout)["objective"] - 2) < 1e-6
