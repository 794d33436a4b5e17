"""The command line of `brianrs` and `python -m brianrs`."""

import argparse
import os
import sys

import brianrs
from brianrs.runner.binding import ALIASES_FOLDER
from brianrs.runner.script import Launch, execute, hide_own_frames


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"needs a whole number from 1 up, not {text!r}")
    return int(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="brianrs" if os.path.basename(sys.argv[0]).startswith("brianrs") else "python -m brianrs",
        usage="%(prog)s [--threads N] [--python2 | --python3] script.py [ARGS ...]",
        description="Run a script written for Brian 2 or Brian 1 on brianrs: `brian2` and `brian` import brianrs.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"brianrs {brianrs.__version__}")
    parser.add_argument("--threads", type=_count, metavar="N", help="threads for each run that does not name its own")
    language = parser.add_mutually_exclusive_group()
    language.add_argument("--python2", action="store_true", help="read the script as Python 2, even if valid in 3")
    language.add_argument(
        "--python3", action="store_true", help="read the script as Python 3, even if it imports brian"
    )
    parser.add_argument("command", nargs=argparse.REMAINDER, metavar="script.py", help="the script and its arguments")
    return parser


def main() -> None:
    """Parse `sys.argv`, and run the script. Its errors and its exit status pass through."""
    parser = _parser()
    options = parser.parse_args()
    command = options.command[1:] if options.command[:1] == ["--"] else options.command
    if not command:
        parser.error("name the script to run")
    typed_path = os.path.join(command[0], "__main__.py") if os.path.isdir(command[0]) else command[0]
    path = os.path.join(os.getcwd(), typed_path)
    if not os.access(path, os.R_OK):
        reason = "Permission denied" if os.path.exists(path) else "No such file or directory"
        parser.exit(2, f"{parser.prog}: can't open file {path!r}: {reason}\n")
    sys.argv[:] = command
    if sys.flags.safe_path:
        sys.path.insert(0, ALIASES_FOLDER)
    else:  # Python has put the working directory, or that of the command, where a script has its own
        sys.path[:1] = [os.path.dirname(os.path.realpath(path)), ALIASES_FOLDER]
    hide_own_frames()
    execute(Launch(path, options.threads, options.python2, options.python3, typed_path))
