"""Neurons with compartments, one at a time and in groups."""

from brianrs.spatial.group import SpatialNeuronGroup
from brianrs.spatial.neuron import SpatialNeuron

__all__ = ["SpatialNeuron", "SpatialNeuronGroup"]
