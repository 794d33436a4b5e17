"""Small scripts whose right answers were recorded from Brian itself.

    python recorded.py spec_cases.py brianrs                 every case, on that module
    python recorded.py trap_cases.py brianrs.brian2 NAME...  those cases, with their tracebacks
    python recorded.py spec_cases.py brian --record          rewrite spec_cases.json from Brian

A case is a function without arguments that returns numbers, strings or lists
of them. Each has a process of its own, in which `brian` and `brian2` name the
module under test. This file also runs on Python 2, as Brian 1 needs.
"""

import importlib
import json
import os
import re
import subprocess
import sys
import tempfile

import numpy

MARK = "result: "


def plain(value):
    if isinstance(value, (list, tuple)):
        return [plain(item) for item in value]
    return value if isinstance(value, str) else numpy.asarray(value).tolist()


def same(got, expected):
    if isinstance(expected, list):
        return isinstance(got, list) and len(got) == len(expected) and all(map(same, got, expected))
    if isinstance(expected, float) and isinstance(got, (int, float)):
        return abs(got - expected) <= 1e-7 * abs(expected) + 1e-13
    return got == expected


def run_here(path, face, name):
    module = importlib.import_module(face)
    if face == "brian2":
        module.prefs.codegen.target = "numpy"
    sys.modules["brian"] = sys.modules["brian2"] = module
    sys.path.insert(0, os.path.dirname(path))
    cases = importlib.import_module(os.path.basename(path)[:-3])
    print("\n" + MARK + json.dumps(plain(getattr(cases, name)())))


def run_apart(path, face, name, quiet):
    command = ["timeout", "120", sys.executable, "-B", os.path.abspath(__file__), path, face, "--here", name]
    with tempfile.TemporaryFile() as errors:
        child = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors if quiet else None)
        results = re.findall("(?m)^" + MARK + "(.*)", child.communicate()[0].decode())
    return json.loads(results[-1]) if results else None


def main(path, face, *words):
    path = os.path.abspath(path)
    answers = path[:-3] + ".json"
    os.environ["MPLBACKEND"] = "Agg"
    if words[:1] == ("--here",):
        return run_here(path, face, words[1])
    if words == ("--record",):
        names = re.findall(r"(?m)^def ([a-z]\w*)\(\):", open(path).read())
        results = [(name, run_apart(path, face, name, False)) for name in names]
        failed = [name for name, result in results if result is None]
        lines = ["%s: %s" % (json.dumps(name), json.dumps(result)) for name, result in results]
        with open(answers, "w") as file:
            file.write("{\n" + ",\n".join(lines) + "\n}\n")
        return "no answer from %s" % failed if failed else 0
    expected = json.load(open(answers))
    names, right = words or list(expected), 0
    for name in names:
        got = run_apart(path, face, name, quiet=not words)
        if got is not None and same(got, expected[name]):
            right += 1
        else:
            print(
                "%s\n    expected %.300s\n    got      %.300s"
                % (name, expected[name], "an error" if got is None else got)
            )
    print("%d of %d of %s agree with Brian on %s" % (right, len(names), os.path.basename(path), face))
    return int(right < len(names))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
