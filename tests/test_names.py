"""A class's name says which class it is."""

import re
from collections import Counter

from support.data import ROOT


def test_no_two_classes_share_a_name():
    sources = [p for p in (ROOT / "src").rglob("*") if p.suffix in (".py", ".pyx", ".pxi")]
    names = Counter(
        name
        for path in sources
        for name in re.findall(r"^(?:cdef )?class (\w+)", path.read_text("utf-8"), re.MULTILINE)
    )
    # Each bridge gives its solver class the product's name, as its host expects.
    assert {name for name, count in names.items() if count > 1} == {"BlockIP"}
