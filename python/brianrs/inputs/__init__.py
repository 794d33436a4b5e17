"""Stimuli: random spikes, given spikes, and values over time."""

from brianrs.inputs.binomial import BinomialFunction
from brianrs.inputs.generator import SpikeGeneratorGroup
from brianrs.inputs.poisson import PoissonGroup, PoissonInput
from brianrs.inputs.timed_array import TimedArray

__all__ = ["BinomialFunction", "PoissonGroup", "PoissonInput", "SpikeGeneratorGroup", "TimedArray"]
