"""Capacity expansion of a power system over a chain of hours."""

from typing import Any

import numpy as np
from scipy.sparse import block_array, csc_array, eye_array, kron

from blockip.instances._draws import Draws, Share
from blockip.instances._weather import HOURS_IN_YEAR, weather
from blockip.model.problem import Problem
from blockip.model.scalars import whole_number
from blockip.model.stack import MatrixStack
from blockip.model.two_stage import Scenarios, TwoStageProblem

#: The yearly cost of a MW of wind, solar, gas and battery, and of a line.
CAPITAL, LINE_CAPITAL = (110e3, 50e3, 60e3, 70e3), 15e3
#: The cost of a MWh of wind, solar and gas, and of one that is not served.
RUNNING, SHEDDING = (0.02, 0.01, 70.0), 3000.0
#: A battery holds this many hours of its power, and keeps this share in each direction.
BATTERY_HOURS, EFFICIENCY = 6.0, 0.95
#: Gas may serve this share of a scenario's demand.
GAS_SHARE = 0.12


def energy(
    scenarios: int = 1,
    *,
    nodes: int = 3,
    periods: int = 168,
    storage: bool = True,
    seed: int = 0,
    share: Share = (0, 1),
) -> TwoStageProblem:
    """Build plants, batteries and lines, then run them hour by hour in each scenario's weather.

    The first stage holds the capacities of wind, solar, gas and batteries at each node, and then
    those of the lines, which form a ring. A scenario holds, hour after hour, each node's wind,
    solar, gas, unserved demand, charging, discharging and stored energy, and then the flows. The
    batteries end as they began, and a last row limits the gas burnt.

    Parameters
    ----------
    scenarios : int
        The number of equally likely weather scenarios.
    nodes : int
    periods : int
        The number of hours. Capacities cost that share of their yearly price.
    storage : bool
        Whether batteries may be built.
    seed : int
    share : (int, int)
        ``(rank, ranks)``: build only this rank's scenarios.

    Examples
    --------
    >>> import blockip
    >>> blockip.instances.energy(2, nodes=3, periods=24).scenarios
    Scenarios(2 of 721 rows and 576 columns)
    """
    n, hours = whole_number("nodes", nodes), whole_number("periods", periods)
    draws = Draws(seed, whole_number("scenarios", scenarios), share)
    draws.expect_to_fit(80 * n * hours, 40 * n * hours)
    lines = n if n > 2 else n - 1
    sites = draws.once.uniform(0.85, 1.15, (4, n))
    wind, solar, demand = weather(draws, n, hours)

    capital = np.append(np.array(CAPITAL)[:, None] * sites, np.full(lines, LINE_CAPITAL))
    upper = np.full(capital.size, np.inf)
    upper[3 * n : 4 * n] = np.inf if storage else 0.0
    first = Problem(capital * hours / HOURS_IN_YEAR, upper=upper)

    now, before = _hour(n, lines)
    width, height = now.shape[1], now.shape[0]
    earlier = eye_array(hours, k=-1) + eye_array(hours, k=hours - 1)
    gas = np.tile(np.arange(width) // n == 2, hours)[None, :]
    chain = kron(eye_array(hours), now, "csc") + kron(earlier, before, "csc")

    # Rows: balances, storage levels, then one limit for each capacity and use.
    limited = np.concatenate([np.arange(4 * n), np.tile(3 * n + np.arange(n), 2)])
    limited = np.append(limited, np.tile(4 * n + np.arange(lines), 2))
    usable = np.ones((draws.count, hours, limited.size))
    usable[:, :, :n], usable[:, :, n : 2 * n], usable[:, :, 5 * n : 6 * n] = (
        wind,
        solar,
        BATTERY_HOURS,
    )
    rows = (height * np.arange(hours)[:, None] + np.arange(2 * n, height)).ravel()
    shape, values = (hours * height + 1, capital.size), -usable.reshape(draws.count, rows.size)

    row_upper = np.zeros((draws.count, hours, height))
    row_upper[:, :, :n] = demand
    row_lower = np.where(np.arange(height) < 2 * n, row_upper, -np.inf)
    running = np.append(np.array(RUNNING)[:, None] * sites[:3], np.full(n, SHEDDING))
    flat = draws.count, hours * height
    second = Scenarios(
        c=np.tile(np.pad(running, (0, width - running.size)), hours),
        T=MatrixStack.from_entries(shape, rows, np.tile(limited, hours), values),
        W=block_array([[chain], [csc_array(gas * 1.0)]], format="csc"),
        row_lower=np.pad(row_lower.reshape(flat), ((0, 0), (0, 1)), constant_values=-np.inf),
        row_upper=np.column_stack([row_upper.reshape(flat), GAS_SHARE * demand.sum(axis=(1, 2))]),
        lower=np.tile(np.where(np.arange(width) < 7 * n, 0.0, -np.inf), hours),
        probabilities=draws.probabilities,
    )
    return TwoStageProblem(first, second)


def _hour(n: int, lines: int) -> tuple[csc_array, csc_array]:
    """An hour's rows in its own columns, and in those of the hour before."""
    unit, flows = eye_array(n), eye_array(lines)
    leaving = eye_array(n, lines, format="csr")
    ring = leaving[np.arange(n) - 1] - leaving
    uses = eye_array(7 * n, format="csr")[np.delete(np.arange(7 * n), slice(3 * n, 4 * n))]
    balance = kron(np.array([[1.0, 1, 1, 1, -1, 1, 0]]), unit)
    level = kron(np.array([[0, 0, 0, 0, -EFFICIENCY, 1 / EFFICIENCY, 1]]), unit)
    rows: list[list[Any]] = [[balance, ring], [level, None], [uses, None]]
    now = block_array([*rows, [None, flows], [None, -flows]])
    stored = np.arange(n)
    return csc_array(now), csc_array((-np.ones(n), (n + stored, 6 * n + stored)), shape=now.shape)
