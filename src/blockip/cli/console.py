"""What every command says to the terminal, and its exit codes."""

import argparse
import json
import sys
from collections.abc import Iterable
from typing import Any, NoReturn

from blockip.model.errors import InputError, did_you_mean

DONE, NOT_OPTIMAL, BAD_INPUT = 0, 1, 2
#: As a shell reports a process that SIGINT or SIGPIPE ended.
INTERRUPTED, BROKEN_PIPE = 130, 141


class Parser(argparse.ArgumentParser):
    """Complains in one line, and suggests the nearest flag."""

    def __init__(self, **settings: Any) -> None:
        # An abbreviation would stop working when a later version adds a similar flag.
        super().__init__(**settings, allow_abbrev=False)

    def parse_known_args(self, args: Iterable[str] | None = None, namespace: Any = None) -> Any:
        known, unknown = super().parse_known_args(args, namespace)
        if unknown:
            word = unknown[0].partition("=")[0]
            self.error(f"unknown argument {word}{did_you_mean(word, self._option_string_actions)}")
        return known, unknown

    def error(self, message: str) -> NoReturn:
        tell(f"error: {message}; see '{self.prog} --help'")
        raise SystemExit(BAD_INPUT)


def printable(text: str) -> str:
    """One line, in which a file's control characters do not reach the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text.replace("\n", " "))


def tell(message: str) -> None:
    """Write one line to standard error."""
    if sys.stderr is not None:
        print(f"blockip: {printable(message)}", file=sys.stderr, flush=True)


def print_json(content: dict[str, Any]) -> None:
    """Write one object of strict JSON to standard output."""
    print(json.dumps(content, indent=2, allow_nan=False))


def explained(error: BaseException) -> str | None:
    """The message for a failure that the user can mend, or None for a fault of the program."""
    if isinstance(error, InputError | OSError):
        return str(error)
    if isinstance(error, MemoryError):
        return f"out of memory: {error}" if str(error) else "out of memory"
    return "interrupted" if isinstance(error, KeyboardInterrupt) else None
