"""Convex quadratic constraints from MPS and LP files, and from Pyomo."""

import numpy as np
import pytest

import blockip
from blockip.model.quadratic_rows import Products, with_quadratic_rows

# On the ellipse x + y is at most 2. Then t >= |(3, 4)|, and u >= 9 / 2.
OPTIMUM = -2 + 5 + 4.5
LP = """Minimize
 - x - y + t + u
Subject To
 ellipse: [ x ^ 2 + x * y + y ^ 2 ] <= 3
 three: p = 3
 norm: - [ p ^ 2 - t ^ 2 ] >= 16
 turned: [ p * p ] - [ u * v ] <= 0
Bounds
 v <= 2
End
"""
MPS = """NAME
ROWS
 N cost
 L ellipse
 E three
 G norm
 L turned
COLUMNS
 x cost -1
 y cost -1
 t cost 1
 u cost 1
 p three 1
 v cost 0
RHS
 rhs ellipse 3 three 3
 rhs norm 16
BOUNDS
 UP bound v 2
QCMATRIX ellipse
 x x 1
 x y 0.5
 y x 0.5
 y y 1
QCMATRIX turned
 p p 1
 u v -0.5
 v u -0.5
QCMATRIX norm
 p p -1
 t t 1
ENDATA
"""


def read(text, folder, **keywords):
    (path := folder / "model").write_text(text)
    return (blockip.read_mps if text.startswith("NAME") else blockip.read_lp)(path, **keywords)


@pytest.mark.parametrize("text", [LP, MPS], ids=["lp", "mps"])
def test_files(text, tmp_path):
    problem = read(text, tmp_path)
    assert problem.column_names[:6] == tuple("xytupv")
    result = blockip.solve(problem)
    assert result.objective == pytest.approx(OPTIMUM)
    assert result.row_duals[0] == pytest.approx(-1 / 3, rel=1e-4)
    with pytest.raises(blockip.InputError, match=r"'ellipse': quadratic .* \.dec"):
        read(text, tmp_path, dec=tmp_path / "model.dec")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LP.replace("] <= 3", "] >= 3"), "'ellipse' is not convex"),
        (LP.replace("] <= 3", "] = 3"), "'ellipse' is not convex: it has two sides"),
        (LP.replace("+ x * y", "+ 3 x * y"), "'ellipse' is not convex"),
        (LP.replace(">= 16", ">= -16"), "'norm' is not convex"),
        (LP.replace("v ] <= 0", "v ] + x <= 0"), "'turned' is not convex"),
        (LP.replace("v <= 2", "t free"), "'norm' is not convex"),
        (LP.replace("p * p", "p * p - x ^ 2"), "'turned' is not convex"),
        (LP.replace("] <= 3", "] / 2 <= 3"), "line 4"),
        (LP.replace("] <= 3", "<= 3"), "line [46]"),
        (LP.replace("- [ u", "[ u"), "line 7"),
        (MPS.replace("QCMATRIX norm", "QCMATRIX"), "line 29: QCMATRIX takes one word"),
        (MPS.replace("QCMATRIX norm", "QCMATRIX cost"), "line 29: .* not a constraint"),
        (MPS.replace("QCMATRIX norm", "QCMATRIX turned"), "line 29: a second QCMATRIX"),
        (MPS.replace("y x 0.5", "x y 0.5"), "line 23: this entry is repeated from line 22"),
    ],
    ids=lambda value: value[:30].replace("\n", " "),
)
def test_refusals(text, message, tmp_path):
    with pytest.raises(blockip.InputError, match=message):
        read(text, tmp_path)


@pytest.mark.parametrize("seed", range(8))
def test_planted_optima_with_singular_and_separate_terms(seed):
    rng = np.random.default_rng(seed)
    F = rng.normal(size=(4, 3, 9)) * (rng.random((4, 3, 9)) < 0.3)
    Q, A, x = F.transpose(0, 2, 1) @ F, rng.normal(size=(4, 9)), rng.normal(size=9)
    b, y, signs = A @ x + Q @ x @ x, rng.random(4), rng.choice([-1, 1], 4)
    c = -y @ (A + 2 * Q @ x)
    sides = np.where(signs < 0, -b, -np.inf), np.where(signs > 0, b, np.inf)
    linear = blockip.Problem(c, signs[:, None] * A, *sides, x - 5, x + 5)
    terms = Products(*np.nonzero(Q), (signs[:, None, None] * Q)[Q != 0])
    result = blockip.solve(with_quadratic_rows(linear, terms, str)[0])
    assert result.objective == pytest.approx(c @ x, rel=1e-6)
    np.testing.assert_allclose(result.row_duals[:4], -signs * y, atol=1e-3)


def test_pyomo_with_duals_and_slacks():
    pyo = pytest.importorskip("pyomo.environ")
    from blockip.bridges.pyomo import BlockIP

    m = pyo.ConcreteModel()
    m.x, m.y, m.t, m.u, m.p = (pyo.Var(bounds=(0, None)) for _ in range(5))
    m.v = pyo.Var(bounds=(0, 2))
    m.cost = pyo.Objective(expr=-m.x - m.y + m.t + m.u)
    m.ellipse = pyo.Constraint(expr=(m.x + m.y) ** 2 - m.x * m.y <= 3)
    m.three = pyo.Constraint(expr=m.p == 3)
    m.norm = pyo.Constraint(expr=m.p**2 + 16 <= m.t**2)
    m.turned = pyo.Constraint(expr=m.p**2 <= m.u * m.v)
    m.loose = pyo.Constraint(expr=2 * (m.x - 3) ** 2 <= 10)
    m.dual, m.slack, m.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(3))
    BlockIP().solve(m)
    assert pyo.value(m.cost) == pytest.approx(OPTIMUM)
    duals = [m.dual[row] for row in (m.ellipse, m.three, m.norm, m.turned)]
    assert duals == pytest.approx([-1 / 3, 3.6, -0.1, -0.5], rel=1e-3)
    assert (m.rc[m.v], m.slack[m.loose]) == pytest.approx((-2.25, 2), rel=1e-3)
