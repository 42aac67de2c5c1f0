import highspy
import pytest

from blockip.structure import detection


@pytest.fixture
def arrowheads(monkeypatch):
    """The (blocks, rows, columns) of each part of every arrowhead detected or arranged."""
    shapes, assemble = [], detection.assemble

    def recording(*arguments):
        arrow, layout = assemble(*arguments)
        shapes.append([(part.count, part.rows, part.columns) for part in arrow.parts])
        return arrow, layout

    monkeypatch.setattr(detection, "assemble", recording)
    return shapes


@pytest.fixture(autouse=True, scope="module")
def _highs_threads():
    """The libraries start HiGHS with its own number of threads, and it then refuses another."""
    yield
    highspy.Highs.resetGlobalScheduler(True)
