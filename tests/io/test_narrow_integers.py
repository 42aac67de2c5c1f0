"""On Windows before NumPy 2 the default integer has 32 bits, while positions have 64."""

import numpy as np
import pytest
from support.data import ROOT
from support.mps import PLANT, PLANT_DEC, PLANT_LP, assert_same, saved

import blockip

#: The functions that choose the default integer, with the position of their `dtype`.
CREATORS = {"arange": 3, "array": 1, "asarray": 1, "full": 2, "zeros": 1, "ones": 1, "empty": 1}


def narrowed(create, place):
    def narrow(*arguments, **keywords):
        made = create(*arguments, **keywords)
        dtype = arguments[place] if len(arguments) > place else keywords.get("dtype")
        inherited = "array" in create.__name__ and isinstance(arguments[0], np.ndarray)
        by_default = dtype is int or (dtype is None and not inherited)
        fits = made.dtype == np.int64 and np.abs(made).max(initial=0) < 2**31
        return made.astype(np.int32) if by_default and fits else made

    return narrow


@pytest.mark.parametrize(
    "read",
    [
        lambda folder: blockip.read_lp(saved(folder, PLANT_LP)),
        lambda folder: blockip.read_lp(saved(folder, "min x + [x^2]/2 st x>=1 bounds x free end")),
        lambda folder: blockip.read_mps(saved(folder, PLANT), saved(folder, PLANT_DEC, "a.dec")),
        lambda folder: blockip.read_smps(ROOT / "examples" / "lands.cor"),
        lambda folder: blockip.read_smps(ROOT / "examples" / "lands.cor", sample=40),
    ],
)
def test_files_are_read_and_solved(read, tmp_path, monkeypatch):
    expected = read(tmp_path)
    optimum = blockip.solve(expected).objective
    with monkeypatch.context() as patch:
        for name, place in CREATORS.items():
            patch.setattr(np, name, narrowed(getattr(np, name), place))
        problem = read(tmp_path)
        assert blockip.solve(problem).objective == pytest.approx(optimum)
    assert_same(problem.extensive_form(), expected.extensive_form())
