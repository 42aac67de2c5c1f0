"""A parsed SMPS problem, from which scenarios are listed or drawn."""

from __future__ import annotations

import math
from collections.abc import Sequence
from decimal import Decimal
from numbers import Integral

import numpy as np

from blockip.io.mps.parser import parse_mps
from blockip.io.reading import Reading
from blockip.io.smps import sampling as draws
from blockip.io.smps.paths import find_files
from blockip.io.smps.periods import read_periods
from blockip.io.smps.sampling import Sampling, Seed
from blockip.io.smps.sources import ROUNDING, Continuous, Source, Table
from blockip.io.smps.stages import Stage, split_core
from blockip.io.smps.stoch import read_stoch
from blockip.io.text import PathLike, read_bytes
from blockip.model.errors import InputError
from blockip.model.memory import memory_limit
from blockip.model.multistage import MultistageProblem
from blockip.model.scalars import whole_number
from blockip.model.two_stage import Scenarios, TwoStageProblem
from blockip.model.types import Floats, Ints, Sense

#: No solve holds fewer bytes than this for a row, a column or a random entry of a scenario.
BYTES_EACH = 64


def read_smps(
    core: PathLike,
    time: PathLike | None = None,
    stoch: PathLike | None = None,
    *,
    sample: int | None = None,
    seed: int = 0,
    sampling: Sampling = "monte_carlo",
    sense: Sense | None = None,
    integers: bool = False,
) -> TwoStageProblem | MultistageProblem:
    """Read a stochastic program from its core, time and stoch file.

    Parameters
    ----------
    core, time, stoch : path
        The files, plain or compressed. Any of the three may come first, and those not given are
        found beside it. `core` may also be a .smps file that lists them.
    sample : int, optional
        Draw this many equally likely scenarios rather than list them all. With more than two
        periods, draw this many outcomes for each period.
    seed : int
        The same seed gives the same sample.
    sampling : {"monte_carlo", "latin_hypercube", "sobol"}
        How the sample is drawn.
    sense : {"min", "max"}, optional
        Replaces the core's sense. A core that states none is minimised.
    integers : bool
        Keep the core's integer columns integer. By default they are relaxed, with one warning.

    Returns
    -------
    TwoStageProblem or MultistageProblem
        The latter for more than two periods.

    Raises
    ------
    InputError
        For a bad file, or a distribution that is continuous or too large and is not sampled.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import blockip
    >>> folder = tempfile.TemporaryDirectory()
    >>> blockip.write_smps(blockip.instances.lands(), pathlib.Path(folder.name, "lands"))
    >>> blockip.read_smps(pathlib.Path(folder.name, "lands.cor"), sample=100).scenarios
    Scenarios(100 of 7 rows and 12 columns)
    >>> folder.cleanup()
    """
    model = read_model(core, time, stoch, sense=sense, integers=integers)
    return model.problem(sample, seed, sampling)


def read_model(
    core: PathLike,
    time: PathLike | None = None,
    stoch: PathLike | None = None,
    *,
    sense: Sense | None = None,
    integers: bool = False,
) -> StochasticModel:
    """Parse the three files once, to make any number of problems from them."""
    core_path, time_path, stoch_path = find_files(core, time, stoch)
    data = parse_mps(str(core_path), read_bytes(core_path), Reading(sense, integers))
    data.refuse_products("an SMPS problem")
    periods = read_periods(time_path, data)
    entries, sources = read_stoch(stoch_path, data, periods)
    return StochasticModel(str(stoch_path), periods.names, split_core(entries), sources)


