"""``blockip generate``."""

import argparse
import inspect
import os
from collections.abc import Callable

from blockip import instances
from blockip.cli import console, target
from blockip.cli.flags import add_flag
from blockip.io.atomic import check_writable
from blockip.model.block_angular import BlockAngularProblem
from blockip.model.errors import InputError
from blockip.model.problem import AnyProblem, Problem

HELP = "Write a problem of one of the built-in families."


def configure(parser: argparse.ArgumentParser) -> None:
    """Add a subcommand for each family, with a flag for each parameter of its generator."""
    families = parser.add_subparsers(dest="family", required=True, metavar="FAMILY")
    for name in instances.__all__:
        generator = getattr(instances, name)
        headline = (inspect.getdoc(generator) or "").partition("\n")[0]
        aliases = [name.replace("_", "-")] if "_" in name else []
        family = families.add_parser(name, aliases=aliases, help=headline, description=headline)
        explanation = f"{target.HELP} By default, the family's name."
        family.add_argument("out", nargs="?", metavar="OUT", help=explanation)
        family.add_argument("-o", "--output", metavar="OUT", help="Another way to give OUT.")
        for parameter in _parameters(generator):
            add_flag(family, generator, parameter.name, parameter.annotation, parameter.default)


def run(arguments: argparse.Namespace) -> int:
    """Generate and write."""
    name, given = arguments.family.replace("-", "_"), vars(arguments)
    if arguments.out is not None and arguments.output is not None:
        raise InputError("give OUT or --output, not both")
    path = next(path for path in (arguments.out, arguments.output, name) if path is not None)
    output, generator = target.Target.of(path), getattr(instances, name)
    check_writable(output.paths[0])
    problem = generator(
        **{p.name: given[p.name] for p in _parameters(generator) if p.name in given}
    )
    if isinstance(problem, BlockAngularProblem | Problem) and not os.path.splitext(path)[1]:
        output = target.Target.of(path + ".mps")
    output.write(problem)
    return console.DONE


def _parameters(generator: Callable[..., AnyProblem]) -> list[inspect.Parameter]:
    return [p for p in inspect.signature(generator).parameters.values() if p.name != "share"]
