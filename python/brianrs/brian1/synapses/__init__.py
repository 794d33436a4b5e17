"""Brian 1's `Synapses`."""

from brianrs.brian1.synapses.synapses import Synapses, SynapticEquations

__all__ = ["Synapses", "SynapticEquations"]
