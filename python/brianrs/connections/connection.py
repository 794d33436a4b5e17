"""`Connection`: a matrix of weights between two groups."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from brianrs import _core
from brianrs.connections import blocks, keys, stored
from brianrs.connections.construction import STRUCTURES, ConstructionMatrix, DraftMatrix
from brianrs.connections.dense import DenseArray
from brianrs.connections.exchange import as_matrix, coordinates, filled, is_sparse
from brianrs.connections.keys import Key
from brianrs.connections.matrix import ConnectionMatrix, ListedMatrix
from brianrs.connections.propagation import Propagator
from brianrs.connections.values import Entries, MatrixLike, Rule
from brianrs.connections.wiring import Factors, Receiver, offset_in
from brianrs.groups.population import Population
from brianrs.network.base import State
from brianrs.network.clocks import as_time
from brianrs.units.dimensions import DIMENSIONLESS
from brianrs.units.hints import QuantityLike
from brianrs.units.quantity import with_dimensions

if TYPE_CHECKING:
    from matplotlib.axes import Axes


DEFAULT_MAX_DELAY = as_time(0.005)


class Connection(Propagator):
    """Adds `C[i, j]` to the variable `state` of target `j` whenever source `i` spikes.

    Args:
        state: the name of the target's variable, or its number. 0 is the membrane potential, or else the first.
        delay: one time for all synapses. `True`, a pair (min, max), a function or a matrix makes a `DelayConnection`.
        modulation: a variable of the source that scales the weights of each spike.
        structure: 'sparse', 'dense', or 'dynamic' for synapses that come and go during a run.
        weight: connect all pairs at once, as `connect_full` does.
        sparseness: connect with this probability at once, as `connect_random` does; it takes `fixed` and `seed`.
        max_delay: the longest delay of a `DelayConnection`.
        **kwds: `column_access` and `use_minimal_indices` of a sparse matrix, or `nnzmax` and
            `dynamic_array_const` of a dynamic one.

    A weight is a quantity in the unit of `state`, or a plain number in SI units. Matrices give plain numbers.
    """

    _with_delays: type[Connection]
    """What this class becomes for a delay at each synapse. It holds only for the class that sets it."""
    _pinned = False
    """Whether a plasticity rule holds the array of values, so that the matrix may not be replaced."""
    _reopens = False
    """Whether a snapshot from before `compress` was restored since the last run, so that building may go on."""

    def __init__(
        self,
        source: Population,
        target: Population,
        state: str | int = 0,
        delay: Any = 0.0,
        modulation: str | int | None = None,
        structure: str = "sparse",
        weight: Entries | None = None,
        sparseness: Entries | None = None,
        max_delay: QuantityLike = DEFAULT_MAX_DELAY,
        *,
        order: int = 0,
        name: str = "connection*",
        **kwds: Any,
    ) -> None:
        if delay is True or callable(delay) or is_sparse(delay) or blocks.is_range(delay) or np.size(delay) > 1:
            if "_with_delays" not in vars(type(self)):
                raise TypeError(f"For a delay at each synapse, {type(self).__name__} must subclass DelayConnection.")
            self.__class__ = self._with_delays
            kwds |= {"modulation": modulation, "structure": structure, "weight": weight, "sparseness": sparseness}
            kwds |= {"delay": delay, "max_delay": max_delay, "order": order, "name": name}
            type(self).__init__(self, source, target, state, **kwds)
            return
        super().__init__(source, target, state, modulation, order, name)
        self._set_delay(0.0 if delay is None else delay)
        self._begin(structure, weight, sparseness, None, kwds)

    def _begin(
        self,
        structure: str,
        weight: Entries | None,
        sparseness: Entries | None,
        delay: Entries | None,
        options: dict[str, Any],
    ) -> None:
        kind = STRUCTURES.get(structure) if isinstance(structure, str) else structure
        if kind not in STRUCTURES.values():
            raise ValueError(f"The structure of a connection is one of {[*STRUCTURES]}, not {structure!r}.")
        chance = {name: options.pop(name) for name in ("fixed", "seed") if name in options}
        if chance and sparseness is None:
            raise TypeError(f"'{min(chance)}' is for random connections, and needs sparseness=.")
        self._kind: Any = kind
        self._options = options
        self._start_matrices()
        if sparseness is not None:
            self.connect_random(p=sparseness, weight=1.0 if weight is None else weight, delay=delay, **chance)
        elif weight is not None:
            self.connect_full(weight=weight, delay=delay)

    def _new_matrix(self, rule: Rule) -> Any:
        """An empty matrix to build in, whose values follow `rule`."""
        matrix = self._kind((len(self._source), len(self._target)), **self._options)
        matrix._rule = rule
        return matrix

    def _start_matrices(self) -> None:
        """Make the empty matrices, once the source and the target are known."""
        self._weights: Any = self._new_matrix(self._rule)

    @property
    def W(self) -> Any:
        """The weights: a construction matrix until `compress`, and a connection matrix from then on."""
        return self._weights

    @W.setter
    def W(self, matrix: MatrixLike) -> None:
        if matrix is not self._weights:  # else it is the end of `C.W *= 2`
            self._replace_weights(matrix)

    def _replace_weights(self, matrix: Any) -> None:
        if not isinstance(matrix, ListedMatrix | DraftMatrix) and getattr(matrix, "_values", None) is None:
            raise TypeError("W takes a connection or construction matrix. For other weights use connect or C[:] = ...")
        if matrix.shape != self._weights.shape:
            raise ValueError(f"W of {self._description} must have the shape {self._weights.shape}, not {matrix.shape}.")
        self._before_new_matrices()
        matrix._rule = self._rule
        self._weights = matrix
        self._kind = next(kind for kind in STRUCTURES.values() if kind._is_form_of(matrix))

    def _before_new_matrices(self) -> None:
        if self._pinned:
            raise RuntimeError(f"{self._description} has a plasticity rule, so its matrix cannot be replaced.")
        self._changed()
        self._delivery, self._reopens = None, False

    @property
    def iscompressed(self) -> bool:
        """Whether `compress` has been called."""
        return not isinstance(self._weights, ConstructionMatrix)

    def compress(self) -> None:
        """End the building, and turn the matrix into the form that runs. The first run calls this."""
        if not self.iscompressed:
            self._compress()

    def _compress(self) -> None:
        """Turn the matrices that were being built into those that run."""
        self._weights = self._weights._finished()

    def _reopen(self) -> None:
        self._weights = self._kind._from_running(self._weights, self._options)

    def _open_if_restored(self) -> None:
        if self._reopens and self.iscompressed and not self._pinned:
            self._before_new_matrices()
            self._reopen()

    def origin(self, source: Population | None = None, target: Population | None = None) -> tuple[int, int]:
        """The row and the column at which the block between two subgroups begins."""
        row = 0 if source is None else offset_in(source, self._source, "source")
        return row, 0 if target is None else offset_in(target, self._target, "target")

    def _region(self, source: Population | None, target: Population | None) -> tuple[tuple[int, int], tuple[int, int]]:
        corner = self.origin(source, target)
        return corner, (
            len(self._source if source is None else source),
            len(self._target if target is None else target),
        )

    def _region_to_build(
        self, source: Population | None, target: Population | None, delay: Entries | None
    ) -> tuple[tuple[int, int], tuple[int, int]]:
        self._check_takes_delay(delay)
        if self.iscompressed and not (self._reopens and not self._pinned):
            raise TypeError(
                f"{self._description} has been compressed, as a run does, so it cannot be connected further. "
                "Set its weights with C[i, j] = ..., or use structure='dynamic' and C.W.insert."
            )
        return self._region(source, target)

    def _check_takes_delay(self, delay: Entries | None) -> None:
        if delay is not None:
            raise TypeError(f"{self._description} has one delay for all synapses. Make it with delay=True to set each.")

    def _put(
        self,
        corner: tuple[int, int],
        weights: _core.Matrix,
        delay: Entries | None,
        key: int | None = None,
        strict: bool = False,
        replace: bool = True,
    ) -> None:
        self._open_if_restored()
        self._weights._set_block(*corner, weights, replace)

    def connect(
        self,
        source: Population | None = None,
        target: Population | None = None,
        W: Any = None,
        delay: Entries | None = None,
    ) -> None:
        """Make `W` the weights between two subgroups, by default the whole groups.

        It replaces whatever that block held, as `connect_full` and `connect_random` do. A sparse matrix gives its own
        entries; an array gives one for every pair, zeros included. `delay` is for a `DelayConnection`.
        """
        corner, shape = self._region_to_build(source, target, delay)
        self._put(corner, blocks.whole_block(shape, W, self._rule), delay, strict=is_sparse(W))

    def connect_full(
        self,
        source: Population | None = None,
        target: Population | None = None,
        weight: Entries = 1.0,
        delay: Entries | None = None,
    ) -> None:
        """Connect every pair. `weight` is a number, a matrix, or a function of no arguments or of `(i, j)`.

        `i` and `j` count from the start of the given subgroups.
        """
        Connection.connect(self, source, target, weight, delay)

    def connect_random(
        self,
        source: Population | None = None,
        target: Population | None = None,
        p: Entries = 1.0,
        weight: Entries = 1.0,
        fixed: bool = False,
        seed: int | None = None,
        sparseness: Entries | None = None,
        delay: Entries | None = None,
    ) -> None:
        """Connect each pair with probability `p`, also called `sparseness`: a number, a matrix or a function of (i, j).

        With `fixed`, every target gets the same number of sources: `p` times their number, rounded down. A `seed`
        makes this call repeatable, with what its functions draw from NumPy, and leaves later random numbers alone.
        """
        corner, shape = self._region_to_build(source, target, delay)
        chance = p if sparseness is None else sparseness
        with blocks.random_key(seed, is_needed=blocks.is_range(delay) or not blocks.is_certain(chance)) as key:
            pattern = blocks.random_pattern(shape, chance, bool(fixed), key)
            self._put(corner, blocks.with_values(pattern, weight, self._rule), delay, key)

    def connect_one_to_one(
        self,
        source: Population | None = None,
        target: Population | None = None,
        weight: QuantityLike = 1.0,
        delay: Entries | None = None,
    ) -> None:
        """Connect each source to the target with its index, and leave other pairs alone. `weight` may be a vector."""
        corner, (rows, columns) = self._region_to_build(source, target, delay)
        if rows != columns:
            raise ValueError(f"connect_one_to_one needs groups of one size, not {rows} sources and {columns} targets.")
        pattern = blocks.diagonal_pattern(rows)
        if np.ndim(weight) == 1:
            weights = filled(pattern, self._rule.shaped(weight, (rows,)))
        else:
            weights = blocks.with_values(pattern, weight, self._rule)
        self._put(corner, weights, delay, replace=False)

    def connect_from_sparse(
        self, W: MatrixLike, delay: Entries | None = None, column_access: bool | None = None
    ) -> None:
        """Replace all weights with those of a SciPy matrix, and compress. `delay` must have the same entries.

        `column_access=False` saves memory. By default it is as the connection was made, and so true.
        """
        self._check_takes_delay(delay)
        weights = as_matrix(W, self._rule, self._weights.shape)
        before = dict(vars(self))
        self._before_new_matrices()
        try:
            if column_access is not None:
                self._options = self._options | {"column_access": column_access}
            self._start_matrices()
            self._options = before["_options"]
            self._put((0, 0), weights, delay, strict=True)
            self._compress()
        except BaseException:
            vars(self).update(before)
            raise

    def _key(self, key: Key) -> Any:
        if not isinstance(key, tuple) or not any(isinstance(part, Population) for part in key):
            return key

        def as_slice(part: Key, whole: Population, role: str) -> Any:
            if not isinstance(part, Population):
                return part
            return slice(start := offset_in(part, whole, role), start + len(part))

        rows, columns = keys.pair(key)
        return as_slice(rows, self._source, "source"), as_slice(columns, self._target, "target")

    def __getitem__(self, key: Key) -> Any:
        """`C[i, j]` is the weight from source `i` to target `j`. Either may be a slice or a subgroup."""
        return self._weights[self._key(key)]

    def __setitem__(self, key: Key, value: MatrixLike) -> None:
        if not keys.is_everything(key):
            self._open_if_restored()
        self._weights[self._key(key)] = value

    __iter__ = None  # else `__getitem__` would make a connection look like a list of objects

    def _entries(self) -> _core.Matrix:
        return self._weights._fixed()

    def _listed(self) -> dict[str, Any]:
        matrix = self._entries()
        i, j = coordinates(matrix)
        weights = with_dimensions(np.array(matrix.values.view(False)), self._rule.dim or DIMENSIONLESS)
        return {"i": i, "j": np.array(j, np.int32), "w": weights}

    def plot(self, var: str = "w", ax: Axes | None = None, **style: object) -> Any:
        """Draw the weights, or with `var="delay"` the delays of a `DelayConnection`, and return the axes."""
        from brianrs.plotting.connectivity import plot_connectivity

        columns = self._listed()
        if var not in columns.keys() - {"i", "j"}:
            raise KeyError(f"{self._description} can plot {[*columns][2:]}, not {var!r}.")
        shape = len(self._source), len(self._target)
        return plot_connectivity(columns["i"], columns["j"], shape, values=columns[var], name=var, ax=ax, **style)

    def to_dataframe(self) -> Any:
        """A pandas table with a row for each synapse: `i`, `j`, `w`, and `delay` if each has its own."""
        from brianrs.export.frames import to_dataframe

        return to_dataframe(self._listed())

    def _sender(self, receiver: Receiver, factors: Factors) -> _core.Sender:
        self.compress()
        self._reopens = False
        return _core.Sender.direct(self._weights._matrix, receiver, factors)

    def _state(self) -> State:
        built = np.array([*self._weights.shape, self.iscompressed and not self._reopens], np.int64)
        return super()._state() | {"shape_and_compressed": built} | stored.state_of(self._weights, "weights")

    def _resizable(self) -> list[str]:
        return super()._resizable() + stored.resizable(self._weights, "weights")

    def _check_state(self, state: State) -> None:
        super()._check_state(state)
        if (shape := tuple(state["shape_and_compressed"][:2].tolist())) != self._weights.shape:
            raise ValueError(f"it has the shape {self._weights.shape}, but in the snapshot {shape}")
        if not isinstance(self._weights, DenseArray):
            stored.read(state, "weights", len(self._target))

    def _set_state(self, state: State) -> None:
        """A compressed matrix stays the same object, so that whoever holds it or its values sees the change."""
        super()._set_state(state)
        self._load_matrices(state)
        self._delivery, self._reopens = None, not state["shape_and_compressed"][2]
        if not self._reopens:
            self.compress()
        self._reopens &= isinstance(self._weights, ConnectionMatrix)

    def _load_matrices(self, state: State) -> None:
        if isinstance(self._weights, DenseArray):
            np.asarray(self._weights)[...] = state["weights"]
        else:
            self._weights._load(stored.read(state, "weights", len(self._target)))

    def _erase(self) -> None:
        super()._erase()
        self._kind, self._options = STRUCTURES["sparse"], {}
        self._start_matrices()

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name!r} from {self._source.name!r} to {self._target.name}.{self.state}>"
