"""Generated planning models in any units, and the same with part of a solution fixed."""

import numpy as np
import scipy.sparse as sp

import blockip
from blockip import MultistageProblem, Problem, Scenarios, instances


def _dispatch(rng):
    """One node with three plants, two stores and load shedding. Some are not worth building."""
    hours = int(rng.choice([24, 48, 168]))
    t, eye = np.arange(hours), sp.eye(hours)
    demand = 10 ** rng.uniform(0, 3) * (1 + 0.3 * np.sin(t * np.pi / 12) + 0.1 * rng.random(hours))
    sun = np.maximum(0, np.sin(t * np.pi / 12)) * rng.random(hours)
    shares = [sun, rng.random(hours), *np.ones((7, hours))]
    rows = [[None, eye, eye, eye, -eye, eye, None, -eye, eye, None, eye]]
    for first in (4, 7):
        kept = rng.uniform(0.6, 0.95)
        rows.append([None] * 11)
        rows[-1][first : first + 3] = -kept * eye, eye / kept, eye - sp.eye(hours, k=-1)
    for k, plant in enumerate((0, 1, 2, 3, 3, 4, 5, 5, 6)):
        rows.append([sp.csr_array((-shares[k], (t, 0 * t + plant)), (hours, 7)), *[None] * 10])
        rows[-1][1 + k] = eye
    shedding = 10 ** rng.uniform(3, 7)
    running = np.repeat([1e-3, 1e-2, 80, 0, 1e-3, 0, 0, 1e-3, 0, shedding], hours)
    upper = np.r_[demand, np.zeros(11 * hours)]
    lower = np.r_[upper[: 3 * hours], np.full(9 * hours, -np.inf)]
    return Problem(np.r_[10 ** rng.uniform(1, 4.5, 7), running], sp.bmat(rows), lower, upper)


def _fund(rng):
    """Assets to hold, buy and sell on a tree, with a liability and a floor on their value."""
    assets, branches = int(rng.integers(3, 8)), int(rng.integers(2, 6))
    eye, size = np.eye(assets), 3 * assets + 2
    W = np.zeros((assets + 2, size))
    W[:assets, : 3 * assets] = np.c_[eye, -eye, eye]
    W[assets, assets:-1] = np.r_[np.repeat([-1.005, 0.995], assets), 1]
    W[-1, :assets] = W[-1, -1] = 1

    def rows(paid, floor):
        return np.r_[np.zeros(assets), paid, floor], np.r_[np.zeros(assets), paid, np.inf]

    stages, depth = [], int(rng.integers(2, 4))
    for stage in range(depth):
        T = np.zeros((branches, assets + 2, size))
        T[:, range(assets), range(assets)] = -np.exp(rng.normal(0.1, 0.3, (branches, assets)))
        c = np.r_[np.full(assets, -0.2 * (stage == depth - 1)), np.zeros(2 * assets), 5, 2]
        stages.append(Scenarios(c, T, W, *rows(0.06, 1)))
    root = Problem(np.r_[np.zeros(3 * assets), 5, 0], W, *rows(-1.05, 0))
    return MultistageProblem.independent(root, stages)


def _drawn(rng):
    return {"scenarios": int(rng.integers(2, 30)), "seed": int(rng.integers(2**31))}


FAMILIES = (
    _dispatch,
    lambda rng: instances.power(technologies=12, modes=3, **_drawn(rng)),
    _fund,
    lambda rng: instances.energy(nodes=2, periods=24, **_drawn(rng) | {"scenarios": 2}),
    lambda rng: instances.supply_chain(suppliers=3, plants=3, customers=5, **_drawn(rng)),
)


def model(seed):
    """The extensive form of a model, with x and the costs each in units from 1e-6 to 1e9."""
    rng = np.random.default_rng([seed, 0])
    whole = FAMILIES[seed % len(FAMILIES)](rng).extensive_form()
    unit, price = 10 ** rng.uniform(-6, 9, 2) if rng.random() < 0.8 else (1.0, 1.0)
    bounds = (unit * b for b in (whole.row_lower, whole.row_upper, whole.lower, whole.upper))
    return Problem(whole.c * (price if rng.random() < 0.5 else 1.0), whole.A, *bounds)


def fixed_at(problem, x, seed):
    """Fix the longest columns, which link the others; and the first columns, or random ones."""
    rng = np.random.default_rng([seed, 1])
    lengths = np.diff(problem.A.tocsc().indptr)
    fixed = (lengths > np.median(lengths) + 2) & (rng.random() < 0.8)
    share, way = rng.random(), rng.integers(4)
    if way == 0:
        fixed |= np.arange(x.size) < share * x.size
    elif way == 1:
        fixed |= np.arange(x.size) % 24 < share * 24
    elif way == 2:
        fixed |= rng.random(x.size) < share
    lower, upper = (np.where(fixed, x, bound) for bound in (problem.lower, problem.upper))
    return blockip.Problem(problem.c, problem.A, problem.row_lower, problem.row_upper, lower, upper)
