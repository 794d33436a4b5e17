"""Dense matrices whose `todense` is live where Brian 1's is."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from brianrs.connections import (
    DenseConnectionMatrix,
    DenseConnectionVector,
    DenseConstructionMatrix,
)
from brianrs.connections.interface import dense_as


class _DenseVector(DenseConnectionVector):
    """In Brian 1, `todense` of a dense row, or of a dense matrix that is being built, is no copy."""

    def todense(self) -> Any:
        return np.asarray(self)


class _DenseMatrix(DenseConnectionMatrix):
    def _vector(self, values: NDArray[Any]) -> DenseConnectionVector:
        return super()._vector(values).view(_DenseVector)


class DenseDraft(DenseConstructionMatrix):
    def todense(self) -> Any:
        return np.asarray(self)

    def _finished(self) -> DenseConnectionMatrix:
        return dense_as(_DenseMatrix, self)


for _kind in (_DenseVector, _DenseMatrix, DenseDraft):
    _kind.__name__ = _kind.__mro__[1].__name__
