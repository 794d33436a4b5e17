"""The engine. Private: only brianrs itself calls it.

Every number is in SI units. A bad argument raises `ValueError`, `TypeError`, `IndexError`,
`OverflowError` or `MemoryError` and changes nothing.
"""

from collections.abc import Callable, Sequence
from typing import Any, Protocol, Self, TypeAlias, final

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

__all__ = [
    "Array",
    "Draft",
    "Events",
    "MAX_DELAY_STEPS",
    "MAX_ELEMENTS",
    "MAX_STEPS",
    "Matrix",
    "Operation",
    "Program",
    "Schedule",
    "Sender",
    "SpikeQueue",
    "SpikeRing",
    "Stream",
    "SumRing",
    "Ticker",
    "__version__",
    "adaptive_steps",
    "configure",
    "connect",
    "instruction_sets",
    "pack_ends",
    "relay_events",
    "sample_ranges",
    "solve_cable",
]

__version__: str
MAX_ELEMENTS: int
"""The most neurons in a group, or synapses in one object."""
MAX_DELAY_STEPS: int
MAX_STEPS: int
"""The last step that a clock can reach."""

@final
class Array:
    """A one-dimensional array that the engine owns. It starts as zeros, and can be pickled.

    The dtype is a float of 32 or 64 bits, any integer, or bool. The engine keeps tables derived
    from arrays that nobody can have written to, so hold no writable view longer than needed.
    """

    def __new__(cls, dtype: DTypeLike, length: int = 0) -> Self: ...
    def __len__(self) -> int: ...
    @property
    def dtype(self) -> np.dtype[Any]: ...
    def view(self, writable: bool = True) -> NDArray[Any]:
        """The values, without a copy. After the array has grown the view is safe but may be stale."""
    def get(self, index: int) -> float | int | bool: ...
    def set(self, index: int, value: float) -> None: ...
    def fill(self, value: float) -> None:
        """Give every element one value. Cheaper than a view, in time and in memory."""
    def resize(self, length: int) -> None:
        """Cut the array, or extend it with zeros. A view taken before a cut keeps its values."""
    def reserve(self, length: int) -> None:
        """Make room for `length` elements in all, so that growing to it copies nothing."""
    def extend(self, values: ArrayLike, threads: int = 1) -> None:
        """Append values, converted to the array's dtype."""
    def assign(self, values: ArrayLike) -> None:
        """Take the length and the values. Views stay live if the length is the same."""
    def all_finite(self) -> bool: ...

@final
class Events:
    """The elements of a group of `size` that had an event in the last step, in order. It can be pickled."""

    def __new__(cls, size: int) -> Self: ...
    def get(self) -> NDArray[np.int32]:
        """A copy of the indices."""
    def set(self, indices: ArrayLike) -> None:
        """Replace the indices, which must rise strictly."""

@final
class Stream:
    """Counter-based random numbers: a function of `key`, `draws` and the element. It can be pickled.

    Each execution of a program that uses the stream adds one to `draws`. Both are 64-bit unsigned.
    """

    key: int
    draws: int
    def __new__(cls, key: int = 0, draws: int = 0) -> Self: ...
    @property
    def is_used(self) -> bool:
        """Whether a program with a random number has been built on it."""

