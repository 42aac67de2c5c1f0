"""One instance against the peers: a trial for each peer on each form that suits it."""

import math
from functools import cache, cached_property, partial

import numpy as np

import blockip
from blockip.structure import detect
from blockip.transform import forms
from harness import check, problems, runs
from harness.markdown import outcome
from harness.ratios import fastest, label
from harness.solvers import SPECIALISED
from harness.suites import SCENARIOS, TIME_COUPLED, Case

#: Each peer with each form, roughly by how often it wins, so that the cut-off drops early.
#: The split form only shortens columns, which is nothing to the simplex method.
#: PIPS-IPM++'s blocks hold the root of the number of scenarios or periods, or else one or a day.
ENTRIES = (
    ("L-shaped", "extensive"),
    ("PIQP", "extensive"),
    ("PIQP", "dual"),
    ("HiGHS simplex", "extensive"),
    ("HiGHS HiPO", "dual"),
    ("HiGHS IPX", "split"),
    ("PIQP", "split"),
    ("HiGHS IPX", "dual"),
    ("HiGHS HiPO", "extensive"),
    ("HiGHS IPX", "extensive"),
    ("Clarabel", "extensive"),
    ("HiGHS HiPO", "split"),
    ("HiGHS simplex", "dual"),
    ("Clarabel", "split"),
    ("Clarabel", "dual"),
    ("PIPS-IPM++", "grouped"),
    ("PIPS-IPM++", "blocks"),
)
LINEAR_ONLY = ("HiGHS simplex", "HiGHS IPX", *SPECIALISED)
#: A trial may take this multiple of the time that it has to beat, which allows for noise.
MARGIN = 1.1
#: No trial is cut off sooner to save time, since there is none to save.
SHORTEST_SECONDS = 1.0
#: While no peer of a class has finished, all run again with this multiple of the time.
GROWTH = 4
#: The periods in a small block.
DAY = 24
#: The trial solve: its known answer, and far more time than it takes.
LANDS_OPTIMUM = 381.853333
TRIAL_SECONDS = 60.0


def own_runs(case, limit):
    """What makes blockip's rows: with its defaults, and without sifting if the case asks for it."""
    given = "structured" if case.kind == SCENARIOS else "plain"
    facts = {"kind": case.kind, "reference": problems.reference(case.instance)}

    def run(method):
        return (
            runs.own(case.instance, given=given, limit=limit, recheck=True, method=method) | facts
        )

    return [partial(run, method) for method in (("auto", "direct") if case.unsifted else ("auto",))]


def entry_of(row):
    return {key: row[key] for key in ("solver", "form")}


def by_class(rows):
    """The general solvers' rows or entries, and the specialised ones'."""
    return [
        [row for row in rows if (row["solver"] in SPECIALISED) == told] for told in (False, True)
    ]


def cut_off(rivals, limit):
    """The seconds for a trial. A peer needs no exact time once another has been faster."""
    times = [row["seconds"] for row in rivals if row["status"] == "optimal"]
    return min([limit, *(max(SHORTEST_SECONDS, MARGIN * seconds) for seconds in times)])


@cache
def fault(solver):
    """Why a peer cannot solve LandS here, or None. Such a peer is not raced: it is set up wrong."""
    if not runs.version(solver):
        return "it is not installed"
    lands = Contest(Case("lands", SCENARIOS), {"status": "unknown", "reference": LANDS_OPTIMUM})
    entry = next(entry for entry in lands.entries() if entry["solver"] == solver)
    report = lands.attempt(entry, TRIAL_SECONDS)
    return None if report["status"] == "optimal" else report.get("error", report["status"])


