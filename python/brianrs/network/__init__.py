"""Networks, clocks, operations, the plain `run`, reports and snapshots."""

from brianrs.network.base import BrianObject
from brianrs.network.clocks import Clock, EventClock, defaultclock
from brianrs.network.collecting import MagicError
from brianrs.network.magic import (
    MagicNetwork,
    clear,
    collect,
    forget,
    magic_network,
    profiling_summary,
    recall,
    reinit,
    restore,
    run,
    scheduling_summary,
    start_scope,
    store,
)
from brianrs.network.names import Nameable
from brianrs.network.network import Network
from brianrs.network.operations import NetworkOperation, network_operation
from brianrs.network.randomness import seed
from brianrs.network.running import stop

__all__ = [
    "BrianObject",
    "Clock",
    "EventClock",
    "MagicError",
    "MagicNetwork",
    "Nameable",
    "Network",
    "NetworkOperation",
    "clear",
    "collect",
    "defaultclock",
    "forget",
    "magic_network",
    "network_operation",
    "profiling_summary",
    "recall",
    "reinit",
    "restore",
    "run",
    "scheduling_summary",
    "seed",
    "start_scope",
    "stop",
    "store",
]
