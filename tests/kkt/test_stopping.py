"""Long work asks whether to stop, and ends with the answer."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import blockip
from blockip import Options, Status
from blockip._kernels.lanes import codes
from blockip.kkt.choice import choose
from blockip.kkt.iterate import Iterate
from blockip.kkt.regularization import Regularization
from blockip.kkt.symbolic.analysis import Analysis
from blockip.kkt.symbolic.cliques import Cliques
from blockip.kkt.symbolic.ordering import Ordering
from blockip.runtime import monitor
from blockip.runtime.communicator import SERIAL
from blockip.runtime.stopping import Stopped, stopping_when
from blockip.structure import detect
from blockip.transform.scaling import equilibrate


def stopping_at(question):
    answers = iter([*[None] * (question - 1), Status.TIME_LIMIT])
    return stopping_when(lambda: next(answers))


@pytest.mark.parametrize("sliced", [False, True])
def test_a_factorization_stops_midway_and_spoils_no_later_one(sliced, threads):
    problem = blockip.instances.grid(40, periods=96)
    arrow = (detect(problem) if sliced else problem.arrowhead())[0]
    analysis = Analysis(equilibrate(arrow).apply(arrow), SERIAL)
    newton = choose(analysis, Options(method="direct", threads=threads)).build(lambda: False)
    system = Iterate(newton, 0.0, 1e-8).system
    system.regularize(Regularization(1.0, 1.0, 0.0))

    def factored():
        system.sweep_blocks(
            codes.THETA | codes.FACTOR | codes.SCHUR, system.dy0[0], mode=codes.START_PRIMAL
        )
        batch = system.blocks[0]
        return (batch.top_factor if batch.form.factor.top else batch.factor).copy()

    whole = factored()
    with stopping_at(1), pytest.raises(Stopped):
        factored()
    assert_array_equal(factored(), whole)


def test_an_ordering_stops_midway():
    nodes, rng = 20_000, np.random.default_rng(0)
    pairs = np.vstack([rng.permutation(nodes).reshape(-1, 2) for _ in range(8)])
    ordering = Ordering(Cliques.of_rows(pairs), nodes, 0, np.full(nodes, -1, np.int32))
    with stopping_at(2), pytest.raises(Stopped):
        ordering.greedy()


@pytest.mark.parametrize("question", [1, 4, 9])
def test_the_search_for_structure_stops_midway(question):
    with stopping_at(question), pytest.raises(Stopped):
        detect(blockip.instances.grid(10, periods=96))


def test_a_long_set_up_names_its_phases(monkeypatch, capsys):
    monkeypatch.setattr(monitor, "MANY_ENTRIES", 1000)
    blockip.solve(blockip.instances.grid(5, periods=24), verbose=True, max_iterations=1)
    lines = capsys.readouterr().err.splitlines()
    phases = [line.split()[1] for line in lines if line.startswith("set-up")]
    assert phases == ["searching", "presolving,", "ordering,"]