class Contest:
    """The peers' trials on one case. `own` is blockip's row, which they are measured against."""

    def __init__(self, case, own):
        self.case, self.own = case, own
        self.problem = problems.load(case.instance)
        self.whole = self.problem.extensive_form()
        self.form = cache(self._form)
        two_stage = isinstance(self.problem, blockip.TwoStageProblem)
        self.count = len(self.problem.scenarios) if two_stage else 1
        #: A verified answer of blockip's has a gap of 1e-8, which makes it a reference too.
        self.optimum = own["objective"] if check.verified(own) else own["reference"]

    def entries(self):
        """Scenario problems come in every form, and the others as the matrix that blockip gets."""
        linear = not check.hessian(self.whole).nnz
        return [
            {"solver": solver, "form": form}
            for solver, form in ENTRIES
            if (linear or solver not in LINEAR_ONLY) and self._suits(solver, form)
        ]

    def _suits(self, solver, form):
        if form in ("grouped", "blocks"):
            return self.count > 1 if self.case.kind == SCENARIOS else self._periods is not None
        if solver in SPECIALISED:
            return self.count > 1
        return self.case.kind == SCENARIOS or form == "extensive"

    def trials(self, least, most, patience=0, favourites=()):
        """A row for every entry. Those whose labels are `favourites` are tried first.

        If none of either class finishes within `most` seconds, all race again with `patience`.
        """
        entries = sorted(self.entries(), key=lambda entry: label(entry) not in favourites)
        rows = [row for group in by_class(entries) for row in self._race(group, least, most)]
        if patience <= most or any(row["status"] == "optimal" for row in rows):
            return rows
        return self._again(sorted(rows, key=lambda row: label(row) not in favourites), patience)

    def _race(self, entries, least, most):
        """Give the entries more and more time, until one finishes or `most` is reached."""
        rows, limit = [entry | {"status": "time_limit"} for entry in entries], min(least, most)
        while True:
            rows = self._again(rows, limit)
            statuses = {row["status"] for row in rows}
            if "optimal" in statuses or "time_limit" not in statuses or limit >= most:
                return rows
            limit = min(GROWTH * limit, most)

    def _again(self, rows, limit):
        """The rows, with a new trial for each that was cut off."""
        rows = list(rows)
        for place, row in enumerate(rows):
            if row["status"] == "time_limit":
                rows[place] = self._at_either_scale(entry_of(row), cut_off(rows, limit))
        return rows

    def _at_either_scale(self, entry, limit):
        row = self.run(entry, limit)
        if row["status"] in ("rejected", "failed") and self.count > 1:
            # Small probabilities push costs under absolute tolerances; a user would undo that.
            row = self.run(entry, limit, scale=float(self.count))
        return row

    def repeated(self, own_runs, own, trials):
        """All rows, after timing blockip and the winner of each class again and in turn."""
        best = [fastest(group) for group in by_class(trials)]
        winners = [row for row in best if row and row["status"] == "optimal"]
        again = [partial(self.run, entry_of(row), None, row["scale"]) for row in winners]
        timed = runs.interleaved(own_runs + again, own + winners)
        return timed + [row for row in trials if row not in winners]

    def run(self, entry, limit, scale=1.0):
        """One trial, unless the peer does not work here."""
        why = fault(entry["solver"])
        report = {"status": "not run", "error": why} if why else self.attempt(entry, limit, scale)
        print(f"{self.case.instance}: {label(entry)}: {outcome(report)}", flush=True)
        return {"instance": self.case.instance} | entry | report

    def attempt(self, entry, limit, scale=1.0):
        """A peer's report. An optimum that fails the check is "rejected"."""
        solver, form = entry["solver"], entry["form"]
        report = runs.peer(solver, self.form(form), self.whole, limit, scale, self._hints(form))
        if report["status"] == "optimal":
            off = 0 if self.optimum is None else check.error(report["objective"], self.optimum)
            if not (off <= check.PEER_TOLERANCE and report["primal"] <= check.PEER_TOLERANCE):
                report["status"] = "rejected"
        return report

    @cached_property
    def _periods(self):
        """Each column's period as blockip finds it, and -1 for a linking column; or None."""
        found = detect(self.whole) if self.case.kind == TIME_COUPLED else None
        return found[1].column_periods if found and found[1].periods else None

    def _form(self, name):
        if name in ("split", "dual"):
            return getattr(forms, name)(self.problem)
        return forms.Form(self.whole, lambda x, row_duals: (x, row_duals))

    def _hints(self, form):
        """The structure; `blocks` has each column's block, and 0 for the first stage."""
        if self.count == 1 and form in ("grouped", "blocks"):
            length = math.isqrt(self._periods.max() + 1) if form == "grouped" else DAY
            return {"blocks": 1 + self._periods // length}
        if self.count == 1:
            return {}
        first, scenarios = self.problem.first_stage, self.problem.scenarios
        group = math.isqrt(self.count) if form == "grouped" else 1
        each = np.repeat(1 + np.arange(self.count) // group, scenarios.c.shape[1])
        return {
            "is_split": form == "split",
            "blocks": np.concatenate([np.zeros(first.c.size, int), each]),
            "first_shape": first.A.shape,
            "probabilities": scenarios.weights(),
        }
