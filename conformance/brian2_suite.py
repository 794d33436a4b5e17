"""Run Brian 2's own tests on brianrs, with the Python that has brianrs installed.

    python brian2_suite.py                        every file, and a score for each
    python brian2_suite.py network clocks         test_network.py and test_clocks.py
    python brian2_suite.py synapses -- -x -k delay    words after -- go to pytest, whose output is shown

`brian2_tests.txt` lists the tests that count: those that Brian 2 itself passes
through its public names alone and that read no private attribute.
`known_failures.txt` lists those of them that brianrs fails. The exit status is
non-zero exactly when another one fails.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import peer

HERE = Path(__file__).resolve().parent
LISTING = HERE / "brian2_tests.txt"
KNOWN_FAILURES = HERE / "known_failures.txt"


def copy_tests(scratch: Path) -> None:
    tests = peer.release_folder() / "brian2" / "tests"
    for source in tests.glob("*.py"):
        if source.name != "__init__.py":
            text = re.sub(r"(?m)^(\s*from) brian2\b", r"\1 brian2_under_test", source.read_text())
            text = re.sub(r"(?m)^(\s*import) brian2$", r"\1 brian2_under_test as brian2", text)
            (scratch / source.name).write_text(text)
    shutil.copytree(tests / "rallpack_data", scratch / "rallpack_data")
    (scratch / "pytest.ini").write_text("[pytest]\npython_functions = test_*\n")


def passing(file: str, scratch: Path, listing: Path | None, pytest_args: list[str]) -> set[str]:
    """Each file has a process of its own, so a crash costs only the rest of that file."""
    record = scratch / f"{file}.passed"
    record.touch()
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(filter(None, [str(HERE), os.environ.get("PYTHONPATH")])),
        "PYTHONDONTWRITEBYTECODE": "1",
        "MPLBACKEND": "Agg",
        "PASSED_LIST": str(record),
        "TEST_LIST": str(listing or ""),
    }
    command = [sys.executable, "-m", "pytest", "-p", "public_face", "-q", "--disable-warnings", file, *pytest_args]
    subprocess.run(command, cwd=scratch, env=environment, capture_output=not pytest_args)
    return set(record.read_text().splitlines())


def main(words: list[str]) -> int:
    split = words.index("--") if "--" in words else len(words)
    chosen, pytest_args = [f"test_{word}.py" for word in words[:split]], words[split + 1 :]
    listed = LISTING.read_text().splitlines()
    files = sorted({test.split("::")[0] for test in listed})
    if unknown := set(chosen) - set(files):
        sys.exit(f"no listed test in {sorted(unknown)}; the files are {files}")
    known = {line for line in KNOWN_FAILURES.read_text().splitlines() if line and not line.startswith("#")}
    files, passed, total, broken = chosen or files, 0, 0, 0
    # With arguments pytest prints as it goes, so the files take turns.
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(1 if pytest_args else os.cpu_count()) as pool:
        copy_tests(Path(scratch))
        results = pool.map(lambda file: passing(file, Path(scratch), LISTING, pytest_args), files)
        for file, result in zip(files, results, strict=True):
            expected = {test for test in listed if test.startswith(f"{file}::")}
            good = result & expected
            print(f"{file:28} {len(good):4} of {len(expected)}", flush=True)
            if not pytest_args:
                for test in sorted(expected - good):
                    print(f"    {'fails, as known' if test in known else 'FAILS'}: {test.split('::')[1]}")
                for test in sorted(good & known):
                    print(f"    passes now, so take it off {KNOWN_FAILURES.name}: {test.split('::')[1]}")
            passed, total, broken = passed + len(good), total + len(expected), broken + len(expected - good - known)
    print(f"{passed} of {total} of Brian 2's tests pass")
    return int(broken > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