@final
class SpikeQueue:
    """The spikes on their way along one pathway. It outlives operations, and can be pickled."""

    def __new__(cls) -> Self: ...
    def pending(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """For each event in the order of delivery: the steps left (0 is the next to run), and the synapse."""
    def set_pending(self, waits: ArrayLike, synapses: ArrayLike) -> None:
        """Replace the events. Those of one step keep their order."""

@final
class Ticker:
    """One clock's place in one network. It ticks every `dt`, or at the rising `times`."""

    step: int
    """The step that is running, or else the next to run."""
    def __new__(cls, dt: float, times: ArrayLike | None = None) -> Self: ...
    @property
    def t(self) -> float:
        """`step * dt` or `times[step]`; infinite after the last of `times`."""

_Node: TypeAlias = int
_Elements: TypeAlias = int | Array | NDArray[np.integer[Any]] | tuple[Events, int, int]
"""What a program runs over: `range(n)`, `range(len(array))` at the time, listed indices, or
`(events, start, stop)`: the events in that range, less `start`."""

@final
class Program:
    """What to compute for each element, as a graph. Methods return nodes, which later calls take.

    All values are `f64`, so integers are exact below 2**53; a comparison counts as 0 or 1, and any
    number other than 0 as true. An element loads everything before it stores anything, and elements
    act one after another: each sees the stores of those before it. The engine folds constants, shares
    common parts, and computes once what is the same for all elements.

    `relaxed` is for integrators: it allows fused multiply-add and regrouping of constant factors,
    except on the way to a comparison, a rounding or an index.
    """

    def __new__(cls, stream: Stream | None = None, relaxed: bool = False) -> Self: ...
    def constant(self, value: float) -> _Node: ...
    def element(self) -> _Node:
        """The index of the element: the neuron or the synapse."""
    def time(self, ticker: Ticker) -> _Node: ...
    def step(self, ticker: Ticker) -> _Node: ...
    def load(self, array: Array, index: _Node) -> _Node:
        """`array[index]`. An index outside the array raises `IndexError` when the program runs."""
    def look_up(self, table: NDArray[np.float64], index: _Node) -> _Node:
        """As `load`, from the very memory of a contiguous NumPy array, so that later changes to it count."""
    def apply(self, function: str, *arguments: _Node) -> _Node:
        """One argument: neg abs sign floor ceil trunc sqrt not exp expm1 exprel log log10 log1p sin cos
        tan sinh cosh tanh arcsin arccos arctan, flush, which turns subnormal numbers to zero, single,
        which rounds to float32, and exact, which raises `OverflowError` from 2**53 on.
        Two: add sub mul div pow min max lt le gt ge eq ne and or, floordiv and mod as in Python, and
        timestep(t, dt). Three: select(condition, if_true, if_false).
        """
    def random(self, distribution: str, *parameters: _Node, shared: bool = False) -> _Node:
        """A new draw of uniform, normal, poisson(mean) or binomial(n, p); with `shared`, one for all elements."""
    def call(self, function: Callable[..., ArrayLike], *arguments: _Node) -> _Node:
        """Call Python once an execution, with an `f64` array of indices and then one for each argument.

        It returns an array of that length, or one number.
        """
    def propagators(self, matrix: Sequence[_Node]) -> tuple[list[_Node], list[_Node]]:
        """`exp(M)` and `(exp(M) - 1) / M` of a square matrix, all row by row. `M` may be singular.

        Entries may differ by element and change at any time: the result is computed again when they do.
        With `M = A*dt`, the exact step of `x' = A x + b` is `first @ x + second @ b * dt`.
        """
    def store(self, array: Array, index: _Node, value: _Node) -> None:
        """`array[index] = value`. Write a conditional store as `select(condition, new, load(...))`."""
    def append(self, array: Array, value: _Node) -> None:
        """Append each element's value to `array`, which the program may not load or store."""
    def emit(self, events: Events, condition: _Node) -> None:
        """Replace `events` with the elements that meet the condition. Only over `range(n)`."""
    def run(self, over: _Elements, threads: int = 1) -> None:
        """Execute now."""
    def evaluate(self, over: _Elements, value: _Node, dtype: DTypeLike | None = None) -> NDArray[Any]:
        """Execute now, and return `value` for each element, by default as `f64`."""

@final
class Operation:
    """One thing that a step does. It copies its program, and follows arrays that are resized between runs."""

    active: bool
    """Whether it runs. A callback may change this during a run."""
    @staticmethod
    def kernel(program: Program, over: _Elements) -> Operation: ...
    @staticmethod
    def deliver(
        program: Program,
        queue: SpikeQueue,
        spikes: tuple[Events, int, int],
        sources: Array,
        targets: Array,
        delays: Array,
        dt: float,
        round_down: bool = False,
    ) -> Operation:
        """Queue the synapses whose `sources` entry is among `spikes`, then run the program on those that are due.

        `sources` and `targets` are int32, one entry a synapse, counted from the start of the subgroup;
        a postsynaptic pathway swaps them. `delays` is `f64` seconds, one for all or one each, read when
        a run starts. Earlier spikes act first, then lower sources, then lower synapses.
        """
    @staticmethod
    def sum(program: Program, value: _Node, targets: Array, total: Array, start: int, stop: int) -> Operation:
        """Set `total[start + j]`, up to `stop`, to the sum of `value` over the synapses whose `targets` entry is j."""
    @staticmethod
    def spike_generator(
        events: Events, ticker: Ticker, steps: ArrayLike, indices: ArrayLike, period: int = 0
    ) -> Operation:
        """Emit `indices[k]` in step `steps[k]`, again every `period` steps unless that is 0. No pair may repeat."""
    @staticmethod
    def refractory_queue(
        lastspike: Array, awake: Array, spikes: tuple[Events, int, int], ticker: Ticker, period: float, dt: float
    ) -> Operation:
        """Set `awake` to `timestep(t - lastspike, dt) >= timestep(period, dt)`.

        Whenever there are `spikes`, one program must store to both arrays, at those neurons alone.
        """
    @staticmethod
    def count(spikes: tuple[Events, int, int], scale: float, into: Array) -> Operation:
        """Append the number of events times `scale`."""
    @staticmethod
    def stop_on(events: Events) -> Operation:
        """End the run after this step if there is an event."""
    @staticmethod
    def callback(function: Callable[[], object], when_full: tuple[Array, int] | None = None) -> Operation:
        """Call Python; with `when_full`, only in steps where the array has at least that length."""
    def run_once(self) -> None:
        """Run now, outside any schedule."""

def adaptive_steps(
    program: Program,
    length: _Node,
    states: Sequence[tuple[Array, _Node, _Node, _Node]],
    progress: tuple[Array, Array, Array, Array],
    *,
    duration: float,
    order: float,
    max_steps: float,
    least_step: float,
    on_failure: Callable[[], object],
) -> Operation:
    """Repeat a trial step, for each element until it has covered `duration`. The program has no outputs.

    Each state has its array, its value after a step of `length`, that value's error in tolerances, and its derivative
    before the step. `progress` holds the planned step size, the time covered, and the counts of accepted and of
    rejected steps; `length` must be the least of the first and the time left. An element gives up after `max_steps`
    accepted steps, or below `least_step`. `on_failure` is then called, once the others have arrived.
    """

@final
class Schedule:
    """Operations in their order, each with the index of its ticker.

    A step runs the operations of the tickers that are due first, then advances those. With `in_turns`,
    tickers that are due together take one whole step each, in the order of `tickers`.
    """

    def __new__(
        cls, tickers: Sequence[Ticker], operations: Sequence[tuple[Operation, int]], in_turns: bool = False
    ) -> Self: ...
    def run(
        self,
        ends: Sequence[int],
        threads: int = 1,
        profile: bool = False,
        poll: Callable[[], object] | None = None,
        poll_seconds: float = 0.1,
        max_steps: int | None = None,
    ) -> bool:
        """Run without the GIL until each ticker's `step` is its end. Returns whether they got there.

        Signal handlers and `poll` are called between steps, every `poll_seconds` and at least ten times
        a second. When an operation raises, the step is completed first, so the next run can go on.
        """
    def prepare(self, threads: int, profile: bool, look: Callable[[float], bool]) -> None:
        """Sort the synapses for the next run now, if they are many, on several threads and without the GIL.

        Signal handlers and `look` are called meanwhile. It gets the share that is done, and returns whether to go on.
        """
    def explain(self, arrays: Sequence[Array]) -> list[tuple[int, str, bool, str, list[int], int | None]]:
        """Plan the next run. For each note: an operation's position, a fast path, whether it applies, and a text.

        `{variables}` and `{other}` in the text stand for the last two: positions in `arrays`, and an operation's.
        """
    def stop(self) -> None:
        """End the run when its step ends. Any thread or signal handler may call this; `run` resets it on return."""
    @property
    def now(self) -> float:
        """The time of the step that is running, or else of the earliest ticker."""
    def seconds(self) -> list[float]:
        """The time that each operation took in the last run with `profile`."""

_Formula: TypeAlias = float | tuple[Program, _Node]

class _Rule(Protocol):
    """`partner for value in range(*bounds) if condition`, for each row that meets `row_condition`.

    Formulas load the row, the value and the partner from `names`, at their element. `amount` is the probability of a
    value, or the size of a sample; `chance` is the probability of a pair, and `copies` the number of its synapses.
    """

    names: tuple[Array, Array, Array]
    partners: int
    row_condition: _Formula
    bounds: tuple[_Formula, _Formula, _Formula]
    amount: _Formula
    amount_is_size: bool
    partner: _Formula | None
    condition: _Formula | None
    condition_reads_partner: bool
    chance: _Formula | None
    copies: _Formula
    skips_invalid: bool
    key: int

class _Observer(Protocol):
    """The methods that return an exception give the words for a fault of the rule."""

    def expect(self, more: float, /) -> None:
        """About so many more synapses will come."""
    def make_room(self, length: float, done: float, /) -> float:
        """The ends are about to get this length. Returns how far they may grow unasked, for 50 ms at most."""
    def note_nan(self) -> None:
        """A probability was NaN, and counts as 0 unless this raises."""
    def not_whole(self, role: str, /) -> Exception: ...
    def zero_step(self) -> Exception: ...
    def long_range(self, count: int, /) -> Exception: ...
    def impossible_size(self, row: int, size: int, count: int, /) -> Exception: ...
    def no_such_partner(self, row: int, partner: int, /) -> Exception: ...
    def negative_copies(self, copies: int, /) -> Exception: ...

def connect(rule: _Rule, rows: tuple[int, int], ends: tuple[Array, Array], threads: int, observer: _Observer) -> None:
    """Append to `ends` the row and the partner of each synapse of `range(*rows)`. After an error some may be there.

    A row gets the same partners whatever other rows are made with it, and on any number of threads.
    """

def pack_ends(sources: Array, source_count: int, targets: Array, threads: int) -> None:
    """Keep the indices of synapses in the narrow forms that a pathway needs, until someone reads them."""

def sample_ranges(
    stream: Stream,
    counts: ArrayLike,
    probabilities: ArrayLike | None = None,
    sizes: ArrayLike | None = None,
) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
    """Pick from `range(counts[row])` in each row: each with the row's probability, or exactly its size.

    Returns how many each row picked, and the picks, rising within a row. Time is in proportion to the picks.
    """

def solve_cable(
    parents: ArrayLike, near: Array, far: Array, resistivities: Array, grounds: Array, currents: Array
) -> Operation:
    """Replace the `currents` into the compartments of cells of one shape with their potentials. All are `f64`.

    Compartment `k + 1` continues from the far end of `parents[k]`. `near` and `far` are the conductances of the first
    cell's halves of compartments, times the resistivity, of which each cell has one. `grounds` are conductances.
    """

def relay_events(whole: tuple[Events, int, int], members: ArrayLike, part: Events) -> Operation:
    """Set `part` to the positions, among the rising `members`, of those that had an event."""

def configure(
    simd: str | None = None,
    general: bool | None = None,
    force_sharing: bool | None = None,
    interpret: bool | None = None,
) -> None:
    """For tests: the instruction set, no fast paths, and threads on work of any size, for operations made later.

    `BRIANRS_SIMD`, `BRIANRS_GENERAL=1` and `BRIANRS_SHARE=1` give the values at import.
    """

def instruction_sets() -> list[str]:
    """Those that this processor has, the best first."""

_Indices: TypeAlias = NDArray[np.int64]
_Receiver: TypeAlias = tuple[Array, Array | None, int, int]
"""`f64` values, the flags that say which of them take input, and the start and stop of the targets in both."""
_Factors: TypeAlias = tuple[Array, int] | None
"""`f64` values that scale the weights of each source, and the place of the first source."""

@final
class Matrix:
    """A dense, sparse or dynamic connection matrix. A *place* is an index into its `values`.

    A method that suits only some structures raises `TypeError` on the others. New sparse entries hold 0.
    """

    @staticmethod
    def dense(rows: int, columns: int, values: Array) -> Matrix: ...
    @staticmethod
    def sparse(columns: int, offsets: _Indices, indices: NDArray[np.int32]) -> Matrix:
        """A checked copy of compressed rows, whose indices must rise."""
    @staticmethod
    def full(rows: int, columns: int) -> Matrix:
        """A sparse matrix with an entry for every pair."""
    @staticmethod
    def random(stream: Stream, rows: int, columns: int, probability: float) -> Matrix: ...
    @staticmethod
    def random_columns(stream: Stream, rows: int, columns: int, size: int) -> Matrix:
        """A sparse matrix with `size` entries in each column."""
    @property
    def shape(self) -> tuple[int, int]: ...
    @property
    def entries(self) -> int: ...
    @property
    def values(self) -> Array: ...
    def place(self, row: int, column: int) -> int | None: ...
    def line(self, line: int, column: bool) -> tuple[NDArray[np.int32], _Indices]:
        """The indices and the places of the entries in a row, or in a column."""
    def block(self, first_row: int, end_row: int, first_column: int, end_column: int) -> Matrix:
        """A sparse copy."""
    def without_zeros(self) -> Matrix:
        """A sparse copy."""
    def write(self, row: int, column: int, block: Matrix) -> None:
        """Set the entries of a sparse block that has its corner here. Only a dynamic matrix makes missing ones."""
    def list_entries(
        self,
        spikes: tuple[Events, int, int],
        ring: SpikeRing | None,
        by_column: bool,
        lists: tuple[Array, Array, Array],
        count: Array,
        delays: tuple[Matrix, Array] | None,
    ) -> Operation:
        """List the place, row and column of the spikes' entries, and their delays. `count` takes the list's length."""
    # For a sparse matrix:
    @property
    def has_columns(self) -> bool: ...
    def row_index(self) -> tuple[Array, Array]:
        """Where each row begins, and the columns. Take only read-only views, here and from `column_index`."""
    def column_index(self) -> tuple[Array, Array, Array]:
        """Where each column begins, the rows, and the places."""
    def with_values(self, values: Array) -> Matrix:
        """The same entries on these values, without a copy."""
    def indexed(self, column_access: bool, minimal: bool) -> Matrix:
        """The same matrix on the same values, with other indices."""
    def same_entries(self, other: Matrix) -> bool: ...
    def sampled(self, pattern: Matrix) -> Matrix:
        """The entries of `pattern` with the values of this matrix, which may be shared, or 0."""
    def first_missing_from(self, other: Matrix) -> tuple[int, int] | None:
        """The first entry that does not hold 0 and that `other` lacks."""
    def dynamic(self, values: Array, growth: float) -> Matrix:
        """A dynamic copy that keeps its values in `values`."""
    # For a dynamic matrix:
    def insert(self, row: int, column: int, value: float) -> None: ...
    def remove(self, row: int, column: int) -> None: ...
    def replace(self, matrix: Matrix) -> None:
        """Take the entries of a sparse matrix."""
    def assign(self, values: NDArray[np.float64]) -> None:
        """Set the values of all entries, row by row."""

@final
class Draft:
    """A sparse matrix under construction. It may share values with the matrices that it takes and gives."""

    def __new__(cls, matrix: Matrix) -> Self: ...
    def get(self, row: int, column: int) -> float | None: ...
    def set(self, row: int, column: int, value: float) -> None: ...
    def row(self, row: int) -> tuple[NDArray[np.int32], NDArray[np.float64]]: ...
    def set_block(self, row: int, column: int, block: Matrix) -> None:
        """Replace the block that has its corner here: entries that `block` lacks are removed."""
    def matrix(self) -> Matrix: ...

@final
class SpikeRing:
    """The spikes on their way through one delay. It can be pickled."""

    def __new__(cls) -> Self: ...
    @property
    def delay(self) -> int: ...
    def set_delay(self, steps: int) -> None:
        """For later spikes. Those on their way keep their step."""
    def advance(self, spikes: _Indices) -> None:
        """Take one step, in which these neurons fired."""
    def due_after(self, steps: int) -> NDArray[np.int32]:
        """The spikes that are due this many steps after the last."""
    def pending(self) -> tuple[_Indices, _Indices]:
        """For each spike in the order of delivery: the steps left (0 is the next to run), and the neuron."""
    def set_pending(self, waits: _Indices, neurons: _Indices) -> None: ...

@final
class SumRing:
    """What each target is to receive in each of the next steps. It can be pickled."""

    def __new__(cls, targets: int) -> Self: ...
    @property
    def longest(self) -> int: ...
    def pending(self) -> tuple[_Indices, _Indices, NDArray[np.float64]]:
        """For each sum other than 0: the steps left, the target and the amount."""
    def reset(self, longest: int, waits: _Indices, targets: _Indices, amounts: NDArray[np.float64]) -> None:
        """Start again with these sums, and room for them and for delays of up to `longest` steps."""
    def operation(self, receiver: _Receiver) -> Operation:
        """Add the sums that are due to the targets, and turn the ring."""

@final
class Sender:
    """Passes on the weights of the sources that fired."""

    @staticmethod
    def direct(matrix: Matrix, receiver: _Receiver, factors: _Factors) -> Sender: ...
    @staticmethod
    def identity(weight: Array, receiver: _Receiver, factors: _Factors) -> Sender: ...
    @staticmethod
    def delayed(
        matrix: Matrix, delays: Matrix, ring: SumRing, limit: float, dt: float, round_down: bool, factors: _Factors
    ) -> Sender:
        """Into the ring. A delay that does not lie from 0 to `limit` raises `ValueError` when it is met."""
    def send(self, neurons: _Indices) -> None:
        """Now, in this order."""
    def operation(self, spikes: tuple[Events, int, int], ring: SpikeRing | None) -> Operation:
        """In each step, after the spikes have passed through the ring if there is one."""
