"""What the rows of a record support: the least time of the peers, and its ratio to blockip's."""

from statistics import geometric_mean
from typing import NamedTuple

from harness import check
from harness.markdown import figure
from harness.solvers import SPECIALISED

#: The statuses whose seconds say something: a time, and a lower bound on one.
TIMED = ("optimal", "time_limit")


class Ratio(NamedTuple):
    """A peer's time over blockip's."""

    value: float
    #: The peer was cut off, so the true ratio is larger.
    is_bound: bool

    @classmethod
    def of(cls, other, own):
        """None unless `own` ended at an optimum, and `other` did or was cut off."""
        if own["status"] != "optimal" or other is None or other["status"] not in TIMED:
            return None
        return cls(other["seconds"] / own["seconds"], other["status"] == "time_limit")

    def __str__(self):
        return ("> " if self.is_bound else "") + figure(self.value)


class Comparison(NamedTuple):
    """A run of blockip, and the peers' trials on its instance."""

    own: dict
    peers: list

    @property
    def general(self):
        return [row for row in self.peers if row["solver"] not in SPECIALISED]

    @property
    def specialised(self):
        return [row for row in self.peers if row["solver"] in SPECIALISED]

    def ratio(self, rows):
        """Against the fastest of some peers; None without a time on each side."""
        return Ratio.of(fastest(rows), self.own) if check.verified(self.own) else None


def comparisons(rows):
    """One for each of blockip's rows."""
    peers = [row for row in rows if row["solver"] != "blockip"]
    return [
        Comparison(own, [row for row in peers if row["instance"] == own["instance"]])
        for own in rows
        if own["solver"] == "blockip"
    ]


def fastest(rows):
    """The row with the least time or cut-off. Others were cut off by a finisher's first time."""

    def order(row):
        return min(row.get("times", [row["seconds"]])), row["status"] != "optimal"

    return min((row for row in rows if row["status"] in TIMED), key=order, default=None)


def mean(ratios):
    """The geometric mean, which is a bound if any ratio is; None if one is missing."""
    if not ratios or None in ratios:
        return None
    return Ratio(geometric_mean(r.value for r in ratios), any(r.is_bound for r in ratios))


def label(row):
    """A peer's name, with its form unless that is the matrix as it stands."""
    form = row.get("form", "extensive")
    return row["solver"] if form == "extensive" else f"{row['solver']}, {form} form"
