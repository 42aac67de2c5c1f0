"""Find the chains of periods in a plain matrix, without names and in any order.

Rows are admitted class by class while the components that they make stay small. The usual large
component of each connected part is a period's *core*. The rows left out put the cores in order, and
every smaller component goes with the earliest core that those rows join it to.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from blockip._kernels.structure import components, periods, slices
from blockip.model.arrowhead import Family
from blockip.model.stack import runs
from blockip.model.types import Indices, Ints, Mask
from blockip.runtime.stopping import stop_if_asked
from blockip.structure import parameters as limits
from blockip.structure.graph import joined_by_runs
from blockip.structure.parallel_chains import side_by_side

NO_TIME = np.iinfo(np.int32).max
NEVER_ADMITTED = -1


class Pattern(NamedTuple):
    """Some rows' entries: each one's row, numbered from 0 and ascending, and its component."""

    row: Indices
    component: Indices
    rows: int


class PeriodLabels(NamedTuple):
    """Each column's period or -1, numbered along each chain in turn, and each chain's first."""

    labels: Indices
    starts: Indices


def labelled_periods(whole: Family, given: Ints) -> PeriodLabels:
    """A user's labels. A chain ends where no short row reaches the next label."""
    labels = np.full(given.size, -1, np.int32)
    if given.max(initial=0) < 4 * given.size:
        numbers = np.cumsum(np.bincount(given[given >= 0]) > 0) - 1
        labels[given >= 0] = numbers[given[given >= 0]]
    else:
        labels[given >= 0] = np.unique(given[given >= 0], return_inverse=True)[1]
    count = int(labels.max(initial=-1)) + 1
    least, greatest, lengths = slices.row_spans(whole.W.indptr, whole.W.indices, labels, whole.rows)
    joining = (least < greatest) & (lengths <= limits.LONGEST_JOINING_ROW)
    ends = np.flatnonzero(crossing_rows(least[joining], greatest[joining], count) == 0) + 1
    return PeriodLabels(labels, np.append(0, ends).astype(np.int32))


def crossing_rows(least: Indices, greatest: Indices, count: int) -> Ints:
    """How many of these spans reach from each period into a later one."""
    return np.cumsum(np.bincount(least, minlength=count) - np.bincount(greatest, minlength=count))


