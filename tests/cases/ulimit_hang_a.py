"""With 30 MB of address space left, a solve ends with a status or an InputError."""

import faulthandler
import resource
from pathlib import Path

import blockip

problem = blockip.instances.power(100)
used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()

faulthandler.dump_traceback_later(120, exit=True)  # shows where it is stuck, and exits with 1
resource.setrlimit(resource.RLIMIT_AS, (used + (30 << 20),) * 2)  # ulimit -v
try:
    print(blockip.solve(problem, time_limit=2, threads=1).status)
except blockip.InputError as error:
    print("refused:", error)
