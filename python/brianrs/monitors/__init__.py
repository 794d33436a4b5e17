"""Objects that record spikes, variables and rates."""

from brianrs.monitors.events import EventMonitor, SpikeMonitor
from brianrs.monitors.folder import load_recording
from brianrs.monitors.population_rate import PopulationRateMonitor
from brianrs.monitors.states import StateMonitor

__all__ = ["EventMonitor", "PopulationRateMonitor", "SpikeMonitor", "StateMonitor", "load_recording"]
