"""Problems for MPI runs, and how they are dealt to the ranks."""

from functools import partial

import numpy as np

from blockip import BlockAngularProblem, Problem, Scenarios, TwoStageProblem, instances
from blockip.instances import facility_location, power, supply_chain
from support.chains import hourly, short_of_power
from support.integer_problems import (
    capacity_assignment,
    dense_recourse,
    fixed_charge,
    linked_blocks,
    shared_knapsacks,
    unit_commitment,
)
from support.random_problems import METHODS, random_block_angular, random_two_stage

VECTORS = ("c", "row_lower", "row_upper", "lower", "upper", "Q_diagonal")


def newsvendor(demand, price):
    """Order at most 10 now; a scenario must sell its demand, and may sell more at its price."""
    scenarios = Scenarios(np.c_[0 * price, -price], [[1]], [[-1, 0]], demand[:, None], np.inf)
    return TwoStageProblem(Problem([1], upper=10), scenarios)


def _entropy(x, _):
    return x * np.log(x), np.log(x) + 1, 1 / x


def _with_entropy():
    problem = newsvendor(np.arange(1.0, 6), np.zeros(5))
    return TwoStageProblem(problem.first_stage, problem.scenarios, separable=_entropy)


_LP = partial(random_two_stage, 2, count=5)
_QP = partial(random_two_stage, 4, count=5, hessian="diagonal")
_ANGULAR = partial(random_block_angular, 0, count=4)
#: A function that makes the whole problem, and the options to solve it with.
CASES = {
    "lp-direct": (_LP, METHODS["direct"]),
    "lp-unsplit": (_LP, METHODS["unsplit"]),
    "lp-chain": (_LP, METHODS["chain"]),
    "qp-direct": (partial(_QP, hessian="full"), METHODS["direct"]),
    "qp-star": (_QP, METHODS["star"]),
    "angular-direct": (partial(_ANGULAR, shared=True), METHODS["direct"]),
    "angular-pcg": (_ANGULAR, METHODS["unsplit"]),
    "sampled start": (partial(power, 1200, technologies=30, modes=5), {}),
    "lp-homogeneous": (_LP, {"algorithm": "homogeneous"}),
    "angular-homogeneous": (_ANGULAR, {"algorithm": "homogeneous"}),
    "separable": (_with_entropy, {}),
    "infeasible": (partial(newsvendor, np.array([1.0, 2, 3, 11]), np.zeros(4)), {}),
    "unbounded": (partial(newsvendor, np.arange(4.0), np.array([0.0, 0, 0, 1])), {}),
}


#: With means, a mixed first stage, linking rows, feasibility cuts and scenario MIPs.
INTEGER_CASES = {
    "facilities": partial(facility_location, 60, sites=5, customers=4),
    "supply": partial(supply_chain, 4, suppliers=2, plants=2, customers=3, binary=True),
    "linked": partial(linked_blocks, 14),
    "incomplete": partial(dense_recourse, 2),
    "integer recourse": partial(fixed_charge, 149, integer_recourse=True),
    "pieces": partial(capacity_assignment, 2),
    "pieces under linking rows": partial(shared_knapsacks, 9),
    "highs": partial(capacity_assignment, 7),
}


def plain_integer_cases():
    """Problems that every rank has whole, and their labels."""
    return {
        "facilities": (INTEGER_CASES["facilities"]().extensive_form(), None),
        "integer recourse": (INTEGER_CASES["integer recourse"]().extensive_form(), None),
        "labelled hours": unit_commitment(0, hours=16),
        "hours": (unit_commitment(5, hours=16)[0], None),
        "no blocks": (Problem([-5, -4], [[6, 4], [1, 2]], row_upper=[23, 6], integer=True), None),
    }


def own_blocks(problem, rank, size):
    """Uneven shares: the first rank has one block, the last the rest, and any other none."""
    first = 0 if rank == 0 else 1
    return range(first, problem.block_count if rank == size - 1 else 1)


def share_of(problem, blocks):
    """The problem as the rank that holds some of its blocks passes it."""
    own = slice(blocks.start, blocks.stop)
    if isinstance(problem, BlockAngularProblem):
        border = {}
        if problem.shared:
            border = {"shared": problem.shared, "T": problem.T[own], "L0": problem.L0}
        bounds = problem.link_lower, problem.link_upper
        return BlockAngularProblem(problem.blocks[own], problem.L[own], *bounds, **border)
    data, fields = problem.scenarios, {}
    for name in (*VECTORS, "T", "W", "Q"):
        if (value := getattr(data, name)) is not None:
            fields[name] = [value[i % len(value)] for i in blocks] or value[0]
    fields["integer"] = data.integer
    probabilities = None if data.probabilities is None else data.probabilities[own]
    scenarios = Scenarios(**fields, probabilities=probabilities, count=len(blocks))
    return TwoStageProblem(problem.first_stage, scenarios, separable=problem.separable)


def chains():
    """Plain problems, which every rank holds whole."""
    small = instances.energy(nodes=1, periods=5)
    return {"sliced": hourly(), "one block": small.extensive_form(), "short": short_of_power(77)}
