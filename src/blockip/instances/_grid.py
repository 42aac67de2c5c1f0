"""Capacity expansion on a meshed grid with two kinds of storage."""

from typing import Any

import numpy as np
from scipy.sparse import block_array, csc_array, eye_array, hstack, kron

from blockip.instances._draws import Draws
from blockip.instances._weather import HOURS_IN_YEAR, weather
from blockip.model.problem import Problem
from blockip.model.scalars import whole_number
from blockip.model.types import Floats, Ints

#: What a node may build, with the yearly cost of a MW, or of a MWh for the stores.
CAPITAL = {
    "wind": 110e3,
    "solar": 50e3,
    "gas": 60e3,
    "inverter": 20e3,
    "battery": 12e3,
    "electrolysis": 60e3,
    "fuel cell": 90e3,
    "hydrogen": 150.0,
}
#: A node's columns in a period: the capacity that limits each, and its share in the node's balance.
USES = (
    ("wind", 1.0),
    ("solar", 1.0),
    ("gas", 1.0),
    ("inverter", -1.0),
    ("inverter", 1.0),
    ("battery", 0.0),
    ("electrolysis", -1.0),
    ("fuel cell", 1.0),
    ("hydrogen", 0.0),
)
#: For each store: its column among those, the two before it being its inflow and outflow, and the
#: share that each of them keeps.
STORES = ((5, 0.95, 0.95), (8, 0.7, 0.5))
#: The cost of a MWh of wind, solar and gas; the other flows pay as little as solar.
RUNNING = (0.02, 0.01, 250.0)
#: The yearly cost of a MW of a line across the whole country.
LINE_CAPITAL = 60e3
#: Lines for each node, as in Europe's transmission grid at 50 nodes a country.
LINES_A_NODE = 1.7


def grid(nodes: int = 20, *, periods: int = 365, hours: int = 24, seed: int = 0) -> Problem:
    """Build plants, stores and lines on a meshed grid, and run them over a chain of periods.

    The columns are the capacities of the nodes, kind by kind, and of the lines. Then come, period
    after period, the nodes' outputs, the inflow, outflow and level of their batteries and of their
    hydrogen, and the flows, which obey both of Kirchhoff's laws. The stores end as they began.

    Parameters
    ----------
    nodes : int
    periods : int
    hours : int
        The length of a period. Capacities cost the whole horizon's share of their yearly price.
    seed : int

    Examples
    --------
    >>> import blockip
    >>> blockip.instances.grid(10, periods=30).A.shape
    (4860, 3307)
    """
    n, count = whole_number("nodes", nodes), whole_number("periods", periods)
    hours, draws = whole_number("hours", hours), Draws(seed, 1, (0, 1))
    draws.expect_to_fit(10 * n * n + 20 * n * count * hours, (150 + n // 10) * n * count)
    ends, lengths, cycles = _network(draws.once.random((n, 2)))
    sites = draws.once.uniform(0.85, 1.15, (len(CAPITAL), n))
    wind, solar, demand = (
        hourly.reshape(count, hours, n).mean(axis=1) for hourly in weather(draws, n, count * hours)
    )
    yearly = np.append(np.array([*CAPITAL.values()])[:, None] * sites, LINE_CAPITAL * lengths)
    now, before, limited = _period(n, hours, ends, cycles * lengths)
    height, width = now.shape
    earlier = eye_array(count, k=-1) + eye_array(count, k=count - 1)
    chain = kron(eye_array(count), now, "csc") + kron(earlier, before, "csc")

    equations, usable = height - limited.size, np.ones((count, limited.size))
    usable[:, :n], usable[:, n : 2 * n] = wind, solar
    rows = (height * np.arange(count)[:, None] + np.arange(equations, height)).ravel()
    entries = -usable.ravel(), (rows, np.tile(limited, count))
    limits = csc_array(entries, shape=(count * height, yearly.size))
    limits.eliminate_zeros()
    upper = np.zeros((count, height))
    upper[:, :n] = demand
    running = np.append(RUNNING, [RUNNING[1] * abs(share) for _, share in USES[len(RUNNING) :]])
    running = np.pad(hours * running.repeat(n), (0, len(ends)))
    lower = np.where(np.arange(width) < len(USES) * n, 0.0, -np.inf)
    return Problem(
        np.append(yearly * count * hours / HOURS_IN_YEAR, np.tile(running, count)),
        hstack([limits, chain], format="csc"),
        np.where(np.arange(height) < equations, upper, -np.inf).ravel(),
        upper.ravel(),
        np.append(np.zeros(yearly.size), np.tile(lower, count)),
    )


def _network(places: Floats) -> tuple[Ints, Floats, Floats]:
    """Each line's ends and length, and each cycle's lines with their directions.

    The lines are the shortest tree, and the shortest others that pass by no third node, which is
    to have it within the circle on the line. Each of the others closes one cycle.
    """
    n = len(places)
    distance = np.linalg.norm(places[:, None] - places, axis=2)
    lines = min(round(LINES_A_NODE * n), n * (n - 1) // 2)
    ends, to_root = np.zeros((lines, 2), np.int64), np.zeros((n, lines))
    outside, nearest, unused = np.arange(n) > 0, np.zeros(n, np.int64), np.triu(distance, 1) > 0
    for line in range(n - 1):
        gaps = distance[np.arange(n), nearest]
        node = int(np.where(outside, gaps, np.inf).argmin())
        ends[line], to_root[node] = (node, nearest[node]), to_root[nearest[node]]
        to_root[node, line], outside[node] = 1.0, False
        unused[ends[line].min(), ends[line].max()] = False
        nearest[outside & (distance[node] < gaps)] = node
    squares, passed = distance**2, np.zeros((n, n), bool)
    for third in squares:
        passed |= third[:, None] + third < squares
    best = np.lexsort((distance[unused], passed[unused]))[: lines - n + 1]
    ends[n - 1 :] = np.argwhere(unused)[best]
    cycles = np.eye(lines)[n - 1 :] + to_root[ends[n - 1 :, 1]] - to_root[ends[n - 1 :, 0]]
    return ends, distance[ends[:, 0], ends[:, 1]], cycles


def _period(n: int, hours: int, ends: Ints, voltages: Floats) -> tuple[csc_array, csc_array, Ints]:
    """A period's rows in its own columns and in those of the one before; each limit's capacity.

    The rows are the balances, the stores' levels, the cycles, and then the limits.
    """
    unit, lines = eye_array(n), np.arange(len(ends))
    signs = np.tile([-1.0, 1.0], lines.size)
    own, carried = np.zeros((2, 1 + len(STORES), len(USES)))
    own[0] = [share for _, share in USES]
    for row, (level, inward, outward) in enumerate(STORES, start=1):
        own[row, level - 2 : level + 1] = -hours * inward, hours / outward, 1.0
        carried[row, level] = -1.0
    arriving = csc_array((signs, (ends.ravel(), lines.repeat(2))), (len(own) * n, lines.size))
    flows = eye_array(lines.size)
    rows: list[list[Any]] = [[kron(own, unit, "csc"), arriving], [None, csc_array(voltages)]]
    now = block_array([*rows, [eye_array(len(USES) * n), None], [None, flows], [None, -flows]])
    levels = kron(carried, unit, "coo")
    before = csc_array((levels.data, (levels.row, levels.col)), shape=now.shape)
    before.eliminate_zeros()
    kinds = np.array([list(CAPITAL).index(name) for name, _ in USES])
    limited = np.append(n * kinds[:, None] + np.arange(n), np.tile(len(CAPITAL) * n + lines, 2))
    return csc_array(now), before, limited
