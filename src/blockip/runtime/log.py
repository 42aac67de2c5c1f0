"""The solver log: a header, a line an iteration and a summary, on standard error."""

from __future__ import annotations

import sys
from math import isinf

from blockip.model.result import Iteration, Result

_HEADING = (
    f"{'iter':>4} {'objective':>16} {'dual objective':>16} {'primal':>8} {'dual':>8} {'gap':>8} "
    f"{'steps':>9} {'time':>8}"
)


def _known(value: float, width: int = 8, digits: int = 1) -> str:
    return "-".rjust(width) if isinf(value) else f"{value:{width}.{digits}e}"


class Log:
    """Prints nothing unless it is on."""

    def __init__(self, on: bool) -> None:
        self.on = on
        self._method = ""

    def note(self, text: str) -> None:
        """Print a line outside the table."""
        if self.on:
            print(text, file=sys.stderr, flush=True)

    def iteration(self, record: Iteration) -> None:
        """Print a row of the table, under a heading if the columns change."""
        if not self.on:
            return
        pcg = record.method == "pcg"
        if record.method != self._method:
            self._method = record.method
            self.note(
                "\n" + _HEADING + (f" {'pcg':>6} {'radius':>8} {'dropped':>7}" if pcg else "")
            )
        bound = _known(record.dual_objective, 16, 9)
        line = (
            f"{record.iteration:4d} {_known(record.objective, 16, 9)} {bound} "
            f"{record.primal_residual:8.1e} {_known(record.dual_residual)} {_known(record.gap)} "
            f"{record.primal_step:4.2f} {record.dual_step:4.2f} {record.time:7.2f}s"
        )
        if pcg:
            radius = "-" if record.spectral_radius is None else f"{record.spectral_radius:.6f}"
            line += f" {record.pcg_iterations:6d} {radius:>8} {record.dropped_rows:7d}"
        self.note(line)

    def summary(self, result: Result) -> None:
        """Print how the solve ended."""
        if not self.on:
            return
        total, setup = result.timings["total"], result.timings["setup"]
        pcg = f" ({result.pcg_iterations} of PCG)" if result.pcg_iterations else ""
        self.note(
            f"\nstatus      {result.status.value}: {result.message}\n"
            f"objective   {result.objective:.12g}\n"
            f"residuals   primal {result.primal_residual:.1e}, dual {result.dual_residual:.1e}, "
            f"gap {result.gap:.1e}\n"
            f"iterations  {result.iterations}{pcg}\n"
            f"time        {total:.3f} s, of which set-up {setup:.3f} s"
        )