class StochasticModel:
    """The stages of a core file and the distribution of their random entries."""

    def __init__(
        self, file: str, periods: tuple[str, ...], stages: list[Stage], sources: list[Source]
    ) -> None:
        self.periods = periods
        self._file, self._stages = file, stages
        # Earlier periods vary slower, so that the children of a node are neighbours.
        self._sources = sorted(sources, key=lambda source: source.period)
        self._tables = [source for source in self._sources if isinstance(source, Table)]
        values = stages[0].values(1)
        for table in self._tables:
            stages[0].apply(values, table, np.zeros(1, np.int64))
        self._first_stage = stages[0].problem(values)

    @property
    def count(self) -> int | float:
        """The number of scenarios, which is infinite for a continuous distribution."""
        if len(self._tables) < len(self._sources):
            return math.inf
        return math.prod(len(table.values) for table in self._tables)

    def problem(
        self,
        sample: int | None = None,
        seed: Seed = 0,
        sampling: Sampling = "monte_carlo",
        share: tuple[int, int] = (0, 1),
    ) -> TwoStageProblem | MultistageProblem:
        """List or draw the scenarios; with ``share=(rank, ranks)``, only one rank's run of them."""
        draws.check_options(seed, sampling)
        rank, ranks = self._checked_share(share)
        groups = draws.groups(self._sources or [self._certainty()])
        if sample is None:
            total = self._listed_count()
        else:
            sample = whole_number("sample", sample)
            total = sample ** len(groups)
        self._expect_to_fit(total, ranks, sample)
        own = range(total * rank // ranks, total * (rank + 1) // ranks)
        tables, listed = self._tables, own
        if sample is not None:
            part, listed = (own if ranks > 1 else range(sample)), range(len(own))
            tables = [
                draws.drawn(group, len(self.periods), sample, part, seed, sampling, key)
                for key, group in enumerate(groups)
            ]
        names = tables[0].names if len(tables) == 1 else None
        if len(self.periods) > 2:
            return self._tree(tables, names)
        if ranks > 1:
            names = tuple(map(str, own)) if names is None else names[own.start : own.stop]
        values, probabilities, _ = self._combined(1, tables, listed)
        scenarios = self._stages[1].scenarios(values, probabilities, names)
        with self._stages[1].blamed():
            return TwoStageProblem(self._first_stage, scenarios)

    def _tree(self, tables: list[Table], names: Sequence[str] | None) -> MultistageProblem:
        stages: list[Scenarios] = []
        parents: list[Ints] = []
        for period in range(len(self.periods) - 1, 0, -1):
            values, reached, above = self._combined(period, tables)
            if not stages:
                leaves, ancestors = reached, np.arange(reached.size)
            # A product that equals the sum over its leaves but for rounding becomes that sum,
            # which is all that a written file can give back.
            sums = np.bincount(ancestors, leaves)
            reached = np.where(np.isclose(sums, reached, ROUNDING, 0), sums, reached)
            labels = names and [names[outcome] for outcome in tables[0].nodes(period).outcomes]
            stages.insert(0, self._stages[period].scenarios(values, reached, labels))
            parents.insert(0, above)
            ancestors = above[ancestors]
        with self._stages[0].blamed(period=False):
            return MultistageProblem(self._first_stage, stages, parents)

    def _certainty(self) -> Table:
        """What is drawn from when nothing is random."""
        paths = np.zeros((len(self.periods), 1), np.int64)
        return Table(np.zeros(0, np.int64), (), np.zeros((1, 0)), np.ones(1), paths, self._file)

    def _combined(
        self, period: int, tables: list[Table], own: range | None = None
    ) -> tuple[Floats, Floats, Ints]:
        """The values, probabilities and parents of all combinations of the tables' nodes."""
        nodes = [table.nodes(period) for table in tables]
        if own is None:
            own = range(math.prod(each.outcomes.size for each in nodes))
        stage, rest = self._stages[period], np.arange(own.start, own.stop)
        probabilities, parents, stride = np.ones(len(own)), np.zeros(len(own), np.int64), 1
        values = stage.values(len(own))
        for table, each in zip(reversed(tables), reversed(nodes), strict=True):
            rest, digit = np.divmod(rest, max(each.outcomes.size, 1))
            probabilities *= each.probabilities[digit]
            parents += stride * each.parents[digit]
            stride *= int(each.parents.max(initial=0)) + 1
            stage.apply(values, table, each.outcomes[digit])
        return values, probabilities, parents

    def _checked_share(self, share: object) -> tuple[int, int]:
        match share:
            case (Integral() as rank, Integral() as ranks) if 0 <= int(rank) < int(ranks):
                if int(ranks) > 1 and len(self.periods) > 2:
                    raise InputError(
                        f"{self._file}: only two-stage problems can be shared among MPI ranks; "
                        f"this one has {len(self.periods)} periods"
                    )
                return int(rank), int(ranks)
        raise InputError(f"share is {share!r}; expected (rank, ranks) with 0 <= rank < ranks")

    def _listed_count(self) -> int:
        for source in self._sources:
            if isinstance(source, Continuous):
                raise InputError(
                    f"{source.place}: a {source.family} distribution has infinitely many "
                    "scenarios; draw some with --sample N (in Python, sample=N)"
                )
        return int(self.count)

    def _expect_to_fit(self, total: int, ranks: int, sample: int | None) -> None:
        needed = -(-total // ranks) * BYTES_EACH * (1 + self._stages[-1].size)
        if needed <= memory_limit():
            return
        count = f"{total:,}" if total < 10**12 else f"{Decimal(total):.3g}"
        advice = "draw some with --sample N (in Python, sample=N)"
        if sample is not None:
            advice = "give a smaller --sample (in Python, sample=)"
            advice += "" if total == sample else ", which counts the outcomes of each period"
        raise InputError(
            f"{self._file}: {count} scenarios are too many for "
            f"{memory_limit() / 1e9:.3g} GB of memory; {advice}"
        )
