"""The BlockIP method: factor the blocks, and solve for the border by PCG without forming it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from blockip._kernels.lanes import codes
from blockip.kkt import costs
from blockip.kkt import parameters as tuned
from blockip.kkt.elimination import BlockElimination
from blockip.kkt.newton import Aim, Direction, Tolerance
from blockip.kkt.pcg.active_rows import ActiveRows
from blockip.kkt.pcg.inactive_rows import InactiveRows
from blockip.kkt.pcg.krylov import ConjugateGradients, Operators
from blockip.kkt.pcg.preconditioners import Coupling, Jacobi, Preconditioner
from blockip.kkt.pcg.ties import Ties
from blockip.kkt.regularization import Regularization
from blockip.kkt.symbolic.analysis import Analysis
from blockip.model.options import Options
from blockip.model.types import Floats
from blockip.runtime.progress import Effort, Measures
from blockip.transform.splitting import Split


class PcgSolver(BlockElimination):
    """`fallback` is the cycles of a direct factorization, if the direct method may take over."""

    def __init__(
        self,
        analysis: Analysis,
        threads: int,
        options: Options,
        split: Split | None,
        fallback: float | None,
        should_stop: Callable[[], bool],
    ) -> None:
        analysis.require_memory(0.0, "this problem")
        self.options, self.should_stop = options, should_stop
        self._may_switch = fallback is not None
        self.preconditioner: Preconditioner
        if split is not None:
            corrected = options.power_series_terms == 0
            self.preconditioner = Ties(analysis, threads, split, corrected)
        elif analysis.linking_columns == 0 and Coupling.suits(analysis):
            self.preconditioner = Coupling(analysis, threads)
        else:
            self.preconditioner = Jacobi(analysis, threads)
        self.system = system = self.preconditioner.system
        self.terms = options.power_series_terms if self.preconditioner.is_E else 0
        self._factor_stages = codes.THETA | codes.FACTOR | self.preconditioner.stages
        self._has_columns = system.border.form.eliminated < system.border.form.columns

        size, cycles = system.border.form.nodes, analysis.product_cycles + costs.PYTHON_STEP
        whole = max(int(system.halo.total(np.ones(size)[system.owned].sum(keepdims=True))[0]), 1)
        capacity = int(
            min(whole, tuned.MEMORY_BYTES / 16 / whole, tuned.MEMORY_CYCLES * cycles / whole)
        )
        if capacity < whole:
            capacity = capacity // 4 if capacity // 4 >= tuned.FEW_DIRECTIONS else 0
        self.krylov = ConjugateGradients(size, capacity)
        self._limit = min(tuned.MOST_STEPS, 5 * whole + 50)
        if fallback is not None:
            self._limit = min(
                self._limit, max(tuned.LEAST_STEPS, int(tuned.PATIENCE * fallback / cycles))
            )

        parts = analysis.scaled.arrow.parts
        curved = analysis.comm.max(np.array([float(any(part.q.any() for part in parts))]))[0]
        self._first_angle = options.pcg_tol or (
            tuned.FIRST_ANGLE_QP if curved else tuned.FIRST_ANGLE_LP
        )
        self._step_cycles = cycles
        self.reset()

    def reset(self) -> None:
        #: The tolerance on the angle; 0 while only the residual counts.
        self.angle = 0.0
        self._infeasibility: float | None = None
        self._steps = 0
        self._active: ActiveRows | None = None
        #: What PCG would take without `_active`, going by the last iteration that did without.
        self._plain_cycles = 0.0
        self._failed = False
        self.inactive = InactiveRows(self.system)

    def update(self, regularization: Regularization, at: Measures | None = None) -> float:
        """A solve costs more than the blocks' factorization, so that counts as nothing."""
        if self._active is None:
            self._plain_cycles = tuned.GROWTH * self._steps * (self.terms + 1) * self._step_cycles
        self._steps = 0
        if at is not None:
            self._schedule(at.primal, at.dual, at.complementarity)
        else:
            self.angle = 0.0
            self.inactive.choose(np.inf)
        self._renew(regularization)
        return 0.0

    def _schedule(self, primal: float, dual: float, gap: float) -> None:
        """PCG's error shows as infeasibility, so the angle tightens whenever that stops falling."""
        infeasibility = dual if self._has_columns else primal
        if self._infeasibility is None:
            self.angle = self._first_angle
        elif self.angle:
            self.angle *= self.options.pcg_tol_reduction
            if infeasibility > tuned.STILL_FALLING * self._infeasibility:
                self.angle /= tuned.TIGHTENING
            self.angle = max(self.angle, min(tuned.LAST_ANGLE, self._first_angle))
        if gap < tuned.NEAR_OPTIMUM:
            self.angle = 0.0
        self._infeasibility = infeasibility
        if self.options.drop_inactive_rows:
            self.inactive.choose(gap)

    def solve_into(
        self, aim: Aim, tolerance: Tolerance, source: int, target: int, also: int = 0
    ) -> Direction:
        direction = super().solve_into(aim, tolerance, source, target, also & ~codes.CHECK)
        self.inactive.restore()
        return direction

    def refined(self, direction: Direction, tolerance: Tolerance) -> Direction:
        """PCG has gone as far as pays, so there is nothing to refine."""
        return direction._replace(effort=self._effort(), failed=self._failed)

    def _effort(self) -> Effort:
        with_E = self.preconditioner.is_E and self._active is None
        least = self.krylov.smallest_eigenvalue() if with_E else None
        radius = None if least is None else min(max(1 - least, 0.0), 1.0) ** (1 / (self.terms + 1))
        return Effort("pcg", self._steps, radius, self.inactive.nodes.size)

    def multiply(self, vector: Floats) -> Floats:
        """The border's matrix times a vector, through the blocks."""
        system = self.system
        system.dy0[0][:] = vector
        system.sweep_blocks(codes.MULTIPLY, system.dy0[0])
        system.sweep_border(codes.MULTIPLY_OWN, source=0, target=1)
        return system.dy0[1].copy()

    def _series(self, residual: Floats) -> Floats:
        """The power series, whose partial sums obey ``z += E^-1 (residual - S z)``."""
        result = self._first_term(residual)
        for _ in range(0 if self._active else self.terms):
            result += self._first_term(residual - self.multiply(result))
        return result

    def _first_term(self, residual: Floats) -> Floats:
        dropped = self.inactive.nodes
        if dropped.size:
            residual = residual.copy()
            residual[dropped] = 0.0
        result = (self._active or self.preconditioner).apply(residual)
        result[dropped] = 0.0
        return result

    def _inner(self, rows: Floats, vector: Floats) -> Floats:
        owned = self.system.owned
        return self.system.halo.total(np.asarray(rows[..., owned] @ vector[owned]))

    def _factor_border(self) -> None:
        self.preconditioner.update()
        self._active = None  # freed before the next is built
        self._active = ActiveRows.if_cheaper(self.system, self.inactive.nodes, self._plain_cycles)
        self.krylov.restart()

    def _solve_border(self, source: int, target: int, tolerance: Tolerance) -> None:
        system, inactive = self.system, self.inactive
        saved, wanted = system.dy0[source].copy(), system.dy0[target].copy()
        # With first-stage rows, a start that meets them keeps PCG where the matrix is definite.
        solution = self._first_term(wanted) if self._has_columns else np.zeros(wanted.size)
        solution[inactive.nodes] = inactive.dual_steps(wanted)
        shifted = self._has_columns or inactive.nodes.size > 0
        residual = wanted - self.multiply(solution) if shifted else wanted.copy()
        done = self._stopping_test(wanted, residual, tolerance)
        # Kept by `krylov`, these would form a cycle that holds all memory after the solve.
        operators = Operators(self.multiply, self._series, self._inner)
        steps, met = self.krylov.solve(solution, residual, done, self._limit, operators)
        self._steps += steps
        self._failed |= self._may_switch and not met and steps == self._limit
        inactive.absorb(residual)
        system.dy0[source][:] = saved
        system.dy0[target][:] = solution

    def _stopping_test(
        self, wanted: Floats, residual: Floats, tolerance: Tolerance
    ) -> Callable[[int], bool]:
        """A test of `residual`, which PCG updates in place."""
        system, angle, owned = self.system, self.angle, self.system.owned
        scale = system.point.border.residual_scale.ravel() / tolerance.largest
        scale[self.inactive.nodes] = 0.0
        scale, wanted, residual = scale[owned], wanted[owned], residual[owned]
        live = np.sign(scale)
        multipliers, wanted = live * np.abs(system.point.y0[owned]), live * wanted

        def done(step: int) -> bool:
            if step % tuned.CLOCK_STEPS == tuned.CLOCK_STEPS - 1 and self.should_stop():
                return True
            size = np.abs(residual)
            sums = [float((size * scale > 1).any()), multipliers @ size, 0.0, 0.0, 0.0]
            if angle:
                reached = wanted - live * residual
                sums[2:] = wanted @ reached, wanted @ wanted, reached @ reached
            large, effect, along, one, other = system.halo.total(np.array(sums)).tolist()
            if not large and effect <= tolerance.summed:
                return True
            return step > 0 and along > (1 - angle) * (one * other) ** 0.5

        return done
