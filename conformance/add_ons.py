"""Run the tests of packages that are built on Brian 2, with the Python that has brianrs installed.

    python add_ons.py                       every package, and a score for each
    python add_ons.py pynn cleo             some of them
    python add_ons.py pynn -- -x -k stdp    words after -- go to pytest, whose output is shown
    python add_ons.py --peer pynn           the same tests on Brian itself
    python add_ons.py --record cleo         that, and write down Brian's results for the tests in `add_on_tests/`

The packages are installed unchanged, in an environment of their own outside the project. They run the tests that
they ship, and those in `add_on_tests/`. `add_on_failures.txt` lists the tests that brianrs fails, each with its reason.
The exit status is non-zero exactly when another one fails.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from xml.etree import ElementTree

import peer

HERE = Path(__file__).resolve().parent
KNOWN_FAILURES = HERE / "add_on_failures.txt"
OWN_TESTS = HERE / "add_on_tests"
CACHE = peer.CACHE / "add-ons"


@dataclass(frozen=True)
class AddOn:
    name: str
    version: str
    tests: str | None = None
    """The folder of its own tests."""
    selection: tuple[str, ...] = ()
    installs_tests: bool = True
    """If not, they come from its source release."""

    @property
    def requirement(self) -> str:
        return f"{self.name}=={self.version}"


ADD_ONS = {
    "pynn": AddOn("pynn", "0.13.0", "test/system", ("-k", "brian2"), installs_tests=False),
    "neurodynex3": AddOn("neurodynex3", "1.0.4", "neurodynex3/test"),
    "dendrify": AddOn("dendrify", "2.2.0"),
    "brian2tools": AddOn("brian2tools", "0.3", "brian2tools/tests", ("test_plotting.py",)),
    "brian2modelfitting": AddOn("brian2modelfitting", "0.4", "brian2modelfitting/tests"),
    "cleo": AddOn("cleosim", "0.20.0"),
    "brian2_loihi": AddOn("brian2-loihi", "0.5.2"),
}
# The add-ons ask for Brian, and some for NumPy 1. So they are installed alone, and what else they need is named here.
WITHOUT_REQUIREMENTS = [*(add_on.requirement for add_on in ADD_ONS.values()), "nevergrad==0.3.0", "wslfp==0.2.1"]
# The upper bounds are for brian2tools, on Brian too: it needs pkg_resources, cm.get_cmap, and float() of an array.
LIBRARIES = """
    attrs bayesian-optimization==1.4.0 cma efel jaxtyping lazyarray libNeuroML lmfit matplotlib<3.11 morphio
    neo networkx numpy<2.4 pandas pylems pytest pytest-timeout scikit-optimize setuptools<80 sympy tklfp tqdm xarray
