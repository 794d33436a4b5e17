"""Stand-ins for what brianrs lacks of Brian 1's modules. Old scripts import much that they never use.

Importing works, and using raises `NotImplementedError`.
"""

import importlib
from types import ModuleType
from typing import Any, NoReturn

_MODULES = """base connections deprecated experimental group hears inspection library.electrophysiology
library.modelfitting optimiser synapses tests tools utils"""

# What a star import gave. Other names are made when they are asked for.
_NAMES = {
    "experimental.connectionmonitor": "ConnectionMonitor",
    "experimental.model_documentation": """
        DocumentWriter LaTeXDocumentWriter TextDocumentWriter document_network labels_from_namespace
    """,
    "experimental.multilinearstateupdater": """
        MultiLinearNeuronGroup MultiLinearStateUpdater get_multilinear_state_updater
    """,
    "experimental.neuromorphic": """
        AERSpikeGeneratorGroup AERSpikeMonitor RealtimeController SpikeQueue extract_AMS_event extract_DVS_event
        load_AER save_AER
    """,
    "experimental.realtime_monitor": "RealtimeConnectionMonitor",
    "experimental.stochasticconnection": "StochasticConnection",
    "experimental.trace_analysis": "IV_curve estimate_capacitance fit_EIF threshold_model",
    "hears": """
        ApproximateGammatone AsymmetricCompensation BaseSound BiQuadratic Bufferable Butterworth Cascade
        CombinedFilterbank ControlFilterbank DCGC DRNL DoNothingFilterbank FFTFIRFilterbank FIRFilterbank Filterbank
        FilterbankGroup FractionalDelay FunctionFilterbank Gammatone HRTF HRTFDatabase HRTFSet HeadlessDatabase
        IIRFilterbank IRCAM_LISTEN Interleave Join LinearFIRFilterbank LinearFilterbank LinearGaborchirp
        LinearGammachirp LogGammachirp LowPass MiddleEar OnlineSound OnlineWhiteNoise OnlineWhiteNoiseBuffered
        OnlineWhiteNoiseShifted Repeat RestructureFilterbank Sound SumFilterbank TanCarney Tile ZhangSynapse
        asymmetric_compensation_coeffs brownnoise click clicks dB dB_error dB_type erbspace gain get_samplerate
        harmoniccomplex irno irns loadsound log_frequency_xaxis_labels log_frequency_yaxis_labels make_coordinates
        pinknoise play powerlawnoise savesound sequence set_default_samplerate silence tone vowel whitenoise
    """,
    "library.electrophysiology": """
        AEC AEC_compensate AcquisitionBoard DCC ElectrodeCompensation Lp_compensate SEVC VC_AEC confusion_matrix
        electrode_kernel electrode_kernel_dendrite electrode_kernel_soma find_onset_criterion find_peak_threshold
        find_spike_criterion find_spikes full_kernel full_kernel_from_step get_scores get_trace_quality lowpass
        reset_potential slope_threshold solve_convolution spike_duration spike_mask spike_onsets spike_onsets_dv2
        spike_onsets_dv3 spike_peaks spike_shape vm_threshold
    """,
    "library.modelfitting": "modelfitting print_table get_spikes predict PSO GA CMAES MAXCPU MAXGPU",
    "tools.particle_swarm": "particle_swarm",
    "tools.remotecontrol": "RemoteControlClient RemoteControlServer",
}


class _Absent(type):
    """A name that can only be imported. It is a class, so that a script's own unused class may derive from it."""

    def _refuse(cls, *arguments: object, **keywords: object) -> NoReturn:
        absent = cls.__mro__[-2]
        raise NotImplementedError(
            f"{absent.__module__}.{absent.__name__} is out of the scope of brianrs. It needs Brian 1.4.4 itself."
        )

    __call__ = __mul__ = __rmul__ = __truediv__ = __rtruediv__ = __float__ = __iter__ = __getitem__ = _refuse

    def __getattr__(cls, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        cls._refuse()


def stand_in(name: str, built: ModuleType | None = None) -> ModuleType | None:
    """The module for `brian.name`, around the part that is `built`. None if that is all, or Brian 1 had no such one."""
    if built is not None and name != "experimental" and set(_NAMES.get(name, "").split()) <= set(dir(built)):
        return None
    if not any(f"{name}.".startswith(f"{known}.") for known in _MODULES.split()):
        return None
    face = importlib.import_module("brianrs.brian1")
    module = ModuleType(f"brian.{name}")

    def find(attribute: str) -> Any:
        if attribute.startswith("__"):
            raise AttributeError(attribute)
        if f"{name}.{attribute}" in _NAMES:
            return importlib.import_module(f"{module.__name__}.{attribute}")
        for source in (built, face):
            if attribute in getattr(source, "__dict__", ()) and not isinstance(vars(source)[attribute], ModuleType):
                return vars(source)[attribute]
        return _Absent(attribute, (), {"__module__": module.__name__})

    public = [*_NAMES.get(name, "").split(), *getattr(built, "__all__", ())]
    vars(module).update(__path__=[], __all__=public, __getattr__=find)
    return module
