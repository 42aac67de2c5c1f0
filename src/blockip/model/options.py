"""Everything a user can set about a solve."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from numbers import Integral, Real
from typing import Any, Literal

import numpy as np

from blockip.model.errors import InputError, did_you_mean
from blockip.model.result import Iteration

CHOICES = {
    "algorithm": ("auto", "path_following", "homogeneous"),
    "method": ("auto", "direct", "pcg"),
    "splitting": ("auto", "none", "chain", "star"),
    "direction": ("auto", "newton", "second_order"),
    "regularization": ("proximal", "quadratic"),
    "integer_method": ("auto", "benders", "pieces", "highs"),
}


@dataclass(frozen=True, kw_only=True)
class Options:
    """The settings of a solve. Each field is also a keyword of `solve`.

    Attributes
    ----------
    tol : float
        The bound on the primal, dual and gap measures for `optimal`.
    method : {"auto", "direct", "pcg"}
        How the border's system is solved. "auto" chooses by estimated time and memory, and
        with presolve on may first sift out first-stage columns that look unused.
    splitting : {"auto", "none", "chain", "star"}
        Whether PCG gives each scenario a copy of the first stage, and how the copies are tied.
    threads : int, optional
        By default, as many of this process's cores as the problem's size pays for.
    time_limit : float, optional
        Seconds, for set-up and iterations together.
    max_iterations : int
        The most interior-point iterations.
    verbose : bool
        Print the log to standard error.
    callback : callable, optional
        Called with each `Iteration`. A true return value ends the solve as `interrupted`.
    comm : mpi4py communicator, optional
        Solve across its ranks, each of which passes its own blocks, or all of a plain `Problem`.
    presolve : bool
        Remove rows and columns that the iteration does not need. Sifting needs it.
    detect_structure : bool
        Look for scenarios and periods in a plain `Problem`, and for periods in long scenarios.
    power_series_terms : int
        Terms of PCG's preconditioner after the first.
    direction : {"auto", "newton", "second_order"}
        One Newton solve an iteration, or Mehrotra's predictor and corrector.
    regularization : {"proximal", "quadratic"}
        "quadratic" adds a term to the objective that vanishes with the barrier parameter.
    pcg_tol : float, optional
        PCG's first tolerance on ``1 - cos(angle)``: by default 1e-2 for an LP, 1e-3 for a QP.
    pcg_tol_reduction : float
        What that tolerance is multiplied by at each iteration.
    switch_to_direct : bool
        Go on with the direct method when PCG stops converging, if that fits in memory.
    drop_inactive_rows : bool
        Leave slack linking rows out of PCG near the optimum.
    mip_gap : float
        With integer columns, the relative distance of objective and bound that counts as `optimal`.
    integer_method : {"auto", "benders", "pieces", "highs"}
        The search that an integer model begins with. Where it does not apply, or stops making
        progress, HiGHS searches the whole model.
    relax : bool
        Solve as if no column were integer.
    vertex : bool
        Move the solution of an LP to a vertex, by HiGHS's crossover.
    algorithm : {"auto", "path_following", "homogeneous"}
        The loop. "auto" follows the path, and takes the homogeneous self-dual loop after a stall.

    Examples
    --------
    >>> import blockip
    >>> blockip.Options(tol=1e-6).method
    'auto'
    """

    tol: float = 1e-8
    method: Literal["auto", "direct", "pcg"] = "auto"
    splitting: Literal["auto", "none", "chain", "star"] = "auto"
    threads: int | None = None
    time_limit: float | None = None
    max_iterations: int = 500
    verbose: bool = False
    callback: Callable[[Iteration], object] | None = None
    comm: Any = None
    presolve: bool = True
    detect_structure: bool = True
    power_series_terms: int = 0
    direction: Literal["auto", "newton", "second_order"] = "auto"
    regularization: Literal["proximal", "quadratic"] = "proximal"
    pcg_tol: float | None = None
    pcg_tol_reduction: float = 0.95
    switch_to_direct: bool = True
    drop_inactive_rows: bool = True
    mip_gap: float = 1e-4
    integer_method: Literal["auto", "benders", "pieces", "highs"] = "auto"
    relax: bool = False
    vertex: bool = False
    algorithm: Literal["auto", "path_following", "homogeneous"] = "auto"

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            value = getattr(self, name)
            known = isinstance(value, str) and value in choices
            self._require(name, known, "one of " + ", ".join(map(repr, choices)))
        flags = (
            "verbose",
            "presolve",
            "detect_structure",
            "switch_to_direct",
            "drop_inactive_rows",
            "relax",
            "vertex",
        )
        for name in flags:
            value = getattr(self, name)
            truth = isinstance(value, Integral | np.bool_) and value in (0, 1)
            self._require(name, truth, "True or False")
        self._number("tol", Real, lambda v: 0 < v < 1, "a number between 0 and 1")
        self._number("mip_gap", Real, lambda v: 0 <= v < np.inf, "a number, 0 or more")
        self._number("max_iterations", Integral, lambda v: v >= 0, "a whole number, 0 or more")
        self._number("power_series_terms", Integral, lambda v: v >= 0, "a whole number, 0 or more")
        self._number("pcg_tol_reduction", Real, lambda v: 0 < v <= 1, "above 0 and at most 1")
        if self.threads is not None:
            self._number("threads", Integral, lambda v: 1 <= v <= 1024, "a whole number, 1 to 1024")
        if self.time_limit is not None:
            self._number("time_limit", Real, lambda v: v >= 0, "seconds, 0 or more")
        if self.pcg_tol is not None:
            self._number("pcg_tol", Real, lambda v: 0 < v < 1, "a number between 0 and 1")
        self._require("callback", self.callback is None or callable(self.callback), "a function")
        is_comm = self.comm is None or hasattr(self.comm, "Allreduce")
        self._require("comm", is_comm, "an mpi4py communicator")

    def _number(self, name: str, kind: type, holds: Callable[[Any], bool], expected: str) -> None:
        value = getattr(self, name)
        valid = isinstance(value, kind) and not isinstance(value, bool) and holds(value)
        self._require(name, valid, expected)

    def _require(self, name: str, holds: bool, expected: str) -> None:
        if not holds:
            raise InputError(f"{name} is {getattr(self, name)!r}; expected {expected}")


def options_from(keywords: dict[str, Any]) -> Options:
    """Build `Options`, suggesting the nearest name for an unknown keyword.

    The keyword `options` may hold an `Options`, whose fields the others override.
    """
    known, keywords = [field.name for field in fields(Options)], dict(keywords)
    base = keywords.pop("options", None)
    if base is not None and not isinstance(base, Options):
        raise InputError(f"options must be a blockip.Options, not {type(base).__name__}")
    for name in keywords:
        if name not in known:
            raise InputError(f"unknown option {name!r}{did_you_mean(name, known)}")
    return Options(**keywords) if base is None else replace(base, **keywords)
