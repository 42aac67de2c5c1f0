"""The communicator over MPI ranks. Only a solve that is given `comm` imports this."""

from __future__ import annotations

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
from mpi4py import MPI

from blockip.model.errors import InputError
from blockip.model.types import Floats
from blockip.runtime.communicator import Communicator, Item

#: MPI counts are 32-bit.
LONGEST_MESSAGE = 2**28


class MpiCommunicator(Communicator):
    """Works on a duplicate of the user's communicator, so that no message of theirs is mistaken."""

    def __init__(self, comm: Any) -> None:
        self._given = comm
        self.open()
        #: The error that `together` last raised on every rank.
        self.agreed_error: BaseException | None = None
        self.rank, self.size = self._comm.rank, self._comm.size
        self.neighbours = self.gather(MPI.Get_processor_name()).count(MPI.Get_processor_name())

    def open(self) -> None:
        self._comm = self._given.Dup()

    def close(self) -> None:
        self._comm.Free()

    def _reduce(self, values: Floats, operation: Any) -> Floats:
        flat = np.ascontiguousarray(values).reshape(-1)
        for start in range(0, flat.size, LONGEST_MESSAGE):
            self._comm.Allreduce(MPI.IN_PLACE, flat[start : start + LONGEST_MESSAGE], operation)
        if not values.flags.c_contiguous:
            values[...] = flat.reshape(values.shape)
        return values

    def sum(self, values: Floats) -> Floats:
        return self._reduce(values, MPI.SUM)

    def max(self, values: Floats) -> Floats:
        return self._reduce(values, MPI.MAX)

    def sum_and_max(self, values: Floats, summed: int) -> Floats:
        # One element of a derived type, so that MPI never hands the operation a part of the array.
        kind = MPI.DOUBLE.Create_contiguous(values.size + 1).Commit()
        message = np.append(values, summed)
        self._comm.Allreduce(MPI.IN_PLACE, [message, 1, kind], _sum_and_max())
        kind.Free()
        values[:] = message[:-1]
        return values

    def gather(self, item: Item) -> list[Item]:
        items: list[Item] = self._comm.allgather(item)
        return items

    def send(self, values: Floats, rank: int) -> None:
        self._comm.Send(values, rank)

    def receive(self, values: Floats, rank: int) -> None:
        self._comm.Recv(values, rank)

    def swap(self, outgoing: dict[int, Floats]) -> list[Floats]:
        sent = {rank: values.copy() for rank, values in outgoing.items()}
        received = {rank: np.empty_like(values) for rank, values in sent.items()}
        requests = [self._comm.Irecv(values, rank) for rank, values in received.items()]
        requests += [self._comm.Isend(values, rank) for rank, values in sent.items()]
        MPI.Request.Waitall(requests)
        return list(received.values())

    @contextmanager
    def together(self) -> Iterator[None]:
        failure: BaseException | None = None
        try:
            yield
        except BaseException as error:
            failure = error
        if not self.max(np.array([float(failure is not None)]))[0]:
            return
        report = failure and (
            isinstance(failure, InputError),
            f"{type(failure).__name__}: {failure}",
        )
        rank, (bad_input, text) = next((i, r) for i, r in enumerate(self.gather(report)) if r)
        message = f"on rank {rank}: {text.removeprefix('InputError: ')}"
        self.agreed_error = failure or (InputError if bad_input else RuntimeError)(message)
        raise self.agreed_error

    def abort_unless_shared(self, error: BaseException) -> None:
        if not isinstance(error, InputError) and error is not self.agreed_error:
            traceback.print_exception(error)
            self._comm.Abort(1)


@cache
def _sum_and_max() -> Any:
    def combine(incoming: Any, total: Any, _: Any) -> None:
        new, old = np.frombuffer(incoming), np.frombuffer(total)
        summed = int(old[-1])
        old[:summed] += new[:summed]
        np.maximum(old[summed:], new[summed:], out=old[summed:])

    return MPI.Op.Create(combine, commute=True)
