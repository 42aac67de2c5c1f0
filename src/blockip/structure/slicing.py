"""Cut chains of periods into equal slices, of the length that is estimated cheapest."""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockip._kernels.structure import slices
from blockip.kkt import costs
from blockip.model.arrowhead import Family
from blockip.model.types import Indices, Ints
from blockip.runtime.machine import kernels_for
from blockip.structure import parameters as limits
from blockip.structure.periods import PeriodLabels, crossing_rows


class RegularRun(NamedTuple):
    """The part of a chain whose pattern repeats every `step` periods."""

    first: int
    length: int
    step: int
    #: The rows that cross a cut, and the columns and rows of a period.
    width: float
    size: float


class Slices(NamedTuple):
    """Slice k holds the periods from ``first[k]`` up to ``last[k]``. The rest go to the border."""

    first: Indices
    last: Indices
    #: The periods as a user would count them, and for each label its number within its chain.
    periods: int
    numbers: Ints
    #: Whether they take in periods at the ends whose rows differ, which may not work out.
    with_ends: bool


class Slicer:
    """The regular runs of a problem's chains, and the ways to cut them."""

    def __init__(self, whole: Family, periods: PeriodLabels) -> None:
        A, (labels, starts) = whole.W, periods
        count, lengths = int(starts[-1]), np.diff(starts)
        least, greatest, row_lengths = slices.row_spans(A.indptr, A.indices, labels, whole.rows)
        keys = np.zeros(count, np.uint64)
        slices.label_keys(A.indptr, A.indices, labels, row_lengths, keys)
        columns = np.bincount(labels[labels >= 0], minlength=count)
        self._sizes = sizes = columns + np.bincount(greatest[row_lengths > 1], minlength=count)
        #: The share of the columns that is in the periods before each.
        self._before = np.append(0, np.cumsum(columns)) / whole.columns
        joining = np.flatnonzero(least < greatest)
        least, greatest = least[joining], greatest[joining]
        near = 2 * (greatest - least) < lengths.repeat(lengths)[least]
        widths = crossing_rows(least[near], greatest[near], count)
        long = np.diff(A.indptr)[labels < 0] > limits.LONGEST_LOCAL_COLUMN
        far = ~near & (row_lengths[joining] > limits.LONGEST_JOINING_ROW)
        self._links = int(np.count_nonzero(long) + np.count_nonzero(far))

        #: The runs of each kind, without and with their ends.
        self._runs: dict[int, list[RegularRun]] = {}
        self._longer: dict[int, list[RegularRun]] = {}
        # The ends of a chain may have run together, and one label then stands for several periods.
        held, self._numbers = np.ones((2, count), np.int64)
        for first, last in pairwise(starts.tolist()):
            chain = slice(first, last)
            if last - first >= limits.FEWEST_PERIODS:
                run = _regular_run(first, keys[chain], widths[chain], sizes[chain])
                kind, longer = int(keys[run.first]), _with_ends(run, first, columns[chain])
                self._runs.setdefault(kind, []).append(run)
                self._longer.setdefault(kind, []).append(longer)
                if run.step == 1:
                    usual = np.median(columns[chain])
                    held[chain] = np.maximum(np.rint(columns[chain] / usual), 1)
            self._numbers[chain] = np.cumsum(held[chain]) - held[chain]
        self._starts, self._periods = starts, np.add.reduceat(held, starts[:-1]) if count else held

    def cuts(self, fill: float = 0.0) -> list[Slices]:
        """The ways to slice that may pay, the best first.

        A column or row costs `fill` cycles more for each period in its slice.
        """
        found: list[Slices] = []
        alone = costs.VERTEX_ALONE * self._sizes.sum()
        enough = limits.LEAST_SAVING * alone
        for kinds in (self._runs, self._longer)[: 1 + (self._longer != self._runs)]:
            edges, saved = [], 0.0
            for runs in kinds.values():
                length, gain = _cheapest_length(runs, self._links, fill)
                saved += max(gain, 0.0)
                for run in runs if gain > 0 else ():
                    begins = range(run.first, run.first + run.length - length + 1, length)
                    edges += [(begin, begin + length) for begin in begins]
            if saved >= enough and self._share(edges) >= limits.LEAST_SLICED:
                begin, end = np.array(sorted(edges), np.int32).reshape(-1, 2).T
                chains = np.unique(np.searchsorted(self._starts, begin, "right") - 1)
                periods = int(self._periods[chains].sum())
                found.insert(0, Slices(begin, end, periods, self._numbers, kinds is self._longer))
                enough = saved + limits.LEAST_FURTHER_SAVING * alone
        return found

    def _share(self, edges: list[tuple[int, int]]) -> float:
        """Of the problem's columns, in these slices."""
        return float(sum(self._before[end] - self._before[begin] for begin, end in edges))

    def shorter_than(self, cut: Slices, fill: float) -> list[Slices]:
        """The cuts to try if this one's slices count `fill` cycles, which rise with length."""
        before = np.append(0, np.cumsum(self._sizes))
        sizes = before[cut.last] - before[cut.first]
        if fill < costs.VERTEX_ALONE * sizes.sum():
            return []
        others = self.cuts(fill / float(sizes @ (cut.last - cut.first)))
        return [other for other in others if other.first.size > cut.first.size]


