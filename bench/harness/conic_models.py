"""Six conic CVXPY models, each a function of its number of scenarios. The data are synthetic."""

import cvxpy as cp
import numpy as np

#: The share of the scenarios whose losses make up a risk.
TAIL = 0.05
#: Of Student's t.
DEGREES_OF_FREEDOM = 5


class Market:
    """Returns in percent, from three factors and noise. Only they depend on the count."""

    def __init__(self, scenarios, assets):
        random = np.random.default_rng(0)
        market, others = random.uniform(0.6, 1.3, assets), random.normal(0, 0.4, (assets, 2))
        exposures, noise = np.column_stack([market, others]), random.uniform(0.8, 2.0, assets)
        self.means = 0.03 * market + random.normal(0.02, 0.02, assets)
        #: Its square is the covariance.
        self.root = np.hstack([exposures, np.diag(noise)])
        shocks = random.standard_t(DEGREES_OF_FREEDOM, (scenarios, 3 + assets))
        self.returns = self.means + shocks @ self.root.T * np.sqrt(1 - 2 / DEGREES_OF_FREEDOM)
        #: That of equal weights.
        self.volatility = np.linalg.norm(self.root.mean(axis=0))


def _cvar(losses):
    level, excess = cp.Variable(), cp.Variable(losses.size, nonneg=True)
    return level + cp.sum(excess) / (TAIL * losses.size), excess >= losses - level


def _in_each(scenarios, vector):
    return np.ones((scenarios, 1)) @ cp.reshape(vector, (1, vector.size), order="C")


def _flat(matrix):
    return cp.vec(matrix, order="C")


def tracking(scenarios, assets=50):
    """The least CVaR, with limits on the volatility and on the tracking error of the sample."""
    market, weights = Market(scenarios, assets), cp.Variable(assets, nonneg=True)
    gains = market.returns @ weights
    cvar, tail = _cvar(-gains)
    risk = cp.norm(market.root.T @ weights) <= 0.95 * market.volatility
    error = cp.norm(gains - market.returns.mean(axis=1)) <= 0.2 * np.sqrt(scenarios)
    return cp.Problem(cp.Minimize(cvar), [cp.sum(weights) == 1, tail, risk, error])


def parity(scenarios, assets=50):
    """Every asset adds as much to the CVaR."""
    weights = cp.Variable(assets)
    cvar, tail = _cvar(-Market(scenarios, assets).returns @ weights)
    spread = cp.sum(cp.log(weights)) / assets >= -np.log(assets)
    return cp.Problem(cp.Minimize(cvar), [tail, spread])


def entropic(scenarios, assets=50):
    """The least entropic value at risk."""
    weights, scale = cp.Variable(assets, nonneg=True), cp.Variable(nonneg=True)
    level, terms = cp.Variable(), cp.Variable(scenarios)
    excess = -Market(scenarios, assets).returns @ weights - level
    rows = [cp.sum(weights) == 1, cp.sum(terms) / scenarios <= scale]
    rows.append(cp.ExpCone(excess, scale * np.ones(scenarios), terms))
    return cp.Problem(cp.Minimize(level - np.log(TAIL) * scale), rows)


def wasserstein(scenarios, assets=20, radius=0.1):
    """Mean loss plus CVaR, at its worst near the sample (Mohajerin Esfahani and Kuhn, 2018)."""
    returns = Market(scenarios, assets).returns
    above_floor = returns - returns.min(axis=0) + 0.5
    weights, level, price = cp.Variable(assets, nonneg=True), cp.Variable(), cp.Variable()
    worst, rows = cp.Variable(scenarios), [cp.sum(weights) == 1]
    for steepness in (0, 1 / TAIL):  # the loss is the larger of two linear pieces
        duals, slope = cp.Variable(returns.shape, nonneg=True), -1 - steepness
        loss = (1 - steepness) * level + slope * (returns @ weights)
        rows.append(loss + cp.sum(cp.multiply(duals, above_floor), axis=1) <= worst)
        gradients = duals + slope * _in_each(scenarios, weights)
        rows.append(cp.SOC(price * np.ones(scenarios), gradients, axis=1))
    return cp.Problem(cp.Minimize(radius * price + cp.sum(worst) / scenarios), rows)


def feeder(scenarios, lines=14):
    """Solar panels and inverters for a radial feeder, under the conic relaxation of DistFlow."""
    random, shape = np.random.default_rng(0), (scenarios, lines)
    feeds = np.zeros((lines, lines))  # [parent, child]
    for line in range(1, lines):
        feeds[random.integers(max(0, line - 3), line), line] = 1
    r, x = (np.diag(random.uniform(0.01, most, lines)) for most in (0.03, 0.025))
    load = random.uniform(0.03, 0.09, lines) * random.uniform(0.4, 1.3, (scenarios, 1))
    load *= random.lognormal(0, 0.15, shape)
    sun = random.beta(1.2, 2.5, (scenarios, 1))
    panels, inverters = (cp.Variable((1, lines), nonneg=True) for _ in range(2))
    # Voltages and currents are squared.
    active, reactive, voltage, support = (cp.Variable(shape) for _ in range(4))
    current, solar, shed = (cp.Variable(shape, nonneg=True) for _ in range(3))
    bought = cp.Variable(scenarios, nonneg=True)
    sending = voltage @ feeds + np.broadcast_to(np.arange(lines) == 0, shape)
    flows = cp.vstack([_flat(2 * active), _flat(2 * reactive), _flat(sending - current)])
    rows = [
        active - current @ r + solar + shed - active @ feeds.T == load,
        reactive - current @ x + support + 0.4 * shed - reactive @ feeds.T == 0.4 * load,
        voltage == sending - 2 * (active @ r + reactive @ x) + current @ (r**2 + x**2),
        voltage >= 0.92**2,
        voltage <= 1.05**2,
        shed <= load,
        solar <= sun @ panels,
        bought >= active[:, 0],
        cp.SOC(_flat(sending + current), flows),
        cp.SOC(_flat(_in_each(scenarios, inverters)), cp.vstack([_flat(solar), _flat(support)])),
    ]
    running = cp.sum(bought) + 10 * cp.sum(shed) + 0.1 * cp.sum(current @ r.diagonal())
    building = 0.15 * cp.sum(panels) + 0.05 * cp.sum(inverters)
    return cp.Problem(cp.Minimize(building + running / scenarios), rows)


def rebalancing(scenarios, assets=10):
    """Trade after a signal, at a cost of ``abs(trade) ** 1.5`` and within a limit on volatility."""
    market, shape = Market(scenarios, assets), (scenarios, assets)
    now, later = cp.Variable(assets, nonneg=True), cp.Variable(shape, nonneg=True)
    impact, trades = cp.Variable(shape), later - _in_each(scenarios, now)
    rows = [
        cp.sum(now) == 1,
        cp.sum(later, axis=1) == 1,
        cp.SOC(np.full(scenarios, 1.1 * market.volatility), later @ market.root, axis=1),
        cp.PowCone3D(_flat(impact), np.ones(impact.size), _flat(trades), 2 / 3),
    ]
    gains = cp.sum(cp.multiply(market.means + 0.05 * market.returns, later)) - 0.2 * cp.sum(impact)
    return cp.Problem(cp.Maximize(market.means @ now + gains / scenarios), rows)


MODELS = {f.__name__: f for f in (tracking, parity, entropic, wasserstein, feeder, rebalancing)}
