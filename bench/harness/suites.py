"""The instances of `make bench`."""

from typing import NamedTuple

from harness import problems

SCENARIOS, TIME_COUPLED, FRAMEWORKS, PORTFOLIO, UNSTRUCTURED = KINDS = (
    "scenarios",
    "time-coupled",
    "frameworks",
    "portfolio",
    "unstructured",
)


class Case(NamedTuple):
    instance: str
    kind: str
    #: Whether blockip also runs without sifting.
    unsifted: bool = False
    #: The peer to try first. The others are cut off by its time, so a good guess saves minutes.
    favourite: str | None = None


GRID = "grid-25x365"
#: The README shows these, so the peers get the time for one of them to finish.
HEADLINE = {
    TIME_COUPLED: (GRID,),
    SCENARIOS: ("stormg2-1000", "power-lp-200"),
    PORTFOLIO: ("cvar-2000x500",),
}
CASES = (
    Case("stormg2-1000", SCENARIOS),
    Case("env-8232", SCENARIOS),
    Case("rand0-2000", SCENARIOS),
    Case("4node-4096", SCENARIOS),
    Case("assets-large", SCENARIOS),
    Case("power-lp-200", SCENARIOS, unsifted=True),
    Case("power-qp-200", SCENARIOS),
    Case("supply-lp-200", SCENARIOS),
    Case("supply-qp-200", SCENARIOS),
    Case("lands", SCENARIOS),
    Case(GRID, TIME_COUPLED, favourite="HiGHS HiPO"),
    Case("energy-3x1000", TIME_COUPLED),
    Case("cvar-2000x500", PORTFOLIO),
    Case("minimax-10000x50", PORTFOLIO),
    Case("dfl001", UNSTRUCTURED),
)


def is_in_headline(case):
    """By name, or through the mean over the public energy models."""
    return case.instance in (*HEADLINE.get(case.kind, ()), *problems.public("energy"))


def everything():
    """The cases, with one for each public energy model that is here, in the order of `KINDS`."""
    energy = [Case(name, TIME_COUPLED) for name in problems.public("energy")]
    energy += [Case(name, FRAMEWORKS) for name in problems.public("frameworks")]
    return sorted([*CASES, *energy], key=lambda case: KINDS.index(case.kind))


def chosen(words):
    """The cases of some kinds and names that can be loaded here; all of them for no words."""
    known = everything()
    cases = [] if words else known
    for word in words:
        cases += [case for case in known if word in (case.instance, case.kind)] or [_other(word)]
    here = problems.available([case.instance for case in cases])
    if (not words or TIME_COUPLED in words) and not problems.public("energy"):
        print("Left out too: the public energy models")
    return [case for case in dict.fromkeys(cases) if case.instance in here]


def _other(instance):
    """A case outside the suites is of the kind of its family, or of its folder."""
    family = instance.partition("-")[0]
    kinds = [case.kind for case in CASES if case.instance.startswith(f"{family}-")]
    kinds.append(UNSTRUCTURED if instance in problems.public("netlib") else SCENARIOS)
    return Case(instance, kinds[0])
