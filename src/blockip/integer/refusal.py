"""The error for an integer model that a search does not take. Only a nonlinear one is refused."""

from blockip.model.errors import InputError

INSTEAD = "use a solver for nonlinear integer programs, such as SCIP"


class IntegerModelError(InputError):
    """`reason` names the case, without the advice that depends on the interface."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason

    def __str__(self) -> str:
        return f"{self.reason}; {INSTEAD}, or relax=True for the relaxation"
