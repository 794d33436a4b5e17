"""Python 2 files, converted in memory so that each line keeps its number. The files never change."""

from brianrs.runner.python2.reader import compile_script, read_modules

__all__ = ["compile_script", "read_modules"]
