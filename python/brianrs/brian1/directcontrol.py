"""Brian 1's inputs, under the name of its module."""

from brianrs.brian1.generators import MultipleSpikeGeneratorGroup, PulsePacket, SpikeGeneratorGroup
from brianrs.brian1.poissoninputs import OfflinePoissonGroup, PoissonGroup, PoissonInput

__all__ = [
    "MultipleSpikeGeneratorGroup",
    "OfflinePoissonGroup",
    "PoissonGroup",
    "PoissonInput",
    "PulsePacket",
    "SpikeGeneratorGroup",
]
