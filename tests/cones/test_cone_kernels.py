"""The cones' scalings, directions and ratio tests, against their formulas in plain NumPy."""

import numpy as np
import pytest
from scipy.linalg import sqrtm
from support.conic_problems import planted_scenarios

import blockip
from blockip.cones import Exponential, Power, RotatedSecondOrder
from blockip.kkt.newton import AFFINE, CORRECT, PREDICT, Aim, Tolerance
from blockip.kkt.regularization import Regularization
from blockip.runtime.machine import INSTRUCTION_SETS

TOLERANCE, CENTRE = Tolerance(1e-9, np.inf), 0.3


class Lorentz:
    def __init__(self, size, rotated):
        self.e = np.eye(size)[: 1 + rotated].sum(axis=0) / np.sqrt(1 + rotated)
        self.J = 2 * np.outer(self.e, self.e) - np.eye(size)

    def inside(self, v, dual):
        return v @ self.J @ v > 0 and v @ self.e > 0

    def shadow(self, z):
        return self.J @ z / (z @ self.J @ z)

    def scaling(self, s, z):
        size_s, size_z = (np.sqrt(v @ self.J @ v) for v in (s, z))
        w = s / size_s + self.J @ z / size_z
        return size_s / size_z * (2 * np.outer(w, w) / (w @ self.J @ w) - self.J)

    def arrow(self, u):
        return np.outer(u, self.e) + np.outer(self.e, u) - (u @ self.e) * self.J

    def curvature(self, s, z, ds, dz):
        W = sqrtm(self.scaling(s, z))
        return W @ np.linalg.solve(self.arrow(W @ z), self.arrow(np.linalg.solve(W, ds)) @ W @ dz)


class Nonsymmetric:
    def __init__(self, alpha):
        self.a, self.b = alpha, 1 - alpha

    def inside(self, v, dual):
        if self.a:
            p, q = (self.a, self.b) if dual else (1, 1)
            return min(v[:2]) > 0 and (v[0] / p) ** self.a * (v[1] / q) ** self.b > abs(v[2])
        r, rest = (-v[2], v[1] - v[2]) if dual else (v[1], -v[2])
        return min(v[0], r) > 0 and r * np.log(v[0] / r) + rest > 0

    def shadow(self, z):
        """Minus the gradient of the dual cone's barrier."""
        if self.a:
            P = (z[0] / self.a) ** (2 * self.a) * (z[1] / self.b) ** (2 * self.b)
            slope = np.array([2 * self.a * P / z[0], 2 * self.b * P / z[1], -2 * z[2]])
            return slope / (P - z[2] ** 2) + np.array([self.b / z[0], self.a / z[1], 0])
        log = np.log(-z[0] / z[2])
        slope = np.array([-z[2] / z[0], 1, -log])
        return slope / (z[1] - z[2] * (1 + log)) + np.array([1 / z[0], 0, 1 / z[2]])

    def hessian(self, z):
        return np.array([-self.shadow(z + 1e-30j * unit).imag / 1e-30 for unit in np.eye(3)])

    def scaling(self, s, z):
        other = z.copy()
        for _ in range(200):
            move = np.linalg.solve(self.hessian(other), self.shadow(other) - s)
            other += move / (1 + np.sqrt(abs(move @ self.hessian(other) @ move)))
        S, Z = np.column_stack([s, self.shadow(z)]), np.column_stack([z, other])
        H = s @ z / 3 * self.hessian(z)
        return S @ np.linalg.solve(S.T @ Z, S.T) + H - H @ Z @ np.linalg.solve(Z.T @ H @ Z, Z.T @ H)

    def curvature(self, s, z, ds, dz):
        h = 1e-5 / np.sqrt(dz @ self.hessian(z) @ dz)
        third = (self.hessian(z + h * dz) - self.hessian(z - h * dz)) / (2 * h)
        return -third @ np.linalg.solve(self.hessian(z), ds) / 2


def twin(kind, size, alpha):
    if kind in (Exponential.KIND, Power.KIND):
        return Nonsymmetric(alpha)
    return Lorentz(size, kind == RotatedSecondOrder.KIND)


def close(one, other):
    np.testing.assert_allclose(one, other, atol=1e-5 * np.abs(other).max())


@pytest.mark.parametrize("isa", INSTRUCTION_SETS)
@pytest.mark.parametrize("seed", [0, 3, 5])
def test_against_the_twins(isa, seed, monkeypatch):
    monkeypatch.setenv("BLOCKIP_ISA", isa)
    solver = blockip.Solver(planted_scenarios(seed, 9, longest=9)[0], max_iterations=3)
    solver.solve()
    iterate = solver._conic._lifted._engine.iterate
    newton, batch = iterate.newton, iterate.system.blocks[0]
    table, every = batch.form.cones, np.arange(batch.form.cones.nodes.size, dtype=np.int32)

    def solved(aim, after=None):
        found = newton.solve(aim, TOLERANCE, after)
        ds = batch.read(batch.cone_arrays[f"ds{found.buffer}"], every)
        return found, ds, batch.read(batch.dy[found.buffer], table.nodes)

    newton.update(Regularization(1e-9, 1e-9))
    s = batch.read(batch.cone_arrays["s"], every)
    z = batch.read(iterate.arrays.parts[1].y[iterate.arrays.current], table.nodes)
    predictor, ds, dz = solved(Aim(PREDICT))
    _, corrected_ds, corrected_dz = solved(Aim(CORRECT, CENTRE), solved(Aim(AFFINE))[0])
    diagonal = batch.read(batch.cone_arrays["diagonal"], every)
    for i, (kind, alpha) in enumerate(zip(table.kinds, table.alphas, strict=True)):
        members = slice(*table.starts[i : i + 2])
        cone = twin(kind, members.stop - members.start, alpha)
        for at in ((block, members) for block in (0, 5, 8)):
            theta = cone.scaling(s[at], z[at])
            close(diagonal[at], theta.diagonal())
            close(ds[at] + theta @ dz[at], -s[at])
            wanted = CENTRE * cone.shadow(z[at]) - s[at]
            wanted -= cone.curvature(s[at], z[at], ds[at], dz[at])
            close(corrected_ds[at] + theta @ corrected_dz[at], wanted)
            assert cone.inside(s[at] + 0.999 * predictor.primal_limit * ds[at], dual=False)
            assert cone.inside(z[at] + 0.999 * predictor.dual_limit * dz[at], dual=True)
