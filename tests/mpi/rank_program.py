"""What each rank runs: ``rank_program.py FOLDER TASK...`` saves what it saw in FOLDER/RANK.json."""

import json
import os
import signal
import socket
import struct
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
from mpi4py import MPI

sys.path.insert(0, str(Path(__file__).parents[1]))

from support.shares import CASES, INTEGER_CASES, chains, own_blocks, plain_integer_cases, share_of

import blockip
from blockip.kkt.direct import DirectSolver
from blockip.runtime.mpi import MpiCommunicator

WORLD = MPI.COMM_WORLD
LAST = WORLD.rank == WORLD.size - 1
#: Where Linux's struct tcp_info holds tcpi_bytes_received.
BYTES_RECEIVED = 128


def outcome(problem, **options):
    try:
        result = blockip.solve(problem, **{"comm": WORLD, "threads": 1} | options)
    except Exception as error:
        return {"error": type(error).__name__, "message": str(error)}
    found = {
        name: getattr(result, name)
        for name in ("status", "objective", "bound", "method", "message")
    }
    for name in ("x", "row_duals", "bound_duals", "first_stage", "certificate"):
        found[name] = np.asarray(getattr(result, name)).tolist()
    return found


def case(name):
    make, options = CASES[name]
    problem = make()
    return outcome(share_of(problem, own_blocks(problem, WORLD.rank, WORLD.size)), **options)


def integers():
    wholes = {name: make() for name, make in INTEGER_CASES.items()}
    return {
        name: outcome(
            share_of(whole, own_blocks(whole, WORLD.rank, WORLD.size)),
            integer_method=next((m for m in ("pieces", "highs") if m in name), "benders"),
        )
        for name, whole in wholes.items()
    }


def plain_integers():
    return {
        f"{name}, {method}": outcome(problem, blocks=blocks, integer_method=method)
        for name, (problem, blocks) in plain_integer_cases().items()
        for method in ("benders", "pieces", "highs")
    }


def stock(cost=1.0, sense="min", **keywords):
    """Two scenarios on every rank, with the default probabilities."""
    scenarios = blockip.Scenarios([4], [[1]], [[1]], [[3], [5 + WORLD.rank]], np.inf, upper=9)
    first = blockip.Problem([cost], upper=9, sense=sense)
    return blockip.TwoStageProblem(first, scenarios, **keywords)


def failures():
    """Each goes wrong on the last rank alone. The ranks must still be in step for the next."""

    def fail(_):
        if LAST:
            raise ZeroDivisionError("the callback broke")

    def ctrl_c(_):
        if LAST:
            signal.raise_signal(signal.SIGINT)

    def bent(x, _):
        return x * x, 2 * x, np.full(x.size, -2.0 if LAST else 2.0)

    signal.signal(signal.SIGINT, signal.default_int_handler)
    return {
        "option": outcome(stock(), tol=-1 if LAST else 1e-8),
        "other option": outcome(stock(), tol=1e-7 if LAST else 1e-8),
        "no problem": outcome(None if LAST else stock()),
        "plain problem": outcome(blockip.Problem([1]) if LAST else stock()),
        "first stage": outcome(stock(cost=1.0 + LAST)),
        "sense": outcome(stock(sense="max" if LAST else "min")),
        "separable": outcome(stock(separable=bent)),
        "callback": outcome(stock(), callback=fail),
        "stop": outcome(stock(), callback=lambda _: LAST),
        "ctrl-c": outcome(stock(), callback=ctrl_c),
        "time": outcome(stock(), time_limit=0 if LAST else None),
        "afterwards": outcome(stock()),
    }


def updates():
    """Re-solves, of which one changes the structure on the last rank alone and one is refused."""
    solver = blockip.Solver(stock(), comm=WORLD, threads=1)
    objectives = [solver.solve().objective]
    solver.update(c=[3.0])
    objectives.append(solver.solve().objective)
    solver.update_scenarios(upper=0 if LAST else 9)
    objectives.append(solver.solve().objective)
    with suppress(blockip.InputError):
        solver.update_scenarios(c=[np.nan if LAST else 1.0])
    result = solver.solve()
    again = blockip.solve(solver.problem, comm=WORLD, start=result)
    return [*objectives, result.objective, again.objective]


def chain():
    return {name: outcome(problem) for name, problem in chains().items()}


def strided():
    """Sums into the transpose of a matrix, and into every other column of one."""
    comm, matrix = MpiCommunicator(WORLD), np.arange(12.0).reshape(3, 4) * (WORLD.rank + 1)
    sums = [comm.sum(view).tolist() for view in (matrix.copy().T, matrix[:, ::2])]
    comm.close()
    return [*sums, matrix[:, ::2].tolist()]


def crash():
    """An error in the middle of an iteration, where the other ranks wait in a reduction."""

    def fail(_):
        raise MemoryError("this rank ran out")

    if LAST:
        DirectSolver._factor_border = fail
    return outcome(stock())


def tcp_peers():
    """The bytes that this process's own TCP connections have received, by peer address."""
    received = {}
    for descriptor in map(int, os.listdir("/proc/self/fd")):
        with (
            suppress(OSError),
            socket.fromfd(descriptor, socket.AF_INET, socket.SOCK_STREAM) as own,
        ):
            info = own.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, BYTES_RECEIVED + 8)
            peer, (count,) = own.getpeername()[0], struct.unpack_from("Q", info, BYTES_RECEIVED)
            received[peer] = received.get(peer, 0) + count
    return received


def traffic():
    """A solve whose dense border is most of what the ranks send, and what TCP carried of it."""
    problem = blockip.instances.power(4, technologies=40, modes=2, share=(WORLD.rank, WORLD.size))
    before = sum(tcp_peers().values())
    result = blockip.solve(problem, comm=WORLD, threads=1, method="direct")
    peers = tcp_peers()
    return {
        "objective": result.objective,
        "border bytes": result.iterations * 8 * 40**2,
        "tcp bytes": sum(peers.values()) - before,
        "peers": list(peers),
        "ranks sharing memory": WORLD.Split_type(MPI.COMM_TYPE_SHARED).size,
    }


if __name__ == "__main__":
    others = {"failures": failures, "updates": updates, "crash": crash, "traffic": traffic}
    others |= {
        "integers": integers,
        "plain integers": plain_integers,
        "chain": chain,
        "strided": strided,
    }
    seen = {task: others[task]() if task in others else case(task) for task in sys.argv[2:]}
    Path(sys.argv[1], f"{WORLD.rank}.json").write_text(json.dumps(seen))
