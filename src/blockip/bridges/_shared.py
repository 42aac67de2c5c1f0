"""What the bridges have in common."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, redirect_stderr
from typing import Any, TextIO

import numpy as np

import blockip
from blockip.bridges._options import LOG_FILE
from blockip.integer.refusal import INSTEAD, IntegerModelError
from blockip.model.errors import InputError
from blockip.model.problem import AnyProblem
from blockip.model.result import Result, Status
from blockip.model.types import Floats
from blockip.model.validation import crossed
from blockip.solve import solve

#: A stalled solve with all three measures below this is still passed off as a rough optimum.
ROUGH = 1e-4
#: How many constraints of a certificate the termination message names.
NAMED = 5
#: The places that `Problem`'s errors name, in the words of a model: r is a row, and c a column.
PLACES = {
    r"^A\[(?P<r>\d+), (?P<c>\d+)\]": "the coefficient of {c} in {r}",
    r"^Q\[(?P<c>\d+), \d+\]": "a quadratic cost of {c}",
    r"^Q curves the wrong way at column (?P<c>\d+)": "the objective curves the wrong way at {c}",
    r"^c\[(?P<c>\d+)\]": "the cost of {c}",
    r"^(?P<side>lower|upper)\[(?P<c>\d+)\]": "the {side} bound of {c}",
    r"^row_(?P<side>lower|upper)\[(?P<r>\d+)\]": "the {side} bound of {r}",
}


def require_release(library: str, version: str, oldest: tuple[int, int]) -> None:
    """Refuse a library that is too old, before one of its imports fails."""
    if release(version) < oldest:
        wanted = ".".join(map(str, oldest))
        raise ImportError(f"blockip needs {library} {wanted} or newer, but this is {version}")


def release(version: str) -> tuple[int, ...]:
    """The first two numbers of a version."""
    return tuple(int(number) for number in re.findall(r"\d+", version)[:2])


@contextmanager
def naming_places(
    row_name: Callable[[int], str], column_name: Callable[[int], str]
) -> Iterator[None]:
    """Put the model's names for the indices in an error about a `Problem`."""
    try:
        yield
    except InputError as error:
        for pattern, words in PLACES.items():
            if found := re.match(pattern, str(error)):
                parts, namers = found.groupdict(), {"r": row_name, "c": column_name}
                parts |= {key: namers[key](int(parts[key])) for key in parts.keys() & namers}
                raise InputError(words.format(**parts) + str(error)[found.end() :]) from None
        raise


def contradiction(lower: Floats, upper: Floats, name: Callable[[int], str]) -> str | None:
    """Name a variable or constraint whose lower bound exceeds its upper bound, if any."""
    for place in np.flatnonzero(crossed(lower, upper))[:1]:
        return f"the lower bound of {name(place)} exceeds its upper bound"
    return None


@contextmanager
def refusing_integers(what: Callable[[], str]) -> Iterator[None]:
    """Put the refusal of an integer model in a bridge's words. `what` names its variables."""
    try:
        yield
    except IntegerModelError as error:
        advice = f"{INSTEAD}, or pass relax_integers=True to solve the relaxation"
        raise InputError(f"{what()}, and {error.reason}; {advice}") from None


def has_point(result: Result) -> bool:
    """Whether there is anything to load. A search may be stopped before its first plan."""
    return result.status is not Status.UNBOUNDED and not np.isnan(result.objective)


def is_rough_optimum(result: Result) -> bool:
    """Whether a point that missed the tolerance is near enough to be called almost optimal."""
    return all(
        error <= ROUGH for error in (result.primal_residual, result.dual_residual, result.gap)
    )


def explained(result: Result, row_name: Callable[[int], str]) -> str:
    """A result's message, with the model's own names for the rows of a Farkas certificate."""
    if result.status != Status.INFEASIBLE or result.certificate is None:
        return result.message
    weights = np.abs(result.certificate)
    rows = np.argsort(-weights)[:NAMED]
    names = (row_name(row) for row in rows if weights[row] > 1e-6 * weights.max())
    return f"no point meets the constraints; the proof rests most on {', '.join(names)}"


def version() -> tuple[int, ...]:
    """blockip's version as numbers."""
    return tuple(int(part) for part in blockip.__version__.split(".")[:3])


@contextmanager
def log_files(path: str | os.PathLike[str] | None) -> Iterator[list[TextIO]]:
    """The open log file, or none. It is written as the solve goes, so that it can be followed."""
    with ExitStack() as stack:
        try:
            files = [stack.enter_context(open(path, "w", encoding="utf-8"))] if path else []
        except OSError as error:
            raise InputError(f"{path}: the log cannot be written: {error.strerror}") from None
        yield list(files)


def solve_with_log(
    problem: AnyProblem, options: Mapping[str, Any], logs: Sequence[TextIO]
) -> Result:
    """Solve, and write the log to each of `logs` and to the file that the options name."""
    if LOG_FILE in options:
        options = dict(options)
        with log_files(options.pop(LOG_FILE)) as more:
            return solve_with_log(problem, options, [*logs, *more])
    if not logs:
        return solve(problem, **options)
    shown = options.get("verbose") and sys.stdout not in logs
    with redirect_stderr(_Tee([*logs, sys.stderr] if shown else logs)):
        return solve(problem, **{**options, "verbose": True})


class _Tee:
    """Several streams as one."""

    def __init__(self, streams: Sequence[TextIO]) -> None:
        self._streams = streams

    def write(self, text: str) -> int:
        for stream in self._streams:
            stream.write(text)
        return len(text)

    def flush(self) -> None:
        for stream in self._streams:
            stream.flush()

    def close(self) -> None:
        """The streams belong to the caller."""
