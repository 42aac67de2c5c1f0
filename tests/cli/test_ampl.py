"""The AMPL protocol, against the writers and readers of Pyomo and of AMPL's own library."""

import os
import sys

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.opt import ReaderFactory
from scipy.sparse import csr_array

import blockip
from blockip.cli import main


@pytest.fixture
def command(tmp_path):
    path = tmp_path / "blockip"
    path.write_text(f'#!/bin/sh\nexec "{sys.executable}" -m blockip "$@"\n')
    path.chmod(0o755)
    return str(path)


def model(sense=pyo.maximize, quadratic=True):
    m = pyo.ConcreteModel()
    m.dual, m.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    x = m.x = pyo.Var(range(4), bounds=lambda _, i: [(0, 9), (None, 1), (0, None), (None, None)][i])
    m.used = pyo.Expression(expr=x[0] + 2 * x[1] + 1)
    m.hours = pyo.Constraint(expr=m.used + x[2] <= 8)
    m.band = pyo.Constraint(expr=(-1, x[0] - x[3], 2))
    m.fixed = pyo.Constraint(expr=x[3] + x[1] == 3)
    m.spread = pyo.Expression(expr=(x[0] - x[3]) ** 2 + x[2])
    gain = 3 * m.used + 5 * x[1] + 0.5 * x[2] + 7
    gain -= (m.spread / 4 + x[2] * x[2] + x[1] * x[2] / 9 + x[1] ** 2) if quadratic else 0
    m.gain = pyo.Objective(expr=-int(sense) * gain, sense=sense)
    return m


def numbers(m):
    values = [x.value for x in m.x.values()] + [m.rc.get(x, 0) for x in m.x.values()]
    return values + [m.dual[row] for row in (m.hours, m.band, m.fixed)]


def answered(m, folder, *options, **settings):
    """Pyomo's writer, the command in this process, and Pyomo's reader."""
    _, symbols = m.write(str(folder / "m.nl"), io_options=settings)
    assert main([str(folder / "m"), "-AMPL", *options]) == 0
    results = ReaderFactory("sol")(str(folder / "m.sol"), suffixes=["dual", "rc"])
    results._smap = m.solutions.symbol_map[symbols]
    return results


@pytest.mark.parametrize("quadratic", [False, True])
@pytest.mark.parametrize("sense", [pyo.maximize, pyo.minimize])
def test_values_and_duals_are_those_of_highs(tmp_path, sense, quadratic):
    ours, theirs = model(sense, quadratic), model(sense, quadratic)
    results = answered(ours, tmp_path, symbolic_solver_labels=quadratic)
    pyo.assert_optimal_termination(results)
    ours.solutions.load_from(results)
    pyo.SolverFactory("highs").solve(theirs)
    np.testing.assert_allclose(numbers(ours), numbers(theirs), atol=1e-4)


@pytest.mark.skipif(os.name == "nt", reason="the command is a shell script here")
def test_pyomo_runs_the_command(command, capsys):
    m, solver = model(quadratic=False), pyo.SolverFactory("asl:blockip", executable=command)
    pyo.assert_optimal_termination(solver.solve(m, options={"tol": 1e-7}, tee=True))
    assert pyo.value(m.gain) == pytest.approx(33.5) and "iterations" in capsys.readouterr().out


def test_integers_are_kept_or_relaxed(tmp_path):
    m = pyo.ConcreteModel()
    m.order, m.open = pyo.Var(within=pyo.NonNegativeIntegers), pyo.Var(within=pyo.Binary)
    m.short = pyo.Var(range(4), bounds=(0, None))
    m.need = pyo.Constraint(range(4), rule=lambda m, day: m.order + m.short[day] >= 1.5 + day)
    m.switch = pyo.Constraint(expr=m.order <= 10 * m.open)
    m.cost = pyo.Objective(expr=1.2 * m.order + m.open + sum(m.short.values()))
    for options, expected in (((), (4, 1)), (("relax=true",), (3.5, 0.35))):
        m.solutions.load_from(answered(m, tmp_path, *options))
        assert (m.order.value, m.open.value) == pytest.approx(expected)


