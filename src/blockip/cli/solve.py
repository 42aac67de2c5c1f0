"""``blockip solve``."""

import argparse
from math import isfinite
from typing import Any

import blockip
from blockip.cli import console, tables
from blockip.cli.flags import add_solver_flags, solver_options, warn_of_idle_flags
from blockip.cli.ranks import Ranks
from blockip.cli.source import Source, add_source_arguments
from blockip.conflicts.conflict import Conflict
from blockip.io.solution import summary, write_solution
from blockip.io.text import format_suffix
from blockip.model.errors import InputError, warn
from blockip.model.problem import Problem
from blockip.model.result import Result, Status

HELP = "Solve an MPS, QPS, LP, SMPS or CBF problem."


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add_source_arguments(parser)
    group = parser.add_argument_group("output")
    group.add_argument("--json", action="store_true", help="Print the outcome as one JSON object.")
    group.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help="Write named values and duals: as CSV if FILE ends in .csv, and otherwise as JSON.",
    )
    group.add_argument(
        "--plot", metavar="FILE", help="Draw the convergence, structure and scenario costs."
    )
    group.add_argument(
        "--conflict",
        action="store_true",
        help="If the problem is infeasible, name an irreducible set of its rows and bounds.",
    )
    parser.add_argument(
        "--mpi",
        action="store_true",
        help="Share the scenarios, blocks or periods among the ranks of mpiexec.",
    )
    add_solver_flags(parser, verbose=True)


def run(arguments: argparse.Namespace) -> int:
    """Solve, write the files, and print the outcome."""
    ranks = Ranks(arguments.mpi)
    try:
        result = _solved(arguments, ranks)
    except (InputError, KeyboardInterrupt) as error:
        if ranks.rank == 0:
            raise
        return console.BAD_INPUT if isinstance(error, InputError) else console.INTERRUPTED
    return console.DONE if result.status == Status.OPTIMAL else console.NOT_OPTIMAL


def _solved(arguments: argparse.Namespace, ranks: Ranks) -> Result:
    with ranks.together():
        options, source = solver_options(arguments), Source.of(arguments)
        if (arguments.plot is not None or arguments.conflict) and ranks.size > 1:
            flag = "--conflict" if arguments.conflict else "--plot"
            raise InputError(f"{flag} needs the whole problem, which no MPI rank holds")
        if ranks.rank == 0:
            _check_outputs(arguments, source)
        problem = source.read((ranks.rank, ranks.size))
        if not source.is_smps:
            problem = ranks.own_blocks(problem)
    result = blockip.solve(problem, **options, comm=ranks.comm)
    warn_of_idle_flags(options, result)
    found = _conflict(result, options) if arguments.conflict else None

    shares = []
    if arguments.output is not None and isinstance(problem, Problem):  # each rank has all of it
        shares = [] if ranks.rank else [tables.share_of(result, with_border=True)]
    elif arguments.output is not None:
        with ranks.together():
            own = tables.share_of(result, with_border=ranks.rank == 0)
        shares = ranks.gather(own)
    with ranks.together():
        try:
            if shares:
                write_solution(arguments.output, result, *tables.joined(shares))
            if arguments.plot is not None:
                blockip.analysis.plots.save(arguments.plot, problem, result)
        finally:  # a full disk must not lose the answer too
            if ranks.rank == 0:
                _print(result, found, arguments)
    return result


def _check_outputs(arguments: argparse.Namespace, source: Source) -> None:
    if arguments.output is not None:
        source.check_output(arguments.output)
        if (suffix := format_suffix(arguments.output)) not in ("", ".csv", ".json"):
            warn(
                f"{arguments.output}: a solution is not written as {suffix}, so this file will "
                "hold JSON; a name that ends in .csv gives a table that spreadsheets open"
            )
    if arguments.plot is not None:
        if arguments.plot == arguments.output:
            raise InputError(f"{arguments.plot}: --plot and --output need different files")
        source.check_output(arguments.plot)
        blockip.analysis.plots.check_target(arguments.plot)


def _conflict(result: Result, options: dict[str, Any]) -> Conflict | None:
    """The search has the time that the solve left."""
    if result.status is not Status.INFEASIBLE:
        return None
    limit = options.get("time_limit")
    left = None if limit is None else max(limit - result.timings["total"], 0.0)
    try:
        return blockip.conflict(result.problem, **options | {"time_limit": left, "verbose": False})
    except InputError as error:
        warn(f"no conflict was found: {error}")
        return None


def _print(result: Result, found: Conflict | None, arguments: argparse.Namespace) -> None:
    if arguments.json:
        bound = float(result.bound) if isfinite(result.bound) else None
        asked = {"conflict": found and found.to_dict()} if arguments.conflict else {}
        console.print_json(summary(result) | {"bound": bound, "nodes": result.nodes} | asked)
    elif result.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        print(result.status.value)
        for line in str(found or "").splitlines():
            print(console.printable(line))
    elif result.nodes or (isfinite(result.bound) and result.status is not Status.OPTIMAL):
        print(
            f"{result.status.value}, objective {result.objective:.10g}, bound {result.bound:.10g}"
        )
    else:
        print(f"{result.status.value}, objective {result.objective:.10g}")
