"""Write the .sol file of the AMPL solver protocol, as text, which every reader takes."""

from collections.abc import Mapping

import numpy as np

from blockip.io.atomic import write_text
from blockip.io.nl.records import NlHeader
from blockip.model.types import Floats

#: The kind of a suffix of real values on variables.
REAL_ON_VARIABLES = 4
#: With this as its second option, a header has a tolerance after the options.
HAS_TOLERANCE = "3"


def write_sol(
    path: str,
    header: NlHeader,
    message: str,
    code: int,
    x: Floats,
    row_duals: Floats,
    suffixes: Mapping[str, Floats],
) -> None:
    """`message` is one line, and `code` the ``solve_result_num``. The vectors may be empty."""
    count, *options = header.options or ("0",)
    tolerance = []
    if options[1:2] == [HAS_TOLERANCE] and len(options) > float(count):
        tolerance = [options.pop()]
    sizes = (header.rows, row_duals.size, header.columns, x.size)
    start = (
        message,
        "",
        "Options",
        len(options) + 2 * len(tolerance),
        *options,
        *sizes,
        *tolerance,
    )
    with write_text(path) as file:
        file.write("".join(f"{line}\n" for line in start))
        for values in (row_duals, x):
            file.write("".join(f"{value!r}\n" for value in (values + 0.0).tolist()))
        file.write(f"objno 0 {code}\n")
        for name, values in suffixes.items():
            if (at := np.flatnonzero(values)).size:
                file.write(f"suffix {REAL_ON_VARIABLES} {at.size} {len(name) + 1} 0 0\n{name}\n")
                file.write("".join(map("{} {!r}\n".format, at.tolist(), values[at].tolist())))
