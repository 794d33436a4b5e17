"""The parts of Brian 1 that brianrs does not have. Using one says so."""

from typing import Any, NoReturn

_NAMES = """
AERSpikeMonitor CoincidenceCounter CoincidenceMatrixCounter CorrelatedSpikeTrains FunStateUpdater
HomogeneousCorrelatedSpikeTrains MixtureHomogeneousCorrelatedSpikeTrains NonlinearStateUpdater OfflinePoissonGroup
RemoteControlClient RemoteControlServer StateHistogramMonitor SynapticNoise Tabulate TabulateInterp VanRossumMetric
find_mixture gamma_factor get_gamma_factor get_gamma_factor_matrix group_correlations inv_rectified_gaussian load_aer
mixture_process read_atf read_neuron_dat rectified_gaussian register_new_unit spike_triggered_average
"""
__all__ = _NAMES.split()


def _refuse(cls: type, *arguments: Any, **keywords: Any) -> NoReturn:
    raise NotImplementedError(f"Brian 1's {cls.__name__} is not part of brianrs.")


globals().update({name: type(name, (), {"__new__": _refuse, "__module__": __name__}) for name in __all__})


def out_of_scope(module: str, topic: str) -> ImportError:
    """The error for importing a module that brianrs leaves out."""
    name = module.replace("brianrs.brian1", "brian")
    return ImportError(f"{name} ({topic}) is out of the scope of brianrs. It needs Brian 1.4.4 itself.", name=name)
