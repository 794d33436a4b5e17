"""Synapses with a model of their own."""

from brianrs.synapses.synapses import Synapses

__all__ = ["Synapses"]
