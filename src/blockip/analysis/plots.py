"""Plots of a solve, of a problem's structure and of scenario costs. They need Matplotlib."""

from __future__ import annotations

from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from blockip.analysis._batch import RecourseBatch
from blockip.analysis._evaluate import Evaluation
from blockip.analysis._picture import KINDS, picture
from blockip.analysis._risk import tail
from blockip.io.atomic import check_writable, write_bytes
from blockip.io.text import PathLike, path_name
from blockip.model.edits import revalidated
from blockip.model.errors import InputError
from blockip.model.problem import AnyProblem, require_problem
from blockip.model.result import Result, Status
from blockip.model.scalars import whole_number
from blockip.model.two_stage import TwoStageProblem
from blockip.model.types import Floats, Sense

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["convergence", "costs", "save", "structure"]

#: Told apart with any colour vision.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SUFFIXES = (".png", ".svg", ".pdf")
MISSING = "plots need Matplotlib: pip install matplotlib"


def convergence(result: Result, *, ax: Axes | None = None) -> Axes:
    """Plot the primal and dual residuals and the gap of each iteration, and return the axes.

    Examples
    --------
    >>> import blockip
    >>> result = blockip.solve(blockip.instances.lands())
    >>> blockip.analysis.plots.convergence(result).get_xlabel()
    'iteration'
    """
    if not isinstance(result, Result):
        raise InputError(f"result must be a Result, not a {type(result).__name__}")
    ax = _axes(ax)
    steps = [record.iteration for record in result.history]
    for name, colour in (("primal_residual", BLUE), ("dual_residual", ORANGE), ("gap", GREEN)):
        values = np.array([getattr(record, name) for record in result.history])
        visible = np.maximum(values, np.finfo(float).eps)
        ax.plot(steps, visible, ".-", color=colour, label=name.replace("_", " "))
    title = f"{result.status.value.replace('_', ' ')} after {result.iterations} iterations"
    ax.set(yscale="log", xlabel="iteration", ylabel="relative error", title=title)
    ax.locator_params(axis="x", integer=True)
    ax.grid(alpha=0.3)
    ax.legend()
    return ax


def structure(problem: AnyProblem, *, blocks: int = 8, ax: Axes | None = None) -> Axes:
    """Plot the nonzeros of the border and of the first `blocks` blocks, and return the axes.

    Examples
    --------
    >>> import blockip
    >>> blockip.analysis.plots.structure(blockip.instances.power(1000)).get_title()
    'first 8 of 1,000 blocks'
    """
    require_problem(problem, "the plot")
    found = picture(revalidated(problem), whole_number("blocks", blocks))
    ax = _axes(ax)
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch

    colours = ["white", BLUE, ORANGE, GREEN]
    extent = (-0.5, max(found.columns, 1) - 0.5, max(found.rows, 1) - 0.5, -0.5)
    image = ax.imshow(found.pixels, ListedColormap(colours), extent=extent, aspect="auto")
    image.set(clim=(0, len(KINDS)), interpolation="nearest")
    title = f"{found.total:,} block{'s' * (found.total != 1)}"
    title = title if found.shown == found.total else f"first {found.shown:,} of {title}"
    ax.set(xlabel="column", ylabel="row", title=title)
    ax.locator_params(integer=True, nbins=5)
    kinds = np.unique(found.pixels[found.pixels > 0]).tolist()
    if len(kinds) > 1:
        keys = [Patch(color=colours[kind], label=KINDS[kind - 1]) for kind in kinds]
        ax.legend(handles=keys, loc="upper right")
    return ax


