"""Write stochastic programs as SMPS files in SCENARIOS form."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import BinaryIO

import numpy as np

from blockip.io.atomic import write_bytes
from blockip.io.mps.model import MpsModel
from blockip.io.mps.names import writable_names
from blockip.io.mps.printer import BATCH, spelled, write_model
from blockip.io.mps.stages import as_two_stage
from blockip.io.smps.outcomes import ROOT
from blockip.io.smps.paths import output_files
from blockip.io.smps.sources import ROUNDING
from blockip.io.smps.variation import Variation, core_and_variations
from blockip.io.text import PathLike
from blockip.model.block_angular import BlockAngularProblem
from blockip.model.cones import no_cones
from blockip.model.edits import revalidated
from blockip.model.errors import InputError, warn
from blockip.model.multistage import MultistageProblem
from blockip.model.problem import AnyProblem
from blockip.model.two_stage import TwoStageProblem
from blockip.model.types import Floats, Ints


def write_smps(problem: AnyProblem, stem: PathLike) -> None:
    """Write a stochastic program as a core, a time and a stoch file that lists its scenarios.

    Numbers are read back exactly, and integer columns stand between markers. Names that the format
    cannot hold are changed, with a warning. If writing fails, files that were there stay as they
    were.

    Parameters
    ----------
    problem : TwoStageProblem, MultistageProblem or BlockAngularProblem
        The blocks of the last must share only columns. They become equally likely scenarios, with
        their costs multiplied by their number.
    stem : str or path
        The files are ``stem.cor``, ``stem.tim`` and ``stem.sto``. It may also be the name of one
        of them; if that ends in .gz, .bz2 or .xz, all three are compressed.

    Examples
    --------
    >>> import blockip, os, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     blockip.write_smps(blockip.instances.farmer(), os.path.join(folder, "farmer"))
    ...     sorted(os.listdir(folder))
    ['farmer.cor', 'farmer.sto', 'farmer.tim']
    """
    core_path, time_path, stoch_path = output_files(stem)
    tree = _as_tree(problem)
    # The node of each later stage that each scenario passes through.
    paths = [np.arange(tree.stages[-1].count)]
    for parents in tree.parents[:0:-1]:
        paths.insert(0, parents[paths[0]])
    with ExitStack() as stack:
        # The largest file is innermost, and so complete before any is replaced.
        time, core, stoch = (
            stack.enter_context(write_bytes(path)) for path in (time_path, core_path, stoch_path)
        )
        model, variations = core_and_variations(tree, _cost_factors(tree, paths))
        sizes = [(level.rows, level.columns) for level in tree.tree.levels]
        time.write("".join(f"{line}\n" for line in _time_lines(model, sizes)).encode())
        write_model(core, model)
        time.flush()
        core.flush()
        names = writable_names(tree.stages[-1].names, paths[0].size, "", "scenario", ROOT)
        stoch.write(f"STOCH         {model.name}\nSCENARIOS     DISCRETE\n".encode())
        _write_scenarios(stoch, names, tree.probabilities[-1], paths, variations)
        stoch.write(b"ENDATA\n")


def _as_tree(problem: object) -> MultistageProblem:
    if not isinstance(problem, TwoStageProblem | MultistageProblem | BlockAngularProblem):
        raise InputError(
            f"SMPS holds problems with stages, not a {type(problem).__name__}; "
            "write a plain Problem as MPS, or give its blocks in a .dec file"
        )
    problem = revalidated(problem)
    no_cones(problem.flat_cones(), "the SMPS writer")
    if problem.separable is not None:
        raise InputError("SMPS files cannot hold separable terms")
    if isinstance(problem, MultistageProblem):
        return problem
    if not problem.block_count:
        raise InputError("the problem has no scenarios to write")
    if isinstance(problem, BlockAngularProblem):
        problem = as_two_stage(problem)
    parents = np.zeros(problem.scenarios.count, np.int64)
    return MultistageProblem(problem.first_stage, [problem.scenarios], [parents])


def _cost_factors(tree: MultistageProblem, paths: list[Ints]) -> list[Floats | None]:
    """A file gives a node the sum of its scenarios' probabilities; its costs make up the rest."""
    factors: list[Floats | None] = []
    for stage, (reached, path) in enumerate(zip(tree.probabilities, paths, strict=True), 1):
        sums = np.bincount(path, tree.probabilities[-1])
        off = ~np.isclose(sums, reached, ROUNDING, 0)
        if (sums[off] == 0).any():
            raise InputError(
                f"node {np.argmax(off & (sums == 0))} of stage {stage} has a probability but its "
                "scenarios have none, which SMPS cannot express"
            )
        factors.append(
            np.divide(reached, sums, np.ones(off.size), where=off) if off.any() else None
        )
    if any(factor is not None for factor in factors):
        warn(
            "the probabilities of some nodes are not the sums of their children's; "
            "their costs are scaled, so that the written problem has the same objective"
        )
    return factors


def _time_lines(model: MpsModel, sizes: list[tuple[int, int]]) -> Iterator[str]:
    periods = [f"PERIOD{number + 1}" for number in range(len(sizes))]
    heights, widths = np.array(sizes).T
    yield f"TIME          {model.name}"
    if widths.all() and heights[1:].all():
        yield "PERIODS       IMPLICIT"
        # A first period without rows starts at the objective.
        rows = np.where(heights, 1 + np.cumsum(heights) - heights, 0)
        for period, row, column in zip(periods, rows, np.cumsum(widths) - widths, strict=True):
            yield f"    {model.column_names[column]:<8}  {model.row_names[row]:<23}  {period}"
    else:
        yield "PERIODS       EXPLICIT"
        yield from (f"    {period}" for period in periods)
        for header, names, counts in (
            ("ROWS", model.row_names[1:], heights),
            ("COLUMNS", model.column_names, widths),
        ):
            yield header
            for name, period in zip(names, np.repeat(periods, counts), strict=True):
                yield f"    {name:<8}  {period}"
    yield "ENDATA"


def _write_scenarios(
    file: BinaryIO,
    names: Sequence[str],
    probabilities: Floats,
    paths: list[Ints],
    variations: list[Variation],
) -> None:
    """Each scenario branches from the first one through the last node that they share."""
    own = np.arange(len(names))
    leaders = np.array([np.unique(path, return_index=True)[1][path] for path in paths])
    branches = np.argmax(leaders == own, axis=0)
    parents = np.where(branches > 0, leaders[branches - 1, own], -1)
    labels = np.array([*names, "ROOT"], object)
    step = max(BATCH // (1 + sum(variation.size for variation in variations)), 1)
    for start in range(0, own.size, step):
        batch = own[start : start + step]
        heads = zip(
            labels[batch],
            labels[parents[batch]],
            spelled(probabilities[batch]),
            branches[batch].tolist(),
            strict=True,
        )
        opening = [f" SC {s:<8}  {up:<8}  {p[:-1]:<13}  PERIOD{t + 2}\n" for s, up, p, t in heads]
        owners, lines = [batch], [np.array(opening, object)]
        for stage, (path, variation) in enumerate(zip(paths, variations, strict=True)):
            some = batch[branches[batch] <= stage]
            inherited = np.where(parents[some] >= 0, path[parents[some]], 0)
            which, text = variation.lines(path[some], inherited)
            owners.append(some[which])
            lines.append(text)
        order = np.argsort(np.concatenate(owners), kind="stable")
        file.write("".join(np.concatenate(lines)[order].tolist()).encode())
