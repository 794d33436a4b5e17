"""Python 2 files, converted in memory so that each line keeps its number. The files never change."""

from brianrs.runner.python2.reader import compile_script, is_converted, read_modules

__all__ = ["compile_script", "is_converted", "read_modules"]
