"""Cut chains of periods into equal slices, of the length that counts cheapest."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockip._kernels.structure import slices
from blockip.model.arrowhead import Family
from blockip.model.types import Indices, Ints
from blockip.runtime.machine import kernels_for
from blockip.structure import costs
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


def choose_slices(whole: Family, periods: PeriodLabels) -> list[Slices]:
    """The ways to slice that would pay, the best first."""
    A, (labels, starts) = whole.W, periods
    count, lengths = int(starts[-1]), np.diff(starts)
    least, greatest, row_lengths = slices.row_spans(A.indptr, A.indices, labels, whole.rows)
    keys = np.zeros(count, np.uint64)
    slices.label_keys(A.indptr, A.indices, labels, row_lengths, keys)
    columns = np.bincount(labels[labels >= 0], minlength=count)
    sizes = columns + np.bincount(greatest[row_lengths > 1], minlength=count)
    joining = np.flatnonzero(least < greatest)
    least, greatest = least[joining], greatest[joining]
    near = 2 * (greatest - least) < lengths.repeat(lengths)[least]
    widths = crossing_rows(least[near], greatest[near], count)
    long = np.diff(A.indptr)[labels < 0] > costs.LONGEST_LOCAL_COLUMN
    links = np.count_nonzero(long) + np.count_nonzero(
        ~near & (row_lengths[joining] > costs.LONGEST_JOINING_ROW)
    )

    kinds: dict[int, list[RegularRun]] = {}
    longer: dict[int, list[RegularRun]] = {}
    # The ends of a chain may have run together, and one label then stands for several periods.
    held, numbers = np.ones((2, count), np.int64)
    for first, last in zip(starts[:-1].tolist(), starts[1:].tolist(), strict=True):
        chain = slice(first, last)
        if last - first >= costs.FEWEST_PERIODS:
            run = _regular_run(first, keys[chain], widths[chain], sizes[chain])
            kinds.setdefault(int(keys[run.first]), []).append(run)
            longer.setdefault(int(keys[run.first]), []).append(
                _with_ends(run, first, columns[chain])
            )
            if run.step == 1:
                held[chain] = np.maximum(np.rint(columns[chain] / np.median(columns[chain])), 1)
        numbers[chain] = np.cumsum(held[chain]) - held[chain]
    found: list[Slices] = []
    uncut = costs.SINGLE_VERTEX * sizes.sum()
    enough = costs.LEAST_SAVING * uncut
    for runs in (kinds, longer)[: 1 + (longer != kinds)]:
        begin, end, saved = _cut(runs.values(), int(links))
        if saved >= enough:
            found.insert(0, Slices(begin, end, int(held.sum()), numbers, runs is longer))
            enough = saved + costs.LEAST_END_SAVING * uncut
    return found


def _cut(kinds: Iterable[list[RegularRun]], links: int) -> tuple[Indices, Indices, float]:
    """Where the slices begin and end, and the cycles that they save in an iteration."""
    edges, saved = [], 0.0
    for runs in kinds:
        length, gain = _cheapest_length(runs, links)
        saved += max(gain, 0.0)
        for run in runs if gain > 0 else ():
            begins = range(run.first, run.first + run.length - length + 1, length)
            edges += [(begin, begin + length) for begin in begins]
    begin, end = np.array(sorted(edges), np.int32).reshape(-1, 2).T
    return begin, end, saved


def _with_ends(run: RegularRun, first: int, columns: Ints) -> RegularRun:
    """The run with the periods around it that have the usual numbers of columns."""
    step, begin = run.step, run.first - first
    unlike = np.flatnonzero(columns[step:] != columns[:-step])
    end = int(unlike[unlike >= begin + run.length - step].min(initial=columns.size - step)) + step
    begin -= (begin - int(unlike[unlike < begin].max(initial=-1)) - 1) // step * step
    return run._replace(first=first + begin, length=end - begin)


def _regular_run(first: int, keys: NDArray[np.uint64], widths: Ints, sizes: Ints) -> RegularRun:
    """Leave out the ends that differ, and begin after the narrowest cut."""
    steps = range(1, min(keys.size // 4, costs.LONGEST_REPEAT) + 1)
    middle = slice(keys.size // 8, keys.size - keys.size // 8)
    inner, crossing = keys[middle], widths[middle]

    def repeats(step: int) -> bool:
        return bool(np.mean(inner[step:] == inner[:-step]) >= costs.REGULAR)

    step = next(filter(repeats, steps), 1)
    same = np.flatnonzero(keys[step:] == keys[:-step])
    begin, end = (int(same[0]), int(same[-1]) + step + 1) if same.size else (0, keys.size)
    phases = np.arange(keys.size)[middle] % step
    by_phase = np.bincount(phases, crossing) / np.bincount(phases)
    begin += (int(by_phase.argmin()) + 1 - begin) % step
    return RegularRun(
        first + begin, end - begin, step, float(by_phase.min()), float(sizes[middle].mean())
    )


def _cheapest_length(runs: list[RegularRun], links: int) -> tuple[int, float]:
    """The length of a slice, and the cycles that slices save in an iteration."""
    step, width, size = runs[0].step, runs[0].width, runs[0].size
    available = np.array([run.length for run in runs])
    lengths = np.arange(step, min(available.max(), costs.LARGEST_SLICE / size + step) + 1, step)
    count = (available[:, None] // lengths).sum(axis=0)
    lengths, count = (numbers[count >= costs.FEWEST_BLOCKS] for numbers in (lengths, count))
    if not lengths.size:
        return 0, 0.0
    lanes, vertices = kernels_for(int(count[0])).lanes, lengths * size
    front = (2 * width + links) ** 2 / 2
    slowdown = 1 + costs.CACHE_SLOWDOWN * np.log2(np.maximum(vertices / costs.CACHED_SLICE, 1))
    cycles = (
        np.ceil(count / lanes) * lanes * vertices * costs.LANE_VERTEX * slowdown
        + (available.sum() - count * lengths) * size * (costs.SINGLE_VERTEX + costs.ANALYSED_VERTEX)
        + vertices * costs.ANALYSED_VERTEX
        + count
        * (front * (costs.FRONT_ENTRY + costs.BORDER_PRODUCT * width) + costs.CUT_ROW * width)
    )
    best = int(cycles.argmin())
    # In one block, the rows that would cross a cut are eliminated beside the links too.
    uncut = available.sum() * (size * costs.SINGLE_VERTEX + costs.UNCUT_PRODUCT * width * front)
    return int(lengths[best]), float(uncut - cycles[best])
