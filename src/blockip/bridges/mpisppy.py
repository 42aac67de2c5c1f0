"""Stochastic programs written as mpi-sppy's scenario creators."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from blockip.bridges._pyomo_model import CompiledModel, fresh_values
from blockip.bridges._scenario_tree import ScenarioPath, merge
from blockip.bridges._shared import has_point, refusing_integers
from blockip.model.errors import InputError, located
from blockip.model.multistage import MultistageProblem
from blockip.model.result import Result
from blockip.model.two_stage import TwoStageProblem
from blockip.model.types import Floats
from blockip.solve import solve

__all__ = ["ExtensiveForm"]


class ExtensiveForm:
    """The scenarios of an mpi-sppy model as one problem.

    Parameters
    ----------
    scenario_names : iterable of str
    scenario_creator : callable
        ``scenario_creator(name, **scenario_creator_kwargs)`` returns a Pyomo model with mpi-sppy's
        node list and, optionally, its probability.
    scenario_creator_kwargs : dict, optional
    relax_integers : bool
        Take the continuous relaxation of a model with integer variables.

    Attributes
    ----------
    problem : TwoStageProblem or MultistageProblem
        Its first stage has the root's nonanticipative variables, in their order.
    scenarios : dict
        The Pyomo model of each scenario, by name.

    Examples
    --------
    >>> import blockip, contextlib, io
    >>> with contextlib.redirect_stdout(io.StringIO()):  # mpi-sppy greets on import
    ...     from mpisppy.tests.examples import farmer
    >>> form = blockip.bridges.mpisppy.ExtensiveForm(["s0", "s1", "s2"], farmer.scenario_creator)
    >>> round(form.solve().objective)
    -108390
    """

    def __init__(
        self,
        scenario_names: Iterable[str],
        scenario_creator: Callable[..., Any],
        scenario_creator_kwargs: Mapping[str, Any] | None = None,
        *,
        relax_integers: bool = False,
    ) -> None:
        names = list(scenario_names)
        if isinstance(scenario_names, str) or not names or len(set(names)) < len(names):
            raise InputError("scenario_names must list one or more names, each once")
        keywords = scenario_creator_kwargs or {}
        self.scenarios: dict[str, Any] = {n: scenario_creator(n, **keywords) for n in names}
        self._paths = [_path(name, model, relax_integers) for name, model in self.scenarios.items()]
        self.problem: TwoStageProblem | MultistageProblem
        try:
            self.problem, self._places = merge(self._paths, _probabilities(self.scenarios))
        except InputError:
            for path in self._paths:  # a scenario alone can name the variable or constraint
                with located(f"scenario {path.name}"):
                    path.compiled.problem()
            raise

    def __repr__(self) -> str:
        return f"ExtensiveForm({self.problem!r})"

    def solve(self, **options: Any) -> Result:
        """Solve with these `Options`, and load the solution unless there is none."""
        with refusing_integers(self._first_integer):
            result = solve(self.problem, **options)
        if has_point(result):
            self.load(result)
        return result

    def _first_integer(self) -> str:
        path = next(path for path in self._paths if path.compiled.integer.any())
        return f"scenario {path.name}: {path.compiled.first_integer()}"

    def load(self, result: Result) -> None:
        """Set every scenario's variables, and its ``dual`` and ``rc`` suffixes if it has them.

        Duals are the extensive form's, so weighted by probability. A constraint or variable that
        scenarios share has its whole dual in each of them.
        """
        if not isinstance(result, Result) or result.problem is not self.problem:
            raise InputError("result must come from solving this form's problem")
        x, y, z = result.x, result.row_duals, result.bound_duals
        with fresh_values():
            for path, (columns, rows) in zip(self._paths, self._places, strict=True):
                path.compiled.load(x[columns], y[rows], z[columns])


def _path(name: str, model: Any, relax_integers: bool) -> ScenarioPath:
    nodes = getattr(model, "_mpisppy_node_list", None)
    if not nodes:
        raise InputError(f"scenario {name} has no _mpisppy_node_list; call attach_root_node")
    shared: dict[int, Any] = {}
    widths = []
    for node in nodes:
        before = len(shared)
        # Surrogates follow from the other variables, so the extensive form need not tie them.
        listed = (v for v in node.nonant_vardata_list if v not in node.surrogate_vardatas)
        shared |= {id(v): v for v in (*listed, *node.nonant_ef_suppl_vardata_list)}
        widths.append(len(shared) - before)
    try:
        compiled = CompiledModel(model, relax_integers, list(shared.values()))
        for row in compiled.products.rows[:1].tolist():
            raise InputError(f"constraint {compiled.row_name(row)} must be linear")
    except InputError as error:
        raise InputError(f"scenario {name}: {error}") from None
    if contradiction := compiled.contradiction():
        raise InputError(f"scenario {name}: {contradiction}")
    return ScenarioPath(str(name), compiled, [node.name for node in nodes], widths)


def _probabilities(scenarios: dict[str, Any]) -> Floats:
    """As in mpi-sppy's own extensive form: equal unless given, and scaled to sum to 1."""
    values = []
    for name, model in scenarios.items():
        value: Any = getattr(model, "_mpisppy_probability", "uniform")
        if isinstance(value, str) and value == "uniform":
            value = 1 / len(scenarios)
        value = value() if callable(value) else value  # a Pyomo parameter
        if not isinstance(value, Real) or not 0 <= float(value) < np.inf:
            raise InputError(f"scenario {name} has the probability {value!r}")
        values.append(float(value))
    if not any(values):
        raise InputError("every scenario has probability 0")
    return np.divide(values, sum(values))
