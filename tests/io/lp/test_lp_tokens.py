"""The scanning kernel against a regular expression."""

import re

import numpy as np

from blockip._kernels.text.lp_scan import Token
from blockip.io.lp.tokens import Tokens

PATTERN = re.compile(
    r"(?P<signs>(?:[-+\s]|\\.*)*)(?:(?P<NUMBER>\d+(?:[eE][-+]?\d+)?)|(?P<NAME>[a-z]\w*)"
    r"|(?P<LESS><=?|=<)|(?P<EQUAL>==?)|(?P<TIMES>\*)|(?P<POWER>\^)|(?P<CLOSE>\])|\Z)"
)


def test_tokens_match_python():
    text = "".join(np.random.default_rng(0).choice(list("xe12+-*^<=]   \n\\"), 20_000)) + "\n"
    tokens, expected = Tokens.of("text", text.encode()), []
    for found in PATTERN.finditer(text):
        signs = re.sub(r"\\.*|\s", "", found["signs"])
        if found.lastgroup != "signs":
            sign = (-1) ** signs.count("-") if signs else 0
            expected.append((Token[found.lastgroup], found[found.lastgroup], sign))
    words = tokens.fields.strings(np.arange(tokens.count))
    assert list(zip(tokens.kinds, words, tokens.signs, strict=False)) == expected


def test_operators_belong_to_a_name_only_between_its_own_brackets():
    tokens = Tokens.of("text", b"[a[1-2]*b(c:d)(+)^2]+f(g-h i[j:k")
    words = tokens.fields.strings(np.arange(tokens.count))
    assert words == ("[", "a[1-2]", "*", "b(c:d)(+)", "^", "2", "]", "f(g", "h", "i[j", "k")
