import sys

import pytest

from blockip.runtime.machine import INSTRUCTION_SETS, ISA_VARIABLE, serial_blas


@pytest.fixture(autouse=True)
def no_highs_scheduler():
    """HiGHS refuses to run on another number of threads than an earlier test gave it."""
    if highspy := sys.modules.get("highspy"):
        highspy.Highs.resetGlobalScheduler(True)


@pytest.fixture(params=INSTRUCTION_SETS)
def instruction_set(request, monkeypatch):
    monkeypatch.setenv(ISA_VARIABLE, request.param)
    with serial_blas():  # as within a solve
        yield request.param


@pytest.fixture(params=[1, 2], ids=["1-thread", "2-threads"])
def threads(request):
    return request.param
