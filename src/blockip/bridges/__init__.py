"""Solve models of CVXPY, linopy, Pyomo, PuLP or mpi-sppy. Each library loads on first use."""

from importlib import import_module
from types import ModuleType

__all__ = ["cvxpy", "linopy", "mpisppy", "pulp", "pyomo"]


def __getattr__(name: str) -> ModuleType:
    if name in __all__:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
