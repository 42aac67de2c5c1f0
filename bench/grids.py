"""Meshed grids, on one thread.

grids    whole solves of the plain matrix, beside HiGHS's HiPO run to its end on the smaller two
factor   one factorization's rate as a share of dgemm's, and CHOLMOD's time for the same problem
"""

from functools import partial
from importlib.util import find_spec
from unittest import mock

import numpy as np
from scipy import sparse
from scipy.linalg.blas import dgemm

import blockip
from blockip._kernels.lanes import codes
from blockip.kkt.parameters import USUAL_LENGTH
from blockip.kkt.symbolic.block_graph import BlockGraph
from blockip.kkt.system import System
from blockip.presolve import presolve
from blockip.runtime.communicator import SERIAL
from blockip.runtime.machine import serial_blas
from blockip.transform.forms import Form
from harness import problems, records, runs
from kernels import DGEMM_SIZE, least_time

AGAINST_HIPO = ("grid-10x365", "grid-15x365")
ALONE = ("grid-50x365", "grid-50x2920")
FACTORED = ("grid-20x365", "grid-50x365", "grid-100x365")


def grids():
    for instance in (*AGAINST_HIPO, *ALONE):
        row = runs.own(instance, given="plain", recheck=True, method="auto")
        if instance in AGAINST_HIPO:
            whole = problems.load(instance)
            as_given = Form(whole, lambda *answer: answer)
            row["peer"] = runs.peer("HiGHS HiPO", as_given, whole, None)
        yield row


def own_factor(problem):
    """The multiply-adds of the blocks and the border, without padding, and their seconds."""
    with mock.patch.object(System, "bind", autospec=True, side_effect=System.bind) as bind:
        blockip.solve(problem, method="direct", threads=1, max_iterations=2)
    system = bind.call_args.args[0]

    def factor():
        system.sweep_blocks(codes.FACTOR | codes.SCHUR, system.dy0[0])
        system.sweep_border(codes.FACTOR)

    graphs = [batch.form.graph for batch in system.batches]
    return sum(g.family.count * g.tree.products for g in graphs), least_time(lambda: factor)


def cholmod_factor(problem):
    """The same for a definite matrix with the pattern of the unsliced problem, in its own order."""
    from sksparse import cholmod

    arrow = presolve(problem.arrowhead()[0], SERIAL).arrow
    start, members = BlockGraph(arrow.families[0], USUAL_LENGTH, dissect=False).cliques
    holds = sparse.csr_array((np.ones(members.size), members, start))
    matrix = sparse.csc_matrix(holds.T @ holds + sparse.eye_array(holds.shape[1]))
    factored = cholmod.analyze(matrix, "supernodal")
    seconds = least_time(lambda: partial(factored.cholesky_inplace, matrix))
    below = np.diff(factored.L().indptr) - 1.0
    return {"products": float(below @ below) / 2, "seconds": seconds}


def factor():
    square = np.ones((DGEMM_SIZE, DGEMM_SIZE), order="F")
    for instance in FACTORED:
        problem = problems.load(instance)
        with serial_blas():
            products, seconds = own_factor(problem)
            rate = DGEMM_SIZE**3 / least_time(lambda: partial(dgemm, 1.0, square, square))
        row = {"instance": instance, "products": products, "seconds": seconds, "dgemm": rate}
        if instance == FACTORED[0] and find_spec("sksparse"):  # minutes on the larger ones
            row["cholmod"] = cholmod_factor(problem)
        yield row


if __name__ == "__main__":
    runs.restart_for_timing()
    records.run_parts(__doc__, {"grids": grids, "factor": factor})
