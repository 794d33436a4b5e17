"""Brian 1's objects in the pickles that it wrote. Their data can be read; they cannot run."""

from typing import Any

import numpy as np

from brianrs.brian1.fundamentalunits import quantity
from brianrs.brian1.tools.parameters import Parameters
from brianrs.units.dimensions import get_or_create_dimension


class _Dimension:
    def __setstate__(self, exponents: list[float]) -> None:
        self.dim = get_or_create_dimension(exponents)


class Stored:
    """Has the attributes that were stored, and nothing else."""

    def __init__(self, *arguments: object) -> None:
        pass

    def __setstate__(self, state: object) -> None:
        vars(self).update(state if isinstance(state, dict) else {})

    def _refusal(self, what: str) -> str:
        return f"Of a {type(self).__name__} that Brian 1 pickled, brianrs cannot read {what}. Export it in Brian 1."

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(self._refusal(f"'{name}'"))

    def __call__(self, *arguments: object) -> Any:
        raise NotImplementedError(self._refusal("the values"))

    def __reduce__(self) -> Any:
        raise NotImplementedError(self._refusal("enough to store it again"))


class _NeuronGroup(Stored):
    def __len__(self) -> int:
        return self._S.shape[1]


class _SpikeMonitor(Stored):
    @property
    def it(self) -> tuple[Any, Any]:
        return np.array([spike[0] for spike in self.spikes], int), np.array([spike[1] for spike in self.spikes], float)

    @property
    def spiketimes(self) -> dict[int, Any]:
        if "_trains" not in vars(self):
            neurons, times = self.it
            self._trains = {neuron: times[neurons == neuron] for neuron in range(len(self.source))}
        return self._trains

    def __getitem__(self, neuron: int) -> Any:
        return self.spiketimes[neuron]


class _StateMonitor(Stored):
    @property
    def times(self) -> Any:
        return np.array(self._times, float)

    @property
    def values(self) -> Any:
        parts: list[Any] = [vars(self).get("_values_cache"), np.transpose(self._values)]
        return np.hstack([part for part in parts if np.ndim(part) == 2 and np.size(part)] or [np.empty((0, 0))])

    def __getitem__(self, neuron: int) -> Any:
        return self.values[neuron if self.record is True else np.ravel(self.record).tolist().index(neuron)]


class _SparseMatrix(Stored):
    def todense(self) -> Any:
        dense = np.zeros(self.shape)
        for row, (columns, weights) in enumerate(zip(self.rowj, self.rowdata, strict=True)):
            dense[row, columns] = weights
        return dense


class _SparseVector(np.ndarray):
    def __setstate__(self, state: Any) -> None:
        array, self.n, self.ind = state
        super().__setstate__(array)

    def todense(self) -> Any:
        dense = np.zeros(self.n)
        dense[self.ind] = self
        return dense


class _Dense(np.ndarray):
    def todense(self) -> Any:
        return np.array(self)


_KNOWN: dict[str, Any] = {
    "Dimension": _Dimension,
    "quantity_with_dimensions": lambda value, dimension: quantity(value, dimension.dim),
    "_load_Parameters_from_pickle": lambda items: Parameters(**dict(items)),
    "DenseConnectionMatrix": _Dense,
    "DenseConnectionVector": _Dense,
    "SparseConnectionVector": _SparseVector,
}
_READABLE = {
    "NeuronGroup": _NeuronGroup,
    "PoissonGroup": _NeuronGroup,
    "SpikeGeneratorGroup": _NeuronGroup,
    "SpikeMonitor": _SpikeMonitor,
    "StateMonitor": _StateMonitor,
    "SparseConnectionMatrix": _SparseMatrix,
}


def stored_class(name: str) -> Any:
    """What stands for one of Brian 1's names in a pickle."""
    return _KNOWN.get(name) or type(name, (_READABLE.get(name, Stored),), {})
