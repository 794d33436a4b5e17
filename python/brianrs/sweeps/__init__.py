"""Many trials of one model, side by side."""

from brianrs.sweeps import inheritance  # noqa: F401  (it notes what is built in before a script can add to that)
from brianrs.sweeps.result import SweepResult
from brianrs.sweeps.run import sweep

__all__ = ["SweepResult", "sweep"]