def costs(outcome: Evaluation | Result, *, alpha: float = 0.95, ax: Axes | None = None) -> Axes:
    """Plot the distribution of scenario costs with its mean and tail, and return the axes.

    Parameters
    ----------
    outcome : Evaluation or Result
        From `evaluate`, or the optimal result of a two-stage problem. Scenarios with no finite
        cost are counted in the title and left out of the rest.
    alpha : float
        The tail is the worst ``1 - alpha`` of the probability.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import blockip
    >>> outcome = blockip.analysis.evaluate(blockip.instances.farmer(), [170, 80, 250])
    >>> blockip.analysis.plots.costs(outcome).get_title()
    '3 scenarios'
    """
    values, probabilities, sense = _distribution(outcome)
    title = f"{values.size:,} scenario{'s' * (values.size != 1)}"
    if not np.isfinite(values).all():
        title += f", without {np.isinf(values).sum():,} infeasible or unbounded"
    shown = np.isfinite(values) & (probabilities > 0)
    if not shown.any():
        raise InputError("no scenario has both a finite cost and a probability to plot")
    values, probabilities = values[shown], probabilities[shown]
    threshold, tail_mean = tail(values, probabilities, alpha, sense)
    mean = np.average(values, weights=probabilities)

    # Costs that are equal but for the solver's error belong in one bar.
    margin = max(1e-4 * (1 + abs(mean)) - np.ptp(values), 0.0) / 2
    bins = int(np.clip(np.sqrt(values.size), 20, 60))
    edges = np.linspace(values.min() - margin, values.max() + margin, bins + 2)
    worst = values >= threshold if sense == "min" else values <= threshold
    ax = _axes(ax)
    ax.hist(
        [values[~worst], values[worst]],
        edges.tolist(),
        weights=[probabilities[~worst], probabilities[worst]],
        stacked=True,
        color=[BLUE, ORANGE],
        label=["_rest", f"worst {100 * (1 - alpha):.4g}%, from {_figure(threshold)}"],
    )
    ax.axvline(mean, color="black", label=f"mean {_figure(mean)}")
    ax.axvline(tail_mean, color=RED, linestyle="--", label=f"CVaR {_figure(tail_mean)}")
    ax.set(xlabel="cost" if sense == "min" else "profit", ylabel="probability", title=title)
    ax.locator_params(axis="x", nbins=5)
    ax.margins(y=0.35)
    ax.legend(loc="upper center", framealpha=1)
    return ax


def save(path: PathLike, problem: AnyProblem, result: Result) -> None:
    """Write one figure of the structure, the convergence and any scenario costs.

    The suffix of `path` gives the format: ``.png``, ``.svg`` or ``.pdf``.
    """
    check_target(path)
    from matplotlib.figure import Figure

    panels = 3 if _has_costs(result) else 2
    figure = Figure(figsize=(4.8 * panels, 4.2), layout="constrained")
    structure(problem, ax=figure.add_subplot(1, panels, 1))
    convergence(result, ax=figure.add_subplot(1, panels, 2))
    if panels == 3:
        costs(result, ax=figure.add_subplot(1, panels, 3))
    with write_bytes(path) as file:
        figure.savefig(file, format=Path(path).suffix[1:].lower(), dpi=120)


def check_target(path: PathLike) -> None:
    """Raise what `save` would for this path, before the time of a solve is spent."""
    if find_spec("matplotlib") is None:
        raise InputError(MISSING)
    target = Path(path_name(path))
    if target.suffix.lower() not in SUFFIXES:
        raise InputError(f"{target}: the name of a plot must end in one of {', '.join(SUFFIXES)}")
    check_writable(path)


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    if find_spec("matplotlib") is None:
        raise ImportError(MISSING)
    from matplotlib import pyplot

    return pyplot.figure(layout="constrained").add_subplot()


def _has_costs(result: object) -> bool:
    if not isinstance(result, Result) or result.status != Status.OPTIMAL:
        return False
    problem = revalidated(result.problem)
    two_stage = isinstance(problem, TwoStageProblem) and problem.scenarios.weights().any()
    return bool(two_stage) and problem.separable is None


def _distribution(outcome: Evaluation | Result) -> tuple[Floats, Floats, Sense]:
    """Each scenario's total cost and probability, and the sense."""
    if isinstance(outcome, Evaluation):
        return outcome.costs, outcome.probabilities, outcome.sense
    if not _has_costs(outcome):
        raise InputError("outcome must be an Evaluation, or a TwoStageProblem's optimal Result")
    problem, x = revalidated(outcome.problem), outcome.first_stage
    assert isinstance(problem, TwoStageProblem)
    data = problem.scenarios
    recourse = outcome.x[x.size :].reshape(data.count, data.c.shape[1])
    fixed = problem.offset + RecourseBatch.of(problem.first_stage, 1.0).objectives(x[None, :])
    return fixed + RecourseBatch.of(data, 1.0).objectives(recourse), data.weights(), problem.sense


def _figure(value: float) -> str:
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.5g}"
