"""Run code written for Brian: `python -m brianrs` and `replace_brian` bind `brian2` and `brian` to brianrs."""

from brianrs.runner.binding import replace_brian

__all__ = ["replace_brian"]
