"""The models that several of these scripts solve."""

import numpy as np
import scipy.sparse as sp

import blockip


def dispatch(seed, T, tiny):
    """One node over T hours: solar, wind, gas, two stores and load shedding.

    Columns 0..6 are capacities. With `tiny` they are fixed, as after an expansion run whose
    interior solution leaves the unbuilt ones at `tiny`, not at 0."""
    g, t, eye = np.random.default_rng(seed), np.arange(T), sp.eye(T)
    U = 10 ** g.uniform(1, 4)
    demand = U * (1 + 0.3 * np.sin(t * np.pi / 12) + 0.1 * g.random(T))
    avail = [np.maximum(0, np.sin(t * np.pi / 12)) * g.random(T), g.random(T), np.ones(T)]

    def cap(j, a=1.0):
        return sp.csr_matrix((-a * np.ones(T), (t, np.full(T, j))), shape=(T, 7))

    def row(first, **own):  # own: v0..v9 = 3 plants, (charge, discharge, level) x 2, shedding
        return [first] + [own.get(f"v{k}") for k in range(10)]

    rows = [row(None, v0=eye, v1=eye, v2=eye, v3=-eye, v4=eye, v6=-eye, v7=eye, v9=eye)]
    for k in (3, 6):
        eff = g.uniform(0.6, 0.95)
        rows.append(
            row(
                None,
                **{f"v{k}": -eff * eye, f"v{k + 1}": eye / eff, f"v{k + 2}": eye - sp.eye(T, k=-1)},
            )
        )
    rows += [row(cap(k, avail[k]), **{f"v{k}": eye}) for k in range(3)]
    rows += [
        row(cap(j), **{f"v{k}": eye}) for k, j in zip(range(3, 9), (3, 3, 4, 5, 5, 6), strict=False)
    ]
    c = np.r_[10 ** g.uniform(2, 5, 7), np.repeat([1e-3, 1e-2, 80, 0, 1e-3, 0, 0, 1e-3, 0, 1e7], T)]
    lower, upper = np.zeros(c.size), np.full(c.size, np.inf)
    built = U * g.uniform(1.5, 3, 7)
    lower[:7] = upper[:7] = np.where(
        (g.random(7) < 0.5) & (np.arange(7) != 2), tiny * g.uniform(0.1, 10, 7), built
    )
    return blockip.Problem(
        c,
        sp.bmat(rows, format="csc"),
        lower=lower,
        upper=upper,
        row_lower=np.r_[demand, np.zeros(2 * T), np.full(9 * T, -np.inf)],
        row_upper=np.r_[demand, np.zeros(11 * T)],
    )


def planted(seed, m, n):
    """An LP with entries from 0.003 to 300, whose x, y and z meet the KKT conditions."""
    g = np.random.default_rng(seed)

    def values(size):
        return g.choice([-1, 1], size) * 10 ** g.uniform(-2.5, 2.5, size)

    A = (g.random((m, n)) < 4 / n) * values((m, n))
    pairs = np.zeros((n // 3, n))  # equations of two entries
    for row in pairs:
        row[g.choice(n, 2, replace=False)] = values(2)
    A = np.vstack([A, pairs])
    x = np.where(g.random(n) < 0.4, 0, g.uniform(0, 10, n))
    equal = np.r_[g.random(m) < 0.3, np.ones(n // 3, bool)]
    slack = ~equal * (g.random(len(A)) < 0.5) * g.uniform(0, 5, len(A))
    y = np.where(equal, g.uniform(-5, 5, len(A)), (slack == 0) * g.uniform(0, 5, len(A)))
    c = A.T @ y + (x == 0) * g.uniform(0, 5, n)
    return blockip.Problem(
        c, A, row_lower=A @ x - slack, row_upper=np.where(equal, A @ x, np.inf)
    ), c @ x