def _with_ends(run: RegularRun, first: int, columns: Ints) -> RegularRun:
    """The run with the periods around it that have the usual numbers of columns."""
    step, begin = run.step, run.first - first
    unlike = np.flatnonzero(columns[step:] != columns[:-step])
    end = int(unlike[unlike >= begin + run.length - step].min(initial=columns.size - step)) + step
    begin -= (begin - int(unlike[unlike < begin].max(initial=-1)) - 1) // step * step
    return run._replace(first=first + begin, length=end - begin)


def _regular_run(first: int, keys: NDArray[np.uint64], widths: Ints, sizes: Ints) -> RegularRun:
    """Leave out the ends that differ, and begin after the narrowest cut."""
    steps = range(1, min(keys.size // 4, limits.LONGEST_REPEAT) + 1)
    middle = slice(keys.size // 8, keys.size - keys.size // 8)
    inner, crossing = keys[middle], widths[middle]

    def repeats(step: int) -> bool:
        return bool(np.mean(inner[step:] == inner[:-step]) >= limits.REGULAR)

    step = next(filter(repeats, steps), 1)
    same = np.flatnonzero(keys[step:] == keys[:-step])
    begin, end = (int(same[0]), int(same[-1]) + step + 1) if same.size else (0, keys.size)
    phases = np.arange(keys.size)[middle] % step
    by_phase = np.bincount(phases, crossing) / np.bincount(phases)
    begin += (int(by_phase.argmin()) + 1 - begin) % step
    return RegularRun(
        first + begin, end - begin, step, float(by_phase.min()), float(sizes[middle].mean())
    )


def _cheapest_length(runs: list[RegularRun], links: int, fill: float) -> tuple[int, float]:
    """The length of a slice, and the cycles that slices may save in an iteration."""
    step, width, size = runs[0].step, runs[0].width, runs[0].size
    available = np.array([run.length for run in runs])
    lengths = np.arange(step, min(available.max(), limits.LARGEST_SLICE / size + step) + 1, step)
    count = (available[:, None] // lengths).sum(axis=0)
    lengths, count = (numbers[count >= limits.FEWEST_BLOCKS] for numbers in (lengths, count))
    if not lengths.size:
        return 0, 0.0
    lanes, vertices = kernels_for(int(count[0])).lanes, lengths * size
    doublings = np.log2(np.maximum(vertices / costs.CACHED_VERTICES, 1))
    in_lane = costs.VERTEX_IN_LANE * (1 + costs.CACHE_SLOWDOWN * doublings)
    set_up, front = costs.VERTEX_SET_UP / costs.ITERATIONS, (2 * width + links) ** 2 / 2
    cut = front * (costs.FRONT_ENTRY + costs.ALONE.product * width) + costs.CUT_ROW * width
    cycles = (
        np.ceil(count / lanes) * lanes * vertices * in_lane
        + (available.sum() - count * lengths) * size * (costs.VERTEX_ALONE + set_up)
        + vertices * set_up
        + count * cut
    )
    best = int((cycles + available.sum() * vertices * fill).argmin())
    # In one block, the rows that would cross a cut may have to be eliminated beside the links too.
    alone = available.sum() * (size * costs.VERTEX_ALONE + costs.ALONE.product * width * front)
    return int(lengths[best]), float(alone - cycles[best])
