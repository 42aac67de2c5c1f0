"""HiGHS's dual simplex in place of the interior-point method, for the rounds of the search."""

import numpy as np

from blockip.certify.incumbent import Incumbent
from blockip.integer.highs.calls import LinearModel, load, new_highs
from blockip.model.arrowhead import Layout, Point, distribute
from blockip.model.extensive import assembled
from blockip.model.result import Status
from blockip.strategy.conclusion import Conclusion
from blockip.transform.scaling import equilibrate
from blockip.transform.sums import Sums


def solved(highs):
    highs.run()
    return highs.getModelStatus().name == "kOptimal"


class SimplexRounds:
    """For two-stage LPs with complete recourse, one family and a shared W."""

    def __init__(self, options, monitor):
        self.options, self.comm = options, monitor.comm
        self.scaling = self.block = self.basis = None

    def solve(self, arrow, start):
        fixed = (arrow.border.lower == arrow.border.upper).all()
        point = self.one_by_one(arrow) if fixed else self.extensive(arrow)
        self.scaling = self.scaling or equilibrate(arrow)
        measured = Incumbent(arrow, self.scaling, self.options.tol, self.comm).measure(point)
        status = Status.OPTIMAL if measured.error <= self.options.tol else Status.INACCURATE
        return Conclusion(status, measured, "simplex")

    def one_by_one(self, arrow):
        """Each scenario from the basis of the one before, which has the same plan."""
        (family,), x = arrow.families, arrow.border.lower
        count, m, n = family.count, family.rows, family.columns
        shift = Sums.zeros(count, m).add_product(family.T, x, count).values
        low, high = family.row_lower - shift, family.row_upper - shift
        rows, columns = np.arange(m, dtype=np.int32), np.arange(n, dtype=np.int32)
        if self.block is None:
            self.block = new_highs(presolve="off", simplex_dual_edge_weight_strategy=1)
            bounds = family.lower[0], family.upper[0]
            load(self.block, LinearModel(family.c[0], family.W[0], low[0], high[0], *bounds))
        highs, values, duals = self.block, np.empty((count, n)), np.empty((count, m))
        for s in range(count):
            highs.changeRowsBounds(m, rows, low[s], high[s])
            if s < len(family.upper):
                highs.changeColsBounds(n, columns, family.lower[0], family.upper[s])
            if 0 < s < len(family.c):
                highs.changeColsCost(n, columns, family.c[s])
            assert solved(highs)
            solution = highs.getSolution()
            values[s], duals[s] = solution.col_value, solution.row_dual
        y0 = np.zeros((1, arrow.border.rows))
        return Point([x.copy(), values], [y0, family.weight[:, None] * duals])

    def extensive(self, arrow):
        """Where the first stage is not all fixed, the scenarios are one LP, from its last basis."""
        m0, n0 = arrow.border.W.shape
        layout = Layout(
            [slice(0, n0), slice(n0, arrow.columns)], [slice(0, m0), slice(m0, arrow.rows)]
        )
        highs = new_highs(solver="simplex")
        load(highs, LinearModel(**assembled(arrow, layout, 1.0)))
        if self.basis is not None:
            highs.setBasis(self.basis)
        assert solved(highs)
        solution, self.basis = highs.getSolution(), highs.getBasis()
        x = distribute(np.array(solution.col_value), layout.columns, arrow)
        return Point(x, distribute(np.array(solution.row_dual), layout.rows, arrow))
