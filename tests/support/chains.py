"""Time-coupled problems as plain matrices."""

import numpy as np
from scipy import sparse

import blockip

HOURS, NODES = 300, 2
#: In `blockip.instances.energy` with these nodes: the capacities, and an hour's rows and columns.
CAPACITIES, HEIGHT, WIDTH = 9, 18, 15


def hourly(scenarios=1):
    """A cyclic chain in each scenario, under linking columns and a linking row."""
    return blockip.instances.energy(scenarios, nodes=NODES, periods=HOURS).extensive_form()


def hours_of(problem):
    """Each column's hour, counted on through the scenarios."""
    return np.append(np.full(CAPACITIES, -1), np.arange(problem.c.size - CAPACITIES) // WIDTH)


def short_of_power(hour):
    """Nothing can be made or shed in one hour."""
    problem = hourly()
    upper = problem.upper.copy()
    upper[CAPACITIES + hour * WIDTH :][: 6 * NODES] = 0
    return blockip.Problem(
        problem.c, problem.A, problem.row_lower, problem.row_upper, problem.lower, upper
    )


def production(seed, periods=240, items=6, quadratic=False):
    """An open chain: stocks from a given start to a target, with ramps and a shared machine."""
    rng, unit = np.random.default_rng(seed), sparse.eye_array(items)
    now, before = sparse.eye_array(periods), sparse.eye_array(periods, k=-1)
    hours = rng.uniform(1, 2, (1, items))
    change = sparse.csr_array(now - before)[1:]
    A = sparse.block_array(
        [
            [
                sparse.kron(now, unit),
                sparse.kron(now, unit),
                sparse.kron(0.98 * before - now, unit),
            ],
            [sparse.kron(now, hours), None, None],
            [sparse.kron(change, unit), None, None],
        ]
    )
    demand, ramps = rng.uniform(0, 10, periods * items), np.full((periods - 1) * items, 2.0)
    demand[:items] -= 4
    size = periods * items
    lower = np.append(np.zeros(3 * size - items), np.full(items, 5.0))
    return blockip.Problem(
        np.concatenate([rng.uniform(1, 3, size), np.full(size, 20), np.full(size, 0.1)]),
        A,
        np.concatenate([demand, np.full(periods, -np.inf), -ramps]),
        np.concatenate([demand, np.full(periods, 5 * hours.sum()), ramps]),
        lower,
        np.repeat([9.0, np.inf, 30.0], size),
        Q_diagonal=np.repeat([0.2, 0.0, 0.01], size) if quadratic else None,
    )


def dispatch(hours=24, nodes=80, stores=8):
    """Plants on a ring of nodes, and stores that start empty; also the hour of each column."""
    rng, unit = np.random.default_rng(0), sparse.eye_array(nodes)
    now, before = sparse.eye_array(hours), sparse.eye_array(hours, k=-1)
    ring, at, own = unit - np.roll(np.eye(nodes), 1, 0), np.eye(nodes, stores), np.eye(stores)
    balance = sparse.hstack([unit, unit, unit, ring, at, -at, 0 * at])
    flows = np.hstack([np.zeros((stores, 4 * nodes)), 1.1 * own, -0.9 * own, 0 * own])
    level = np.hstack([np.zeros((stores, 4 * nodes + 2 * stores)), own])
    storage = sparse.kron(now, flows) + sparse.kron(now - before, level)
    A = sparse.csc_array(sparse.vstack([sparse.kron(now, balance), storage]))
    A.eliminate_zeros()
    sizes = [nodes] * 4 + [stores] * 3
    c = np.tile(np.repeat([1, 3, 9, 0.1, 0, 0, 0], sizes), hours) * rng.uniform(1, 2, A.shape[1])
    demand = np.append(rng.uniform(0, 6, hours * nodes), np.zeros(hours * stores))
    upper = np.tile(np.repeat([2, 2, 9, 1, 1, 1, 4], sizes), hours)
    return blockip.Problem(c, A, demand, demand, 0, upper), np.arange(hours).repeat(sum(sizes))