def test_each_ending_has_its_code(tmp_path, monkeypatch, capsys):
    def ending(change, *options):
        m = model(quadratic=False)
        change(m)
        solver = answered(m, tmp_path, *options, symbolic_solver_labels=True).solver
        return solver.id, solver.message

    code, message = ending(lambda m: (m.x[0].setlb(9), m.x[1].setlb(0)))
    assert code == 200 and ("hours" in message or "band" in message)
    assert ending(lambda m: m.hours.deactivate())[0] == 300
    assert ending(lambda m: None, "max_iterations", "1", "presolve=0")[0] == 400
    monkeypatch.setenv("blockip_options", "timelim 0 outlev=0")
    capsys.readouterr()
    assert ending(lambda m: None)[0] == 401 and capsys.readouterr() == ("", "")
    assert ending(lambda m: None, "timelim=60")[0] == 0
    path = tmp_path / "m.nl"
    path.write_text(path.read_text().replace("0 0 9", "0 10 9"))
    assert main([str(path), "-AMPL"]) == 0
    assert "lower bound of x[0]" in (text := (tmp_path / "m.sol").read_text())
    assert text.endswith("objno 0 200\n")


def test_bad_input_leaves_the_old_solution(tmp_path, capsys):
    m, stub = model(), str(tmp_path / "m")
    answered(m, tmp_path)
    before = (tmp_path / "m.sol").read_text()
    m.gain.expr = m.x[2] ** 2
    m.write(stub + ".nl", io_options={"symbolic_solver_labels": True})
    for arguments, message in (
        ([stub, "-AMPL"], "curves the wrong way at x[2]"),
        ([stub, "-AMPL", "toll=1"], "did you mean 'tol'"),
        ([stub + "x", "-AMPL"], "cannot be read"),
        (["-AMPL"], "expected blockip STUB -AMPL"),
    ):
        assert main(arguments) == 2 and message in capsys.readouterr().err
    assert (tmp_path / "m.sol").read_text() == before


@pytest.mark.parametrize("as_text", [0, 1])
def test_ampls_library_writes_the_model_and_reads_the_answer(tmp_path, command, as_text):
    nlwpy = pytest.importorskip("nlwpy")
    rng = np.random.default_rng(0)
    A = csr_array(rng.integers(-3, 4, (4, 6)) * rng.choice([1, 0.37, 70000], (4, 6)))
    root, c, activity = rng.integers(-2, 3, (6, 6)), rng.normal(size=6), A @ np.ones(6)
    Q = csr_array((root @ root.T).astype(float))
    rows = activity + np.array([[0, -1, -np.inf, -1], [0, np.inf, 1, 2]])
    bounds = [0, -np.inf, 0, -np.inf, 1, -2], [np.inf, 3, 2, np.inf, 1, 5]
    written, solver, options = nlwpy.NLModel("m"), nlwpy.NLSolver(), nlwpy.NLOptionsBasic()
    written.SetCols(*bounds, [0] * 6)
    written.SetRows(*rows, nlwpy.MatrixFormat.Rowwise, A.indptr[:-1], A.indices, A.data)
    written.SetLinearObjective(nlwpy.ObjSense.Minimize, 4.0, c)
    written.SetHessian(nlwpy.HessianFormat.Square, Q.indptr[:-1], Q.indices, Q.data)
    options.n_text_mode_, options.want_nl_comments_, options.flags_ = as_text, 0, 1
    solver.SetNLOptions(options)
    solver.SetFileStub(str(tmp_path / "m"))
    solution = solver.Solve(written, command, "outlev=0")
    expected = blockip.solve(blockip.Problem(c, A, *rows, *bounds, Q=Q, offset=4))
    assert (tmp_path / "m.nl").read_bytes()[:1] == (b"g" if as_text else b"b")
    assert solution.solve_result_ == 0, solver.GetErrorMessage()
    np.testing.assert_allclose(solution.x_, expected.x, atol=1e-5)
    np.testing.assert_allclose(solution.y_, expected.row_duals, atol=1e-5)
