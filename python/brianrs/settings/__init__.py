"""Preferences, logging and devices."""

from brianrs.settings.devices import all_devices, device, get_device, set_device
from brianrs.settings.logs import BrianLogger, get_logger
from brianrs.settings.preferences import BrianPreference, PreferenceError, prefs

__all__ = [
    "BrianLogger",
    "BrianPreference",
    "PreferenceError",
    "all_devices",
    "device",
    "get_device",
    "get_logger",
    "prefs",
    "set_device",
]
