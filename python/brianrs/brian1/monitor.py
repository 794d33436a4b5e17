"""Brian 1's monitors, under the name of its module."""

from brianrs.brian1.spikemonitors import (
    FileSpikeMonitor,
    ISIHistogramMonitor,
    PopulationRateMonitor,
    PopulationSpikeCounter,
    SpikeCounter,
    SpikeMonitor,
    StateSpikeMonitor,
)
from brianrs.brian1.statemonitors import Monitor, MultiStateMonitor, RecentStateMonitor, StateMonitor

__all__ = [
    "FileSpikeMonitor",
    "ISIHistogramMonitor",
    "Monitor",
    "MultiStateMonitor",
    "PopulationRateMonitor",
    "PopulationSpikeCounter",
    "RecentStateMonitor",
    "SpikeCounter",
    "SpikeMonitor",
    "StateMonitor",
    "StateSpikeMonitor",
]
