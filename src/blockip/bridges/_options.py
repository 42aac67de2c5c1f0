"""Options of HiGHS and Gurobi, which a framework's configuration passes to every solver."""

from __future__ import annotations

import re
import shlex
from ast import literal_eval
from collections.abc import Mapping
from dataclasses import fields
from numbers import Real
from typing import Any

from blockip.model.errors import InputError, warn
from blockip.model.options import Options

#: No field of `Options`: the file that a bridge writes the log to.
LOG_FILE = "log_file"
#: Names are compared in lower case and without underscores.
SAME = {
    "timelimit": "time_limit",
    "threads": "threads",
    "mipgap": "mip_gap",
    "miprelgap": "mip_gap",
    "barconvtol": "tol",
    "ipmoptimalitytolerance": "tol",
    "bariterlimit": "max_iterations",
    "ipmiterationlimit": "max_iterations",
    "logfile": LOG_FILE,
}
SWITCHES = {
    "outputflag": "verbose",
    "logtoconsole": "verbose",
    "presolve": "presolve",
}
#: Off is what blockip does. On is not `vertex`, which refuses a QP and needs HiGHS.
CROSSOVER = ("crossover", "runcrossover")
#: `tol` bounds the residuals too, so a translated one is no looser than these.
FEASIBILITY = (
    *("feasibilitytol", "optimalitytol"),
    *("primalfeasibilitytolerance", "dualfeasibilitytolerance"),
)
IDLE = (
    *("solver", "method", "parallel", "seed", "randomseed", "ranging", "displayinterval"),
    *("infinitecost", "infinitebound", "smallmatrixvalue", "largematrixvalue", "kkttolerance"),
    *("primalresidualtolerance", "dualresidualtolerance", "optimalitytolerance", "logdevlevel"),
    *("objectivebound", "objectivetarget", "userboundscale", "usercostscale", "userobjectivescale"),
    *("solutionfile", "aggfill", "aggregate", "numericfocus", "scaleflag", "objscale", "quad"),
    *("predual", "prepasses", "presparsify", "predeprow", "precrush", "dualreductions"),
    *("infunbdinfo", "markowitztol", "normadjust", "sifting", "siftmethod", "networkalg"),
    *("iterationlimit", "nodelimit", "solutionlimit", "worklimit", "memlimit", "softmemlimit"),
    *("intfeastol", "integralityfocus", "heuristics", "cuts", "cutoff", "symmetry", "rins"),
    *("nodemethod", "nodefilestart", "nodefiledir", "norelheurtime", "norelheurwork"),
    *("crossoverbasis", "lpwarmstart", "resultfile", "iismethod", "nonconvex", "qcpdual"),
    *("barhomogeneous", "barorder", "barcorrectors", "barqcpconvtol", "solutiontarget"),
    *("mipfocus", "mipgapabs", "improvestarttime", "improvestartgap", "varbranch", "degenmoves"),
)
#: Whole families of options, as they are spelt.
IDLE_PREFIXES = (
    *("mip_", "simplex_", "ipm_", "ipx_", "hipo_", "pdlp_", "qp_", "iis_", "write_", "presolve_"),
    *("guro_par_", "concurrent", "pdhg"),
)
_OURS = frozenset(field.name for field in fields(Options))


def parsed(value: object) -> Any:
    """Options meant for a command line come as text: "1e-6" is a number, and "direct" a word."""
    try:
        return literal_eval(value) if isinstance(value, str) else value
    except (ValueError, SyntaxError):
        return value


def assignments(text: str) -> dict[str, Any]:
    """Options from a text such as ``tol=1e-6 method direct``."""
    try:
        words = shlex.split(re.sub(r"\s*=\s*", "=", text).replace("\\", "\\\\"))
    except ValueError as error:
        raise InputError(f"the options {text!r} cannot be read: {error}") from None
    found, waiting = {}, iter(words)
    for word in waiting:
        name, equals, value = word.partition("=")
        if not equals and not (value := next(waiting, "")):
            raise InputError(f"the option {name!r} has no value; write {name}=VALUE")
        found[name] = parsed(value)
    return found


def translated(given: Mapping[str, Any]) -> dict[str, Any]:
    """The options in blockip's names, with one warning for those that mean nothing to it.

    blockip's own names come before another solver's. An unknown name is kept, to be refused.
    """
    own, found, limits, idle = {}, dict[str, Any](), [], []
    for name, value in given.items():
        key = str(name).lower().replace("_", "")
        if _is_ours(name, value):
            own[name] = value
        elif key in SAME:
            value = value if SAME[key] == LOG_FILE else parsed(value)
            if value not in (None, "") and not (key == "threads" and value == 0):
                found[SAME[key]] = value
        elif key in SWITCHES:
            if (on := _switch(name, value)) is not None:
                found[SWITCHES[key]] = on and found.get(SWITCHES[key], True)
        elif key in CROSSOVER:
            idle += [f"{name} (vertex=True gives a vertex)"] * bool(_switch(name, value))
        elif key in FEASIBILITY:
            limits.append((name, parsed(value)))
        elif key in IDLE or str(name).lower().startswith(IDLE_PREFIXES):
            idle.append(name)
        else:
            own[name] = value
    if isinstance(found.get("tol"), Real):
        found["tol"] = min([found["tol"], *(v for _, v in limits if isinstance(v, Real))])
    else:
        idle += [name for name, _ in limits]
    if idle:
        warn(f"blockip ignores these options of other solvers: {', '.join(idle)}")
    return found | own


def _is_ours(name: str, value: object) -> bool:
    """Three names are also another solver's, with other values."""
    if name == "method":
        return not isinstance(parsed(value), int)
    if name == "threads":
        return parsed(value) != 0 and not isinstance(value, str)
    return name in _OURS and name != "presolve"


def _switch(name: str, value: object) -> bool | None:
    """On, off, or None for the solver's own choice."""
    value = parsed(value.lower() if isinstance(value, str) else value)
    if value in (None, "choose", "auto", -1):
        return None
    if value in ("on", "true", 1, 2, 3, 4):
        return True
    if value in ("off", "false", 0):
        return False
    raise InputError(f"{name} is {value!r}; expected True or False")
