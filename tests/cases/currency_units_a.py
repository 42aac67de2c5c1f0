"""An asset-liability tree in currency units takes about the iterations of one in billions."""

import numpy as np

import blockip
from blockip import MultistageProblem, Problem, Scenarios


def alm(T, k, seed, unit=1e9, m=11):
    rng, eye, n = (
        np.random.default_rng(seed),
        np.eye(m),
        3 * m + 2,
    )  # hold, buy, sell, top-up, shortfall
    W = np.zeros((m + 2, n))
    W[:m, : 3 * m] = np.c_[eye, -eye, eye]
    W[m, m : 3 * m + 1] = np.r_[np.full(m, -1.005), np.full(m, 0.995), 1]
    W[m + 1, :m] = W[m + 1, -1] = 1

    def rows(pay, floor):
        return np.r_[np.zeros(m), pay, floor] * unit

    stages = []
    for t in range(1, T):
        R = np.c_[
            np.exp(0.1 + 0.15 * rng.normal(size=(k, 1)) + 0.3 * rng.normal(size=(k, m - 1))),
            np.full(k, 1.02),
        ]
        Ts = np.zeros((k, m + 2, n))
        Ts[:, range(m), range(m)] = -R
        c = np.zeros(n)
        c[-2:] = 5, 2
        c[:m] = -0.2 * (t == T - 1)
        stages.append(
            Scenarios(
                c=c,
                T=Ts,
                W=W,
                row_lower=rows(0.06, 1),
                row_upper=rows(0.06, np.inf),
                probabilities=np.full(k, 1 / k),
            )
        )
    c = np.zeros(n)
    c[-2] = 5
    return MultistageProblem.independent(Problem(c, W, rows(-1.05, 0), rows(-1.05, np.inf)), stages)


for seed in (0, 1, 2):
    money, billions = (blockip.solve(alm(5, 8, seed, unit), threads=1) for unit in (1e9, 1))
    print(money.status, money.iterations, billions.iterations)
    assert money.status == "optimal" and money.iterations <= 1.5 * billions.iterations
    assert abs(money.objective / 1e9 - billions.objective) <= 1e-6 * abs(billions.objective)
