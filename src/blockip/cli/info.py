"""``blockip info``."""

import argparse
from collections.abc import Iterable
from typing import Any

import numpy as np

from blockip.cli import console
from blockip.cli.source import Source, add_source_arguments
from blockip.model.arrowhead import Arrowhead
from blockip.model.errors import InputError
from blockip.model.memory import memory_limit
from blockip.model.multistage import MultistageProblem
from blockip.model.options import Options
from blockip.model.problem import AnyProblem, Problem
from blockip.model.two_stage import TwoStageProblem
from blockip.model.types import Floats
from blockip.strategy.description import counted, describe_sizes, describe_structure, predict
from blockip.structure import detect, regrouped
from blockip.structure.detection import detect_with_cones
from blockip.structure.tree_cuts import cheapest_cut
from blockip.transform.lifting import lifted

HELP = "Print a problem's sizes, coefficient ranges, structure and predicted cost."

FORMAT_VERSION = 1


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add_source_arguments(parser)
    parser.add_argument("--json", action="store_true", help="Print one JSON object.")


def run(arguments: argparse.Namespace) -> int:
    """Describe the problem without solving it."""
    source = Source.of(arguments)
    problem = source.read()
    if isinstance(problem, MultistageProblem):
        given = problem.arrowhead(cheapest_cut(problem.tree))
    else:
        given = problem.without_cones().arrowhead()
    if cones := problem.flat_cones():
        whole = lifted(given[0], (), cones)[0]
        found = detect_with_cones(whole.families[0], whole.offset)
        arrow, layout = found or (whole, given[1])
    else:
        found = detect(problem) if isinstance(problem, Problem) else regrouped(*given)
        arrow, layout = found or given
    sized = given[0] if layout.periods or cones else arrow  # slices are padded with zeros
    memory: int | None
    try:
        method, needed, seconds = predict(arrow, Options())
        memory = int(needed)
    except InputError as refusal:  # that it does not fit is the answer, not a failure
        method, memory, seconds = f"none: {refusal}", None, None
    facts: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "files": list(filter(None, (*source.paths, source.dec))),
        "kind": _kind(problem, arrow),
        "sense": problem.sense,
        "rows": (sized if cones else arrow).rows,
        "columns": (sized if cones else arrow).columns,
        "nonzeros": sized.nonzeros,
        "blocks": sum(family.count for family in arrow.families),
        "border_rows": arrow.border.rows,
        "border_columns": arrow.border.columns,
        "structure": ("detected " if found else "")
        + describe_structure(arrow, periods=layout.periods),
        "ranges": _ranges(sized if cones else arrow),
        "method": method,
        "memory_bytes": memory,
        "iteration_seconds": seconds,
    }
    if (integer := problem.flat_integer()) is not None:
        facts["integer_columns"] = int(integer.sum())
    if arguments.json:
        console.print_json(facts)
    else:
        _print(facts, describe_sizes(sized))
    return console.DONE


def _kind(problem: AnyProblem, arrow: Arrowhead) -> str:
    kind = "QP" if any(part.q.any() for part in arrow.parts) else "LP"
    if cones := problem.flat_cones():
        return f"{kind} with {counted(sum(map(len, cones)), 'cone')}"
    if isinstance(problem, TwoStageProblem):
        return f"two-stage {kind} with {counted(problem.scenarios.count, 'scenario')}"
    if isinstance(problem, MultistageProblem):
        scenarios = counted(problem.stages[-1].count, "scenario")
        return f"{len(problem.stages) + 1}-stage {kind} with {scenarios}"
    return kind if isinstance(problem, Problem) else f"block-angular {kind}"


def _ranges(arrow: Arrowhead) -> dict[str, list[float] | None]:
    parts = arrow.parts
    return {
        "matrix": _extremes(stack.values for p in parts for stack in (p.W, p.T, p.L)),
        "costs": _extremes(p.c for p in parts),
        "quadratic": _extremes(values for p in parts for values in (p.q, p.Q.values)),
        "row_bounds": _extremes(values for p in parts for values in (p.row_lower, p.row_upper)),
        "bounds": _extremes(values for p in parts for values in (p.lower, p.upper)),
    }


def _extremes(arrays: Iterable[Floats]) -> list[float] | None:
    """The least and the greatest magnitude that is neither zero nor infinite."""
    least, greatest = np.inf, 0.0
    for array in arrays:
        sizes = np.abs(array[np.isfinite(array) & (array != 0)])
        least, greatest = sizes.min(initial=least), sizes.max(initial=greatest)
    return [float(least), float(greatest)] if greatest else None


def _print(facts: dict[str, Any], sizes: str) -> None:
    lines = {
        "files": ", ".join(facts["files"]),
        "problem": f"{facts['kind']}, {facts['sense']}imised",
        "size": sizes,
        "structure": facts["structure"],
    }
    if "integer_columns" in facts:
        lines["integer"] = f"{facts['integer_columns']:,} of the columns"
    for name, extremes in facts["ranges"].items():
        if extremes is not None:
            lines[name.replace("_", " ")] = "magnitudes {:.1e} to {:.1e}".format(*extremes)
    lines["method"] = facts["method"]
    if facts["memory_bytes"] is not None:
        needed, available = _amount(facts["memory_bytes"]), _amount(memory_limit())
        lines["memory"] = f"about {needed} predicted for the solver, of {available}"
    if (seconds := facts["iteration_seconds"]) is not None:
        each = f"{seconds:,.1f} s" if seconds >= 1 else f"{float(f'{1000 * seconds:.2g}'):g} ms"
        lines["iteration"] = f"about {each} predicted on one thread"
    for label, text in lines.items():
        print(f"{label:<12}{text}")


def _amount(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{max(size / 1e6, 0.1):.1f} MB"
