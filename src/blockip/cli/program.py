"""Parse the command line, run a command, and turn whatever goes wrong into a line and a code."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress

from blockip import __version__
from blockip.cli import ampl, analyze, convert, generate, info, solve
from blockip.cli.console import BAD_INPUT, BROKEN_PIPE, INTERRUPTED, Parser, explained, tell

COMMANDS = {
    "solve": solve,
    "info": info,
    "convert": convert,
    "analyze": analyze,
    "generate": generate,
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, by default this process's, and return its exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # names may not fit the terminal's code
    with warnings.catch_warnings():
        warnings.simplefilter("default", UserWarning)
        warnings.showwarning = lambda message, *_, **__: tell(f"warning: {message}")
        try:
            code = _run(sys.argv[1:] if arguments is None else arguments)
            if sys.stdout is not None:
                sys.stdout.flush()
            return code
        except BrokenPipeError:
            _drop_unwritten_output()
            return BROKEN_PIPE
        except (Exception, KeyboardInterrupt) as error:
            message = explained(error)
            if message is None:
                raise
            with suppress(OSError):
                tell(f"error: {message}")
            _drop_unwritten_output()
            return INTERRUPTED if isinstance(error, KeyboardInterrupt) else BAD_INPUT


def _run(arguments: Sequence[str]) -> int:
    if ampl.FLAG in arguments:
        return ampl.run(arguments)
    try:
        options = _parser().parse_args(arguments)
    except SystemExit as stop:  # after --help, --version or a complaint
        return int(stop.code or 0)
    code: int = COMMANDS[options.command].run(options)
    return code


def _parser() -> argparse.ArgumentParser:
    parser = Parser(
        prog="blockip",
        description="Solve block-structured and stochastic linear and quadratic programs.",
        epilog="`blockip STUB -AMPL` solves STUB.nl for AMPL, JuMP or Pyomo. "
        "Exit codes: 0 optimal or done, 1 any other status, 2 bad input.",
    )
    parser.add_argument("-v", "--version", action="version", version=f"blockip {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, module in COMMANDS.items():
        module.configure(commands.add_parser(name, help=module.HELP, description=module.HELP))
    return parser


def _drop_unwritten_output() -> None:
    """Python flushes both streams again as it exits, and would report the same failure."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
