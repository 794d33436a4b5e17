"""Brian 1's monitors, under the name of its module."""

from brianrs.brian1.coincidences import CoincidenceCounter, CoincidenceMatrixCounter, VanRossumMetric
from brianrs.brian1.histograms import StateHistogramMonitor
from brianrs.brian1.spikemonitors import (
    AERSpikeMonitor,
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
    "AERSpikeMonitor",
    "CoincidenceCounter",
    "CoincidenceMatrixCounter",
    "StateHistogramMonitor",
    "VanRossumMetric",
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
