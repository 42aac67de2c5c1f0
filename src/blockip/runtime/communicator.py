"""The one place through which every reduction over all blocks passes."""

from contextlib import AbstractContextManager, nullcontext
from typing import TypeVar

from blockip.model.types import Floats

Item = TypeVar("Item")


class Communicator:
    """The serial communicator: this process holds every block, so reductions change nothing.

    Every rank must make the same calls in the same order, and gets the same answer.
    """

    rank = 0
    size = 1
    #: The ranks that share this process's cores, itself included.
    neighbours = 1

    def open(self) -> None:
        """Take what the calls below need. A new communicator is open."""

    def close(self) -> None:
        """Give it back."""

    def sum(self, values: Floats) -> Floats:
        """Add a contiguous array over the ranks, in place, and return it."""
        return values

    def max(self, values: Floats) -> Floats:
        """Take a contiguous array's maximum over the ranks, in place, and return it."""
        return values

    def sum_and_max(self, values: Floats, summed: int) -> Floats:
        """In one message, add the first `summed` values and take the maximum of the others."""
        return values

    def gather(self, item: Item) -> list[Item]:
        """Every rank's small picklable item, in rank order."""
        return [item]

    def all(self, holds: bool) -> bool:
        """Whether something holds on every rank."""
        return all(self.gather(holds))

    def send(self, values: Floats, rank: int) -> None:
        """Send a contiguous array to another rank."""
        raise ValueError(f"there is no rank {rank}")

    def receive(self, values: Floats, rank: int) -> None:
        """Overwrite a contiguous array with what another rank sends."""
        raise ValueError(f"there is no rank {rank}")

    def swap(self, outgoing: dict[int, Floats]) -> list[Floats]:
        """Send an array to each of some other ranks, and return what each sends back."""
        return []

    def abort_unless_shared(self, error: BaseException) -> None:
        """An error that the other ranks cannot know of ends the job rather than hang it."""

    def together(self) -> AbstractContextManager[None]:
        """Guard code that makes no reductions: an error in it on one rank is raised on all."""
        return nullcontext()


SERIAL = Communicator()
