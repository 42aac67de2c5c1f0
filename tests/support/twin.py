"""The Newton system of a whole arrowhead as dense NumPy arrays: the kernels' twin.

Vectors run over all parts and blocks. A column has two sides, lower and upper, each with a slack
`s`, a multiplier `z` and the slack's residual. As in the kernels, duals are not weighted.
"""

from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from blockip._kernels.lanes import codes

SIGNS = np.array([[1.0], [-1.0]])
#: The curvature that holds a fixed column in place.
PINNED = 1e40


class State(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    z: np.ndarray
    s: np.ndarray
    slack_residual: np.ndarray


class Move(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    z: np.ndarray
    removed: float = 1.0


def _each(values, family):
    return np.broadcast_to(values, (family.count, values.shape[1]))


def _runs(shapes):
    ends = np.cumsum([count * size for count, size in shapes])
    return [np.arange(e - k * n, e).reshape(k, n) for e, (k, n) in zip(ends, shapes, strict=True)]


class Layout:
    """Moves flat vectors in and out of a system's interleaved arrays."""

    def __init__(self, system):
        self.system, forms = system, [batch.form for batch in system.batches]
        #: For each part, the (blocks, size) places of its columns, in the kernels' order, and rows.
        self.columns = _runs([(form.family.count, form.columns) for form in forms])
        self.rows = _runs([(form.family.count, form.family.rows) for form in forms])
        self.n, self.m = (sum(run.size for run in runs) for runs in (self.columns, self.rows))
        self.simple = self.over_columns(lambda form: np.arange(form.columns) < form.simple) > 0

    def over_columns(self, values_of):
        pieces = [
            _each(np.atleast_2d(values_of(b.form)), b.form.family) for b in self.system.batches
        ]
        return np.concatenate([piece.ravel() for piece in pieces]).astype(float)

    def nodes(self, part, block=0):
        """A block's nodes, in their order, as places among the columns followed by the rows."""
        form = self.system.batches[part].form
        nodes = np.empty(form.nodes, int)
        nodes[form.row_nodes] = self.n + self.rows[part][block]
        nodes[form.node_of] = self.columns[part][block, form.eliminated :]
        return nodes

    def _gather(self, array_of, places_of):
        """`array_of` sees a batch's arrays and those of its share of the point together."""
        read = [
            b.read(array_of(SimpleNamespace(**vars(b), **vars(part))), np.int32(places_of(b.form)))
            for b, part in zip(self.system.batches, self.system.point.parts, strict=True)
        ]
        return np.concatenate([values.ravel() for values in read])

    def read_columns(self, array_of):
        return self._gather(array_of, lambda form: range(form.columns))

    def read_rows(self, array_of):
        return self._gather(array_of, lambda form: form.row_nodes)

    def read_sides(self, array_of, of_simple=None):
        """Both sides. The array starts with the simple columns, unless those are given."""
        sides, first = np.zeros((2, self.n)), of_simple is None
        for side in range(2):
            sides[side, ~self.simple] = self._gather(
                array_of,
                lambda f, i=side: first * f.simple + i + 2 * np.arange(f.columns - f.simple),
            )
        if first:
            sides[0, self.simple] = self._gather(array_of, lambda form: range(form.simple))
        else:
            sides[:, self.simple] = of_simple[:, self.simple]
        return sides

    def state(self):
        which = self.system.point.current
        x = self.read_columns(lambda b: b.x[which])
        return State(
            x,
            self.read_rows(lambda b: b.y[which]),
            self.read_sides(lambda b: b.z),
            self.read_sides(lambda b: b.slack, np.array([x, np.ones(self.n)])),
            self.read_sides(lambda b: b.slack_residual, np.zeros((2, self.n))),
        )

    def move(self, buffer):
        return Move(
            self.read_columns(lambda b: b.dx[buffer]),
            self.read_rows(lambda b: b.dy[buffer]),
            self.read_sides(lambda b: b.dz[buffer]),
        )

    def load(self, at):
        which = self.system.point.current
        parts = zip(self.system.batches, self.system.point.parts, strict=True)
        for (batch, part), columns, rows in zip(parts, self.columns, self.rows, strict=True):
            form = batch.form
            simple, general = columns[:, : form.simple], columns[:, form.simple :]

            def paired(sides, general=general):
                return sides[:, general].transpose(1, 2, 0).reshape(len(general), -1)

            for array, values in (
                (part.x[which], at.x[columns]),
                (part.z, np.hstack([at.z[0, simple], paired(at.z)])),
                (part.slack, paired(at.s)),
                (part.slack_residual, paired(at.slack_residual)),
            ):
                batch.write(array, np.arange(values.shape[1], dtype=np.int32), values)
            batch.write(part.y[which], form.row_nodes, at.y[rows])
            batch.write(part.y[which], form.node_of, at.x[columns[:, form.eliminated :]])


class Twin(Layout):
    """``min sum w (c x + x H x / 2)`` with ``A x = b``, built from the families' own matrices."""

    def __init__(self, system):
        super().__init__(system)
        self.A, self.b, self.c = np.zeros((self.m, self.n)), np.zeros(self.m), np.zeros(self.n)
        self.bounds, hessians = np.zeros((2, self.n)), []
        first_stage = self.columns[0][0, system.border.form.column_places]
        for batch, all_columns, all_rows in zip(
            system.batches, self.columns, self.rows, strict=True
        ):
            form, family = batch.form, batch.form.family
            for i, (columns, rows) in enumerate(zip(all_columns, all_rows, strict=True)):
                block, own = family.take(slice(i, i + 1)), columns[form.column_places]
                self.A[np.ix_(rows, own)] = block.W[0].toarray()
                if block.T.nnz:
                    self.A[np.ix_(rows, first_stage)] = block.T[0].toarray()
                links = (
                    np.arange(block.L.shape[0]) if block.link_rows is None else block.link_rows[0]
                )
                self.A[np.ix_(links[links >= 0], own)] += block.L[0].toarray()[links >= 0]
                self.c[own], self.bounds[:, own] = block.c[0], [block.lower[0], block.upper[0]]
                self._add_slacks(form, block, columns[form.graph.slack_places], rows)
                hessians.append(np.zeros((form.columns, form.columns)))
                at = np.ix_(form.column_places, form.column_places)
                hessians[-1][at] = block.Q[0].toarray() + np.diag(block.q[0])
        self.H = block_diag(*hessians)
        self.weight = self.over_columns(lambda f: np.outer(f.family.weight, np.ones(f.columns)))
        families = [batch.form.family for batch in system.batches]
        self.row_weight = np.concatenate([np.repeat(f.weight, f.rows) for f in families])
        self.fixed = self.bounds[0] == self.bounds[1]
        self.present = np.isfinite(self.bounds) & ~self.fixed
        #: A' for unweighted duals.
        self.adjoint = self.A.T * self.row_weight / self.weight[:, None]

    def _add_slacks(self, form, block, slacks, rows):
        """A simple slack is the distance from its row's one bound; any other is the row's value."""
        low, high = block.row_lower[0], block.row_upper[0]
        self.b[rows] = low
        for slack, row, sign in zip(
            slacks, form.graph.slack_rows, form.graph.slack_signs, strict=True
        ):
            self.A[rows[row], slack] = sign
            if self.simple[slack]:
                self.b[rows[row]] = high[row] if sign > 0 else low[row]
                self.bounds[:, slack] = 0, np.inf
            else:
                self.b[rows[row]], self.bounds[:, slack] = 0, (low[row], high[row])

    def distances(self, x):
        return SIGNS * (x - np.where(self.present, self.bounds, x))

    def random_state(self, seed):
        """An interior point that meets no equation."""
        rng = np.random.default_rng(seed)
        x = np.where(self.fixed, self.bounds[0], rng.uniform(0.3, 2, self.n))
        s, z = rng.uniform(0.3, 2, (2, 2, self.n))
        s[0, self.simple] = x[self.simple]
        s, z = np.where(self.present, s, 1.0), z * self.present
        return State(x, rng.normal(size=self.m), z, s, (self.distances(x) - s) * self.present)

    def residuals(self, at):
        dual = self.c + self.H @ at.x - self.adjoint @ at.y - (SIGNS * at.z).sum(axis=0)
        return self.b - self.A @ at.x, dual * ~self.fixed

    def theta(self, at, regularization):
        shift = regularization.primal + regularization.quadratic
        return ~self.fixed / (self.H.diagonal() + shift + (at.z / at.s).sum(axis=0))

    def augmented(self, at, regularization):
        """The symmetric Newton matrix, in x and the weighted duals."""
        curvature = self.H.copy()
        np.fill_diagonal(curvature, 1 / np.maximum(self.theta(at, regularization), 1 / PINNED))
        corner = np.diag(regularization.dual / self.row_weight)
        return np.block([[-self.weight[:, None] * curvature, self.A.T], [self.A, corner]])

    def slack_moves(self, at, move):
        return (SIGNS * move.x + move.removed * at.slack_residual) * self.present

    def wanted_change(self, at, rhs, source):
        """What a recipe asks of each product of a slack and its multiplier."""
        if rhs.mode in (codes.PREDICT, codes.AFFINE):
            return (rhs.centre + (rhs.follow - 1) * at.s * at.z) * self.present
        ds = self.slack_moves(at, source)
        if rhs.mode == codes.CORRECT:
            target = rhs.centre + np.minimum(rhs.follow * at.s * at.z, rhs.high)
            return (target - at.s * at.z - ds * source.z) * self.present
        trial = (at.s + rhs.primal * ds) * (at.z + rhs.dual * source.z)
        pull = np.maximum(np.clip(trial, rhs.low, rhs.high) - trial, -rhs.high)
        return (at.z * ds + at.s * source.z + pull) * self.present

    def direction(self, at, regularization, rhs, source=None):
        change, (primal, dual) = self.wanted_change(at, rhs, source), self.residuals(at)
        primal, dual, lag = (rhs.removed * r for r in (primal, dual, at.slack_residual))
        barrier = (SIGNS * (change - at.z * lag) / at.s).sum(axis=0)
        top = self.weight * (dual + regularization.quadratic * at.x - barrier)
        solution = np.linalg.solve(self.augmented(at, regularization), np.append(top, primal))
        move = Move(solution[: self.n], solution[self.n :] / self.row_weight, None, rhs.removed)
        return move._replace(z=(change - at.z * self.slack_moves(at, move)) / at.s)

    def gap_slope(self, at, move):
        primal, dual = self.residuals(at)
        sides = (at.s + at.slack_residual) * move.z + at.z * self.slack_moves(at, move)
        return self.weight @ (sides.sum(axis=0) + move.x * dual) - self.row_weight @ (
            move.y * primal
        )

    def border_matrix(self, at, regularization):
        """The Schur complement on the border's nodes, and the blocks' share of it."""
        K, nodes = self.augmented(at, regularization), self.nodes(0)
        own, whole = np.append(self.columns[0], self.n + self.rows[0]), complement(K, nodes)
        K[np.ix_(nodes, own)] = K[np.ix_(own, nodes)] = 0
        return whole, complement(K, nodes)


def complement(K, kept, among=None):
    """What is left of a matrix, or of its part `among`, on eliminating all but `kept`."""
    gone = np.setdiff1d(np.arange(len(K)) if among is None else among, kept)
    coupling = K[np.ix_(gone, kept)]
    return K[np.ix_(kept, kept)] - coupling.T @ np.linalg.solve(K[np.ix_(gone, gone)], coupling)
