"""Install each framework with its own pins, and solve its example with blockip and with HiGHS.

    python tests/frameworks/run.py [--python python3.12] [--wheel FILE] [NAME ...]

Each gets an environment of its own under build/frameworks. The file NAME_example.py beside this one
has ``objective(solver)``, which runs in an empty folder and returns a number, or a list of them.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from importlib import import_module
from importlib.metadata import distributions
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
#: What each installs: the versions in docs/frameworks.md, which the framework's own pins allow.
PINS = {
    "pypsa_eur": "pypsa==1.2.4 linopy==0.8.0 pandas>=3",
    "flixopt": "flixopt==9.1.0 linopy==0.9.1",
    "flixopt_2": "flixopt==2.1.0 linopy==0.10.1",
    "zen_garden": "zen-garden==3.4.0 linopy==0.6.7",
    "urbs": "pyomo==6.7.1 numpy==1.26.4 pandas==2.2.1",
    "switch": "switch-model==2.0.9.post0 pyomo==6.9.1 setuptools<81",
    "fine": "fine==2.7.1 pyomo==6.10.1",
    "calliope": "calliope==0.7.0 pyomo==6.11.0",
    "pulp": "pulp>=4 pytest",
}
#: These have their examples only in the source distribution, which is unpacked as `source`.
FROM_SOURCE = ("flixopt_2", "switch", "fine")
SHOWN = (
    "pypsa",
    "flixopt",
    "zen-garden",
    "switch-model",
    "fine",
    "calliope",
    "pulp",
    "linopy",
    "pyomo",
)
TOLERANCE = 1e-6


def inside(name):
    """In the framework's environment: write both objectives and the versions."""
    example = import_module(f"{name}_example")
    found = {}
    for solver in ("blockip", "highs"):
        values = example.objective(solver)
        found[solver] = list(map(float, values if isinstance(values, list) else [values]))
    installed = {each.name.lower().replace("_", "-"): each.version for each in distributions()}
    found["versions"] = ", ".join(
        f"{each} {installed[each]}" for each in SHOWN if each in installed
    )
    Path("found.json").write_text(json.dumps(found))


def unpack_source(pin, folder):
    name = pin.partition("==")[0]
    pip = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", "--no-binary", name]
    subprocess.run([*pip, "--dest", folder, pin], check=True)
    with tarfile.open(next(folder.glob("*.tar.gz"))) as archive:
        archive.extractall(folder, filter="data")
    next(path for path in folder.iterdir() if path.is_dir()).rename(folder / "source")


def holds(name, python, wheel, home):
    uv, pins = [sys.executable, "-m", "uv", "--quiet"], PINS[name].split()
    subprocess.run([*uv, "venv", "--allow-existing", "--python", python, home], check=True)
    install = [*uv, "pip", "install", "--python", home, "--reinstall-package", "blockip"]
    subprocess.run([*install, *pins, "highspy", wheel], check=True)
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    environment["PATH"] = f"{home / 'bin'}{os.pathsep}{environment['PATH']}"
    with tempfile.TemporaryDirectory() as scratch, open(home / "example.log", "w") as log:
        if name in FROM_SOURCE:
            unpack_source(pins[0], Path(scratch))
        command = [home / "bin" / "python", __file__, "--inside", name]
        if subprocess.run(command, cwd=scratch, env=environment, stdout=log, stderr=log).returncode:
            print(f"{name}: FAILED; see {log.name}")
            return False
        found = json.loads(Path(scratch, "found.json").read_text())
    verdicts, versions = [], found["versions"]
    for ours, theirs in zip(found["blockip"], found["highs"], strict=True):
        verdicts.append("agree" if abs(ours - theirs) <= TOLERANCE * abs(theirs) else "DIFFER")
        print(f"{name}: blockip {ours:.10g} and HiGHS {theirs:.10g} {verdicts[-1]} ({versions})")
    return "DIFFER" not in verdicts


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(PINS))
    parser.add_argument("--python", default="python3.12", help="3.12, which all of them take")
    parser.add_argument(
        "--wheel", type=Path, help="blockip's, for that Python; by default it is built"
    )
    parser.add_argument("--folder", type=Path, default=ROOT / "build" / "frameworks")
    parser.add_argument("--inside", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.inside:
        return inside(arguments.inside)
    if unknown := set(arguments.names) - set(PINS):
        parser.error(f"there is no framework {unknown.pop()}")
    folder, wheel = arguments.folder.resolve(), arguments.wheel
    if wheel is None:
        shutil.rmtree(folder / "wheel", ignore_errors=True)
        build = ["uv", "--quiet", "build", "--wheel", "--python", arguments.python]
        subprocess.run([sys.executable, "-m", *build, "-o", folder / "wheel", ROOT], check=True)
        (wheel,) = (folder / "wheel").glob("*.whl")
    names = arguments.names or PINS
    failed = [name for name in names if not holds(name, arguments.python, wheel, folder / name)]
    return f"failed: {', '.join(failed)}" if failed else None


if __name__ == "__main__":
    sys.exit(main())
