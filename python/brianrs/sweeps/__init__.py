"""Many trials of one model, side by side."""

from brianrs.sweeps.result import SweepResult
from brianrs.sweeps.run import sweep

__all__ = ["SweepResult", "sweep"]