def find_periods(whole: Family) -> PeriodLabels | None:
    """The periods, or None without a chain.

    A column with far fewer entries than there are periods is no capacity. If many such are left
    without a period, the long ones, like the states of committed units, join a second search.
    """
    if (found := _search(whole, limits.LONGEST_LOCAL_COLUMN)) is None:
        return None
    count, lengths = int(np.diff(found.starts).max()), np.diff(whole.W.indptr)
    local = lengths <= min(count // limits.FEWEST_PERIODS, limits.LONGEST_JOINING_ROW)
    longest = int(lengths[local].max(initial=0))

    def left(searched: PeriodLabels) -> int:
        return int(np.count_nonzero(local & (searched.labels < 0)))

    if longest <= limits.LONGEST_LOCAL_COLUMN or left(found) < count:
        return found
    again = _search(whole, longest)
    return again if again and left(again) < left(found) else found


def _search(whole: Family, longest: int) -> PeriodLabels | None:
    """With the columns of more than `longest` entries set aside."""
    A = whole.W
    share = periods.largest_share(A.indptr, A.indices, whole.rows, longest)
    if share * limits.MOST_SLICED_SCENARIOS <= 1:
        return None
    vectors = (whole.lower[0], whole.upper[0], whole.row_lower[0], whole.row_upper[0])
    start, members, row_class, kinds, lengths = periods.classify(
        A.indptr, A.indices, A.values[0], longest, *vectors
    )
    if not members.size:
        return None
    classes = slices.sort_by(row_class, kinds.size)
    kinds[np.diff(classes[0]) < limits.FEWEST_PERIODS // 2] = periods.RARE
    short = lengths <= limits.LONGEST_JOINING_ROW
    for again in (False, True):
        forest, admitted = _admitted(whole.columns, (start, members), classes, kinds, lengths)
        rows = np.flatnonzero((short & ~admitted)[row_class])
        if rows.size < limits.FEWEST_PERIODS - 1:
            return None
        component = np.empty_like(forest)
        components.number(forest, component)
        entries, sizes = start[rows + 1] - start[rows], np.bincount(component)
        row = np.arange(rows.size, dtype=np.int32).repeat(entries)
        ties = Pattern(row, component[members[runs(start[rows], entries)]], rows.size)
        core = _cores(ties, sizes)
        if again or not limits.FEWEST_PERIODS <= np.count_nonzero(core) <= limits.SHORT_CHAIN:
            break
        ends = _at_one_end(component[members[start[classes[1]]]], classes[0], core, sizes)
        if not (ends := ends & short & admitted).any():
            break
        kinds[ends] = NEVER_ADMITTED
    chains = _ordered_cores(ties, core)
    if chains is None:
        return None
    labels, starts = side_by_side(whole, chains.spread(ties)[component], chains.starts)
    return PeriodLabels(Chains(labels, starts).with_long_columns(whole), starts)


def _at_one_end(holders: Indices, starts: Indices, core: Mask, sizes: Ints) -> Mask:
    """The classes whose rows are all in one core that is a little larger than the usual one.

    A store's first and last balances look unlike the others, and draw its levels into their core.
    `holders` is the component of each row, class by class.
    """
    usual = np.median(sizes[core])
    if np.mean(sizes[core] == usual) < 0.5:  # the periods are unlike anyway
        return np.zeros(starts.size - 1, bool)
    swollen = core & (sizes > usual) & (limits.CORE_SHARE * sizes <= usual)
    least, greatest = (f.reduceat(holders, starts[:-1]) for f in (np.minimum, np.maximum))
    return np.asarray((least == greatest) & swollen[least])


def _admitted(
    columns: int,
    rows: tuple[Indices, Indices],
    classes: tuple[Indices, Indices],
    kinds: Indices,
    lengths: Indices,
) -> tuple[Indices, Mask]:
    """The forest of the columns, and the classes that made it.

    Limits on a component's size rise, so that what closes soonest is admitted first.
    """
    forest, admitted = np.full(columns, -1, np.int32), np.zeros(kinds.size, bool)
    for kind in range(periods.RARE + 1):
        chosen = np.flatnonzero(kinds == kind).astype(np.int32)
        if not chosen.size:
            continue
        largest, most = -int(forest.min()), min(columns, rows[1].size) // limits.FEWEST_PERIODS
        if kind != periods.PLAIN:
            # They may join small pieces, or a few periods, but leave enough to fill the lanes.
            in_pieces = -int(forest[forest <= -largest / 4].sum()) * (kind != periods.RARE)
            most = max(in_pieces // limits.MOST_SLICED_SCENARIOS, int(largest / limits.CORE_SHARE))
        chosen = chosen[np.argsort(-lengths[chosen], kind="stable")]
        for limit in (*(size for size in limits.SIZE_LIMITS if 2 * size < most), most):
            stop_if_asked()
            periods.admit(*rows, *classes, chosen, limit, forest, admitted)
    return forest, admitted


def _cores(ties: Pattern, sizes: Ints) -> Mask:
    """The components of at least nearly the size that holds most of their connected part."""
    start = np.searchsorted(ties.row, np.arange(ties.rows + 1)).astype(np.int32)
    part = joined_by_runs(start, ties.component, sizes.size)
    tied = np.flatnonzero(np.bincount(part)[part] >= limits.FEWEST_PERIODS)
    scale = int(sizes.max()) + 1
    keys, counts = np.unique(part[tied].astype(np.int64) * scale + sizes[tied], return_counts=True)
    parts, size = np.divmod(keys, scale)
    usual = np.full(sizes.size, np.inf)
    # Lone columns are many, and are a period's core only where nothing else can be.
    weights = counts * (size - 1 + limits.LONE_COLUMN) * (counts >= limits.FEWEST_PERIODS // 2)
    heaviest = np.argsort(weights, kind="stable")
    usual[parts[heaviest]] = size[heaviest]
    return np.asarray(sizes >= limits.CORE_SHARE * usual[part])


class Chains:
    """The time of each core or column, counted along one chain after another."""

    def __init__(self, time: Indices, starts: Indices) -> None:
        self.time, self.starts = time, starts
        lengths = np.diff(starts)
        #: For each time, the start and the length of its chain.
        self._start, self._length = starts[:-1].repeat(lengths), lengths.repeat(lengths)

    def spread(self, ties: Pattern) -> Indices:
        """Each component's time: the earliest among its shortest rows' latest times.

        A row that reaches halfway round its chain has no time.
        """
        time, (row, component, rows), lengths = self.time, ties, np.bincount(ties.row)
        for _ in range(limits.SPREADING_ROUNDS):
            stop_if_asked()
            known = time[component] >= 0
            waiting = np.zeros(rows, bool)
            waiting[row[~known]] = True
            if not (found := known & waiting[row]).any():
                break
            row_time, ahead = self._extreme(row[found], time[component[found]], rows, -1)
            behind = self._extreme(row[found], time[component[found]], rows, 1)[1]
            row_time[2 * (ahead - behind) >= self._length[row_time]] = -1
            found = ~known & (row_time[row] >= 0)
            shortest = np.full(time.size, NO_TIME)
            np.minimum.at(shortest, component[found], lengths[row[found]])
            found &= lengths[row] == shortest[component]
            new = self._extreme(component[found], row_time[row[found]], time.size, 1)[0]
            time = np.where(time >= 0, time, new)
            row, component = row[waiting[row]], component[waiting[row]]
        return time

    def with_long_columns(self, whole: Family) -> Indices:
        """A long column whose rows are all near in time belongs to the earliest of them."""
        A, labels, lengths = whole.W, self.time, np.diff(whole.W.indptr)
        reach = int(self._length.max()) // limits.FEWEST_PERIODS
        longest = limits.LONGEST_LOCAL_COLUMN * min(reach, limits.LONGEST_JOINING_ROW)
        aside = (labels < 0) & (lengths > limits.LONGEST_LOCAL_COLUMN) & (lengths <= longest)
        long = np.flatnonzero(aside)
        if not long.size:
            return labels
        least, greatest, _ = slices.row_spans(A.indptr, A.indices, labels, whole.rows)
        rows, owner = A.indices[runs(A.indptr[long], lengths[long])], long.repeat(lengths[long])
        local = (greatest[rows] >= 0) & (greatest[rows] - least[rows] <= reach)
        rows, owner = rows[local], owner[local]
        first, span = self._extreme(owner, greatest[rows], labels.size, 1)
        last = self._extreme(owner, greatest[rows], labels.size, -1)[1]
        near = (first >= 0) & (last - span <= self._length[first] // limits.FEWEST_PERIODS)
        near[owner[self._start[greatest[rows]] != self._start[first[owner]]]] = False
        return np.where(near, first, labels)

    def _extreme(
        self, groups: Indices | Ints, times: Indices, count: int, sign: int
    ) -> tuple[Indices, Indices]:
        """Each group's earliest (1) or latest (-1) time around its chain, or -1.

        Also how far that is from one of its times.
        """
        some = np.full(count, -1, np.int32)
        some[groups] = times
        base = some[groups]
        length = self._length[base]
        offset = np.zeros(count, np.int32)
        np.minimum.at(offset, groups, sign * ((times - base + length // 2) % length - length // 2))
        offset *= sign
        start = self._start[some]
        extreme = start + (some - start + offset) % self._length[some]
        return np.where(some < 0, some, extreme), offset


def _ordered_cores(ties: Pattern, core: Mask) -> Chains | None:
    """Cores are neighbours by the short rows between the components nearest to each."""
    count = int(np.count_nonzero(core))
    if count < limits.FEWEST_PERIODS:
        return None
    # A component that is equally near to several cores has no owner, and passes none on.
    owner, (row, component, rows) = np.where(core, np.cumsum(core) - 1, -1).astype(np.int32), ties
    waiting, lengths, pairs, strengths = ~core, np.bincount(row), [], []
    settled = np.zeros(rows, bool)
    for _ in range(limits.SPREADING_ROUNDS):
        stop_if_asked()
        known = owner[component] >= 0
        low, high, two = _least_and_greatest(row[known], owner[component[known]], rows)
        two, settled = two & ~settled, settled | (low < high)
        pairs.append(low[two].astype(np.int64) * count + high[two])
        strengths.append(lengths[two] ** -2.0)
        found = waiting[component] & (low == high)[row]
        if not found.any():
            break
        first, last, both = _least_and_greatest(component[found], low[row[found]], core.size)
        owner = np.where(first == last, first, owner)
        waiting[component[found]] = False
        pairs.append(first[both].astype(np.int64) * count + last[both])
        summed = np.bincount(component[found], lengths[row[found]] ** -2.0, core.size)
        strengths.append(summed[both].astype(float))
    keys, edge = np.unique(np.concatenate(pairs), return_inverse=True)
    weights = np.bincount(edge, np.concatenate(strengths))
    one, other = np.divmod(keys[np.argsort(-weights, kind="stable")], count)
    order, starts = np.empty(count, np.int32), np.empty(count + 1, np.int32)
    chains = periods.walk(one.astype(np.int32), other.astype(np.int32), order, starts)
    lengths = np.diff(starts[: chains + 1])
    if 2 * lengths[lengths >= limits.FEWEST_PERIODS].sum() < count:
        return None
    time = np.full(core.size, -1, np.int32)
    time[np.flatnonzero(core)[order]] = np.arange(count)
    return Chains(time, starts[: chains + 1])


def _least_and_greatest(
    groups: Indices, values: Indices, count: int
) -> tuple[Indices, Indices, Mask]:
    """Each group's extremes, and whether it has exactly two distinct values."""
    low, high = np.full(count, NO_TIME, np.int32), np.full(count, -1, np.int32)
    np.minimum.at(low, groups, values)
    np.maximum.at(high, groups, values)
    two = low < high
    two[groups[(values != low[groups]) & (values != high[groups])]] = False
    return low, high, two