""".split()
ON_BRIANRS = "import sys, brianrs, pytest; brianrs.replace_brian(); sys.exit(pytest.main())"
SECONDS_FOR_A_TEST = 600


def pip(*words: object, python: Path | None = None) -> None:
    target = ["--python", python] if python else []
    subprocess.run([sys.executable, "-m", "pip", *map(str, [*target, *words]), "--quiet"], check=True)


def printed_by(python: Path | str, code: str) -> str:
    return subprocess.run([python, "-P", "-c", code], check=True, capture_output=True, text=True).stdout.strip()


def site_packages(python: Path | str) -> Path:
    return Path(printed_by(python, "import site; print(site.getsitepackages()[0])"))


def environment(base: Path, name: str) -> Path:
    """A Python that has the add-ons, and behind them all that `base` has."""
    folder = CACHE / f"{name}-{printed_by(base, 'import sys; print(sys.implementation.cache_tag)')}"
    python, receipt = folder / "bin" / "python", folder / "installed"
    if not python.exists():
        subprocess.run([base, "-m", "venv", "--without-pip", folder], check=True)
    site = site_packages(python)
    (site / "base.pth").unlink(missing_ok=True)
    own, theirs = (printed_by(each, "import sys; print(*sys.path, sep='\\n')").splitlines() for each in (python, base))
    (site / "base.pth").write_text("\n".join(path for path in theirs if path not in own))
    wanted = " ".join([*LIBRARIES, *WITHOUT_REQUIREMENTS])
    if not receipt.exists() or receipt.read_text() != wanted:
        pip("install", "--no-warn-conflicts", *LIBRARIES, python=python)
        pip("install", "--no-deps", *WITHOUT_REQUIREMENTS, python=python)
        receipt.write_text(wanted)
    return python


def release_folder(add_on: AddOn) -> Path:
    folder = CACHE / f"{add_on.name}-{add_on.version}"
    if not folder.exists():
        pip("download", "--no-deps", f"--no-binary={add_on.name}", f"--dest={CACHE}", add_on.requirement)
        with tarfile.open(f"{folder}.tar.gz") as archive:
            archive.extractall(CACHE, filter="data")
    return folder


def outcomes(key: str, command: list[str], pytest_args: list[str]) -> dict[str, bool]:
    """Whether each test passes that is not skipped. They run from a copy, so that they import the installed package."""
    add_on = ADD_ONS[key]
    with tempfile.TemporaryDirectory() as scratch:
        folder, report = Path(scratch) / "tests", Path(scratch) / "report.xml"
        folder.mkdir()
        if add_on.tests:
            source = site_packages(command[0]) if add_on.installs_tests else release_folder(add_on)
            shutil.copytree(source / add_on.tests, folder, dirs_exist_ok=True)
        own = [shutil.copy(path, folder) for path in OWN_TESTS.glob(f"test_{key}.py")]
        (folder / "pytest.ini").write_text(f"[pytest]\ntimeout = {SECONDS_FOR_A_TEST}\n")
        shutil.copy(OWN_TESTS / "conftest.py", folder)
        options = ["-q", "--disable-warnings", "--show-capture=no", "--continue-on-collection-errors"]
        subprocess.run(
            [
                *command,
                *options,
                f"--junitxml={report}",
                *add_on.selection,
                *(own if add_on.selection else []),
                *pytest_args,
            ],
            cwd=folder,
            env=os.environ | {"MPLBACKEND": "Agg", "ADD_ON_ANSWERS": str(OWN_TESTS / "answers.json")},
            capture_output=not pytest_args,
        )
        cases = list(ElementTree.parse(report).iter("testcase")) if report.exists() else []
    return {
        f"{key}/{case.attrib['classname'].rpartition('.')[2]}::{case.attrib['name']}": (
            case.find("failure") is None and case.find("error") is None
        )
        for case in cases
        if case.find("skipped") is None
    } or {f"{key}/no test ran": False}


def known_failures() -> dict[str, str]:
    """The reason for each pattern of test names. In the file the patterns are indented below their reason."""
    known, reason = {}, ""
    for line in KNOWN_FAILURES.read_text().splitlines():
        if line.startswith(" "):
            known[line.strip().replace("[", "[[]")] = reason
        elif line and not line.startswith("#"):
            reason = line
    return known


def main(words: list[str]) -> int:
    split = words.index("--") if "--" in words else len(words)
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("packages", nargs="*", help=", ".join(ADD_ONS))
    parser.add_argument("--peer", action="store_true")
    parser.add_argument("--record", action="store_true")
    args = parser.parse_args(words[:split])
    if unknown := set(args.packages) - set(ADD_ONS):
        parser.error(f"no package {sorted(unknown)}; there are {list(ADD_ONS)}")
    if args.record:
        os.environ["ADD_ON_RECORD"] = "1"
    if args.peer or args.record:
        start = "import sys, brian2, pytest; brian2.prefs.codegen.target = 'numpy'; sys.exit(pytest.main())"
        command, known = [str(environment(peer.interpreter(), "brian2")), "-c", start], {}
    else:
        command, known = [str(environment(Path(sys.executable), "brianrs")), "-c", ON_BRIANRS], known_failures()
    broken = 0
    for key in args.packages or ADD_ONS:
        results = outcomes(key, command, words[split + 1 :])
        print(f"{ADD_ONS[key].requirement:28} {sum(results.values()):4} of {len(results)}", flush=True)
        for test, passed in results.items():
            reason = next((reason for pattern, reason in known.items() if fnmatchcase(test, pattern)), None)
            if passed and reason:
                print(f"    passes now, so take it off {KNOWN_FAILURES.name}: {test}")
            elif not passed:
                print(f"    fails, as known: {test}: {reason}" if reason else f"    FAILS: {test}")
                broken += reason is None
    return int(broken > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
