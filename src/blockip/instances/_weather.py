"""Wind, sun and demand, hour by hour."""

import numpy as np
from scipy.special import ndtri

from blockip.instances._draws import Draws
from blockip.model.types import Floats

HOURS_IN_YEAR = 8760


def weather(draws: Draws, n: int, hours: int) -> tuple[Floats, Floats, Floats]:
    """What a MW of wind and of solar yields, and the demand: (scenarios, hours, nodes) each."""
    size = draws.once.uniform(500.0, 5000.0, n)
    shocks = ndtri(draws.each(hours * 3 * (n + 1))).reshape(draws.count, hours, 3, n + 1)
    drift = 0.6 * shocks[..., :n] + 0.8 * shocks[..., n:]
    memory = np.array([0.97, 0.9, 0.9])[:, None]
    for hour in range(1, hours):
        drift[:, hour] = memory * drift[:, hour - 1] + np.sqrt(1 - memory**2) * drift[:, hour]
    time = np.arange(hours)[:, None]
    winter, night = np.cos(2 * np.pi * time / HOURS_IN_YEAR), np.cos(2 * np.pi * time / 24)
    wind = np.clip(0.34 + 0.06 * winter + 0.25 * drift[:, :, 0], 0.01, 1.0)
    solar = np.maximum(-night - 0.2 * winter, 0.0) * np.clip(0.5 + 0.15 * drift[:, :, 1], 0.1, 0.8)
    demand = size * (1 + 0.1 * winter - 0.15 * night + 0.03 * drift[:, :, 2])
    return wind.round(4), solar.round(4), demand.round(1)
