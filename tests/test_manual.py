"""Every example of the README, the manual and the docstrings runs, and prints what is shown.

A ``text`` block straight after a ``python`` block is its output, and so are the lines under a
command in a ``console`` block. In both, ``...`` stands for any text.
"""

import doctest
import importlib
import os
import pkgutil
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import textwrap

import pytest
from support.data import ROOT

import blockip

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
MODULES = ["blockip", *(m.name for m in pkgutil.walk_packages(blockip.__path__, "blockip."))]
BLOCK = re.compile(
    r"^( *)```(python|console)\n(.*?)^\1```(?:\s*```text\n(.*?)^\1```)?", re.MULTILINE | re.DOTALL
)
#: A command and its output. One that is meant to fail ends with a comment such as "# exit code 2".
COMMAND = re.compile(
    r"^\$ ((?:mpiexec -n \d+ )?(?:blockip|python examples/).*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE
)
NUMBER = r"-?\d+(?:\.(?!\.)\d*)?(?:e[-+]?\d+)?"
#: The last digits of a solution differ between processors.
CLOSE = {"rel": 1e-5, "abs": 1e-6}


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """A working folder that holds the examples."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")


def shows(shown, printed):
    """Whether the texts agree, but for white space, last digits and what ``...`` stands for."""
    pieces = re.split(rf"(\.\.\.|{NUMBER})", shown)
    pattern, numbers = "", []
    for place, piece in enumerate(pieces):
        if place % 2 == 0:
            pattern += r"\s*" + "".join(re.escape(word) + r"\s*" for word in piece.split())
        elif piece == "...":
            pattern += ".*?"
        else:
            pattern += rf"(?<![\d.-])((?>{NUMBER}))"
            numbers.append(float(piece))
    found = re.fullmatch(pattern, printed, re.DOTALL)
    return bool(found) and [*map(float, found.groups())] == pytest.approx(numbers, **CLOSE)


def run_command(line, shown):
    expected = re.search(r"# exit code (\d)", line)
    python = shlex.quote(sys.executable)
    command = re.sub(r"^(mpiexec -n \d+ )?blockip\b", r"\1python -m blockip", line)
    command = command.replace("python", python, 1)
    process = subprocess.run(command, shell=True, capture_output=True, text=True, timeout=300)
    assert process.returncode == (int(expected[1]) if expected else 0), f"{line}\n{process.stderr}"
    assert "Traceback" not in process.stderr
    printed = process.stderr + process.stdout  # the log comes before the answer
    assert not shown or shows(shown, printed), f"{line} prints\n{printed}"


@pytest.mark.parametrize(
    ("shown", "printed", "agree"),
    [
        ("optimal [120.  80.]", "optimal [120.0000001 80. ]\n", True),
        ("gap 131.2 0 207.8", "gap 97.0 0 150.6", False),
        ("optimal 1", "infeasible 1", False),
        ("rows 3", "rows 4", False),
        ("rows 3", "rows 3\nand more", False),
        ("rows 3\n...\ntime ... s", "rows 3\nand more\ntime 0.25 s", True),
        ("... 5", "15", False),
        ("... 5", "-5", False),
    ],
)
def test_outputs_are_compared(shown, printed, agree):
    assert shows(shown, printed) == agree


@pytest.mark.usefixtures("scratch")
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if BLOCK.search(page.read_text(encoding="utf-8"))],
    ids=lambda page: page.relative_to(ROOT).as_posix(),
)
def test_page_runs(page, capsys):
    text, namespace = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    for block in BLOCK.finditer(text):
        code = textwrap.dedent(block[3])
        if block[2] == "python":
            above = "\n" * text.count("\n", 0, block.start(3))
            assert not re.search(r"print\(.*\)\s+# .*\d", code), "show output in a text block"
            exec(compile(above + code, str(page), "exec"), namespace)
            printed = capsys.readouterr().out
            assert not block[4] or shows(block[4], printed), f"{code}prints\n{printed}"
        else:
            for line, shown in COMMAND.findall(code.replace("\\\n", " ")):
                run_command(line, shown)


@pytest.mark.usefixtures("scratch")
def test_docstring_examples_hold():
    failed = attempted = 0
    for name in MODULES:
        if not name.endswith("__main__") and not name.startswith("blockip._kernels."):
            flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
            outcome = doctest.testmod(importlib.import_module(name), optionflags=flags)
            failed, attempted = failed + outcome.failed, attempted + outcome.attempted
    assert attempted > 0
    assert failed == 0


@pytest.mark.parametrize(
    ("page", "names"),
    [("options.md", blockip.Options.__dataclass_fields__), ("troubleshooting.md", blockip.Status)],
)
def test_manual_lists_every_option_and_status(page, names):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    first_cells = "".join(re.findall(r"^\|[^|]*", text, re.MULTILINE))
    assert [name for name in names if f"`{name}`" not in first_cells] == []


def test_manual_lists_every_generator():
    for page in ("instances.md", "command-line.md"):
        text = (ROOT / "docs" / page).read_text(encoding="utf-8")
        assert [name for name in blockip.instances.__all__ if f"`{name}" not in text] == []


def test_navigation_and_home_page_link_every_page():
    navigation = (ROOT / "mkdocs.yml").read_text(encoding="utf-8")
    home = (ROOT / "docs" / "index.md").read_text(encoding="utf-8")
    for page in ROOT.glob("docs/**/*.md"):
        name = page.relative_to(ROOT / "docs").as_posix()
        assert name in navigation
        assert name == "index.md" or f"({name})" in home


def test_the_readmes_links_lead_somewhere():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    for name, anchor in re.findall(r"\]\(([\w./-]+)#?([\w-]*)\)", readme):
        headings = re.findall(r"^#+ (.*)", (ROOT / name).read_text(encoding="utf-8"), re.MULTILINE)
        assert not anchor or anchor in [heading.lower().replace(" ", "-") for heading in headings]
