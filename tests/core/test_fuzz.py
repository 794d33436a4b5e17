"""Drives the engine with arbitrary arguments and sequences of calls. It must never panic, abort or hang.

python tests/core/test_fuzz.py --seconds 600     a long run, which lists each distinct failure
python tests/core/test_fuzz.py --replay 1234     print the calls of one episode
"""

import _thread
import argparse
import collections
import contextlib
import copy
import faulthandler
import os
import pickle
import random
import signal
import subprocess
import sys
import threading
import time
import types
import warnings

import numpy as np
import pytest
from brianrs import _core

CALLS = 350
HANG_SECONDS = 60
# The stub's errors for bad arguments, and RuntimeError for an object that is in use.
REFUSALS = (ValueError, TypeError, IndexError, OverflowError, MemoryError, RuntimeError)
DTYPES = ["f8", "f8", "f8", "i4", "i4", "f4", "i8", "i2", "i1", "u1", "u2", "u4", "u8", "?"]
FUNCTIONS = {
    1: "neg abs sign floor ceil trunc sqrt not exp expm1 exprel log log10 log1p sin cos tan sinh cosh tanh arcsin "
    "arccos arctan flush single exact".split(),
    2: "add add add sub mul mul div pow min max lt le gt ge eq ne and or floordiv mod timestep".split(),
    3: ["select"],
}
DISTRIBUTIONS = {"uniform": 0, "normal": 0, "poisson": 1, "binomial": 2}
ODD_FLOATS = [0.0, -0.0, -1.0, 0.5, np.nan, np.inf, -np.inf, 5e-324, 1e-300, 1e308, -1e308, 2.0**31, 2.0**53, 2.0**63]
# Sizes are small or past the limits: in between, a long wait would be the right answer.
ODD_INTEGERS = [0, 1, -1, 255, 257, -(2**31), _core.MAX_ELEMENTS + 1, 2**32, 2**53, 2**61, 2**63 - 1, 2**64 - 1, 10**30]


class Planned(Exception):
    """What a callback raises on purpose."""


class Observer:
    """Ends a `connect` that is large or takes long."""

    questions = 0

    def make_room(self, length, done):
        self.questions += 1
        if length > 1e5 or self.questions > 3:
            raise Planned
        return 1e5

    def __getattr__(self, name):
        return lambda *arguments: None if name in ("expect", "note_nan") else Planned()


class Episode:
    """One seeded sequence of calls. Most arguments make sense, or nothing would get past the first check."""

    def __init__(self, seed, verbose=False):
        self.rng, self.verbose = random.Random(seed), verbose
        self.oddness = self.rng.choice([0, 0.02, 0.05, 0.2])
        self.size = self.rng.choice([0, 1, 2, 7, 7, 64, 257, 1030])
        self.pool = collections.defaultdict(list)
        self.nodes, self.views, self.depth = {}, [], 0
        self.accepted, self.failures = collections.Counter(), []
        _core.configure(self.rng.choice(_core.instruction_sets()), *(self.rng.random() < p for p in (0.2, 0.4, 0.2)))

    def odd_array(self):
        values = np.array(
            [self.rng.choice([*ODD_FLOATS, 1, 2, 3]) for _ in range(self.rng.choice([0, 1, 6, self.size]))]
        )
        values = values.astype(self.rng.choice([*DTYPES, ">f8", ">i4", "c16", "f2", "O", "U4"]))
        unaligned = np.frombuffer(bytes(8 * self.size + 1), "f8", offset=1)
        return self.rng.choice([values, values[::-1], values[::2], values[:, None], values.tolist(), unaligned])

    def odd(self, like):
        """Something that `like` should not be: usually of its type, or else of any."""
        pick = self.rng.choice
        if self.rng.random() < 0.8:
            if isinstance(like, int):
                return pick([*ODD_INTEGERS, like + 1, like - 1])
            if isinstance(like, float):
                return pick(ODD_FLOATS)
            if isinstance(like, np.ndarray):
                return self.odd_array()
            if isinstance(like, tuple | list) and like:
                at = self.rng.randrange(len(like))
                return type(like)([*like[:at], *pick([[self.odd(like[at])], [], [like[at]] * 2]), *like[at + 1 :]])
            if isinstance(like, bytes):
                return self.rng.randbytes(pick([0, 3, len(like), len(like) + 1]))
            if self.pool.get(type(like)):
                return pick(self.pool[type(like)])
        strangers = [None, "", "µ\0", "\ud800", b"x", [], [[1], [1, 2]], {}, 1j, np.float32(2), np.array(3), "V0", "O"]
        return pick([*strangers, pick(ODD_FLOATS), pick(ODD_INTEGERS), self.odd_array(), self.any(_core.Events)])

    def call(self, function, *arguments):
        arguments = [self.odd(value) if self.rng.random() < self.oddness else value for value in arguments]
        name = function.__qualname__
        if self.verbose:
            owner = getattr(function, "__self__", "")
            print("  " * self.depth + f"{name}{arguments!r:.400} on {owner!r:.60}", flush=True)
        try:
            result = function(*arguments)
        except (*REFUSALS, Planned):
            return None
        except KeyboardInterrupt:
            raise
        except BaseException as error:  # PanicException is not an Exception
            self.failures.append(f"{name} raised {type(error).__name__}: {error}".splitlines()[0])
            return None
        self.accepted[name] += 1
        return self.keep(result)

    def keep(self, result):
        if type(result).__module__ == _core.Array.__module__ and type(result).__name__ in dir(_core):
            self.pool[type(result)].append(result)
        return result

    def any(self, kind):
        if not self.pool[kind] and (arguments := {_core.Events: [self.size], _core.Ticker: [1e-4]}.get(kind)):
            self.keep(kind(*arguments))
        return self.rng.choice(self.pool[kind]) if self.pool[kind] else None

    def indices(self, length=None):
        length = self.size if length is None else length
        return np.array(self.rng.choices(range(max(self.size, 1)), k=length), np.int32)

    def filled(self, values):
        array = self.keep(_core.Array(values.dtype))
        array.extend(values)
        return array

    def array(self):
        if self.pool[_core.Array] and self.rng.random() < 0.7:
            return self.any(_core.Array)
        return self.filled(self.indices().astype(self.rng.choice(DTYPES)))

    def spikes(self):
        return self.any(_core.Events), self.rng.choice([0, 0, self.size // 3]), self.size

    def elements(self):
        return self.rng.choice([self.size, self.size, self.indices(5), self.spikes()])

    def callback(self, *arguments):
        """Python in the middle of a step, which calls back into the engine."""
        if self.depth < 2 and self.rng.random() < 0.3:
            self.depth += 1
            self.act()
            self.depth -= 1
        if self.rng.random() < 0.03:
            raise Planned
        result = arguments[-1] if arguments else None
        return self.odd(result) if self.rng.random() < self.oddness else result

    def node(self, program):
        return self.rng.choice(self.nodes[program][-8:])

    def program(self):
        if self.pool[_core.Program] and self.rng.random() < 0.3:
            return self.grown(self.any(_core.Program), 1)
        program = self.call(_core.Program, self.any(_core.Stream), self.rng.random() < 0.5) or _core.Program()
        self.nodes[program] = [program.element()]
        return self.grown(program, self.rng.choice([2, 5, 12, 30]))

    def grown(self, program, count):
        for _ in range(count):
            function, *arguments = self.instruction(program)
            made = self.call(function, *arguments)
            self.nodes[program] += [made] if isinstance(made, int) else made[0] + made[1] if made else []
        return program

    def instruction(self, program):
        pick, element = self.rng.choice, self.nodes[program][0]

        def nodes(count):
            return [self.node(program) for _ in range(count)]

        index = pick([element] * 6 + nodes(1))
        match pick("constant time load load load apply apply apply apply store store random gather rare".split()):
            case "constant":
                return program.constant, pick([1.0, 2.0, self.rng.random(), pick(ODD_FLOATS)])
            case "time":
                return pick([program.time, program.step]), self.any(_core.Ticker)
            case "load":
                return program.load, self.array(), index
            case "apply":
                arity = pick([1, 2, 2, 3])
                return program.apply, pick(FUNCTIONS[arity]), *nodes(arity)
            case "store":
                return program.store, self.array(), index, *nodes(1)
            case "random":
                name = pick(list(DISTRIBUTIONS))
                return program.random, name, *nodes(DISTRIBUTIONS[name])
            case "gather":  # `x_post += w`, which has a loop of its own
                total, where = self.filled(np.zeros(self.size)), program.load(self.filled(self.indices()), element)
                return (
                    program.store,
                    total,
                    where,
                    program.apply("add", program.load(total, where), program.constant(1)),
                )
        return pick(
            [
                (program.call, self.callback, *nodes(pick([0, 1, 2]))),
                (program.propagators, nodes(pick([1, 4, 9]))),
                (program.append, self.array(), *nodes(1)),
                (program.look_up, self.indices().astype(float), index),
                (program.emit, self.any(_core.Events), *nodes(1)),
            ]
        )

    def use_array(self):
        pick, array, length = self.rng.choice, self.array(), self.rng.choice([0, 1, self.size, 2 * self.size])
        values = pick([self.indices(length), *self.views[-1:]])
        view = self.call(
            *pick(
                [
                    (_core.Array, pick(DTYPES), length),
                    (array.view, pick([True, False])),
                    (array.view, True),
                    (array.get, length // 3),
                    (array.set, length // 3, pick(ODD_FLOATS)),
                    (array.fill, pick([1.0, *ODD_FLOATS])),
                    (pick([array.resize, array.reserve]), length),
                    (pick([array.extend, array.assign]), values),
                    (array.all_finite,),
                ]
            )
        )
        if isinstance(view, np.ndarray) and len(view) < 100_000:
            self.views.append(view)

    def use_old_view(self):
        if self.views and (view := self.rng.choice(self.views)).flags.writeable:
            view[::3] = np.array(self.rng.choice([0, 1, -1, 2**31 - 1, self.size])).astype(view.dtype)

    def use_small_object(self):
        pick, events, queue = self.rng.choice, self.any(_core.Events), self.any(_core.SpikeQueue) or _core.SpikeQueue()
        rows = self.indices(4)
        self.call(
            *pick(
                [
                    (_core.Events, self.size),
                    (_core.Stream, 1, pick([0, 2**64 - 1])),
                    (_core.SpikeQueue,),
                    (_core.Ticker, pick([1e-4, 3e-4]), pick([None, None, np.unique(rows) * 1e-4])),
                    (events.set, np.unique(self.indices())),
                    (events.get,),
                    (queue.set_pending, np.sort(rows), self.indices(4)),
                    (queue.pending,),
                    (self.set_step, pick([0, 5, _core.MAX_STEPS - 1, _core.MAX_STEPS])),
                    (_core.sample_ranges, _core.Stream(), rows, np.full(4, pick([0, 0.3, 1, *ODD_FLOATS])), None),
                    (_core.sample_ranges, _core.Stream(), rows, None, rows // 2),
                ]
            )
        )

    def set_step(self, step):
        ticker = self.any(_core.Ticker)
        ticker.step = step
        return ticker.t

    def use_program(self):
        program = self.program()
        if self.rng.random() < 0.5:
            self.call(program.run, self.elements())
        else:
            self.call(program.evaluate, self.elements(), self.node(program), self.rng.choice(DTYPES))

    def make_operation(self):
        pick, make = self.rng.choice, _core.Operation
        match pick("kernel kernel deliver deliver sum generator refractory count stop callback".split()):
            case "kernel":
                self.call(make.kernel, self.program(), self.elements())
            case "deliver":
                sources, targets = self.filled(pick([np.sort, np.array])(self.indices())), self.filled(self.indices())
                delays = self.filled(self.indices(pick([1, self.size])) * pick([0, 1e-5, 1e-4, pick(ODD_FLOATS)]))
                queue = pick([self.any(_core.SpikeQueue), self.keep(_core.SpikeQueue())])
                self.call(make.deliver, self.program(), queue, self.spikes(), sources, targets, delays, 1e-4, False)
            case "sum":
                program, total = self.program(), pick([self.array(), self.filled(np.zeros(self.size))])
                self.call(make.sum, program, self.node(program), self.filled(self.indices()), total, 0, self.size)
            case "generator":
                steps, indices = np.arange(self.size) % 9, np.arange(self.size)
                self.call(
                    make.spike_generator, self.any(_core.Events), self.any(_core.Ticker), steps, indices, pick([0, 9])
                )
            case "refractory":
                lastspike = pick([self.array(), self.filled(self.indices() * pick([1e-4, *ODD_FLOATS]))])
                awake, times = pick([self.array(), self.filled(self.indices() > 1)]), [1e-4, 3e-4, pick(ODD_FLOATS)]
                self.call(
                    make.refractory_queue,
                    lastspike,
                    awake,
                    self.spikes(),
                    self.any(_core.Ticker),
                    pick(times),
                    pick(times),
                )
            case "count":
                self.call(make.count, self.spikes(), 0.5, self.array())
            case "stop":
                self.call(make.stop_on, self.any(_core.Events))
            case "callback":
                self.call(make.callback, self.callback, pick([None, (self.array(), 3)]))

    def floats(self, length):
        value = self.rng.choice([1.0, 1.0, 1e-4, self.rng.choice(ODD_FLOATS)])
        return self.filled(np.full(length, value)) if self.rng.random() < 0.95 else self.array()

    def make_cable(self):
        pick = self.rng.choice
        compartments, cells = pick([1, 2, 7, 40]), pick([0, 1, 1, 7, 8, 19])
        parents = np.array([self.rng.randrange(k + 1) for k in range(compartments - 1)], int)
        lengths = [compartments, compartments, cells, compartments * cells, compartments * cells]
        self.run_new(self.call(_core.solve_cable, parents, *map(self.floats, lengths)))

    def make_relay(self):
        members = np.unique(self.indices())
        part = self.rng.choice([self.any(_core.Events), self.keep(_core.Events(len(members)))])
        self.run_new(self.call(_core.relay_events, self.spikes(), members, part))

    def make_adaptive_steps(self):
        pick, program = self.rng.choice, _core.Program()
        element, progress = program.element(), tuple(self.floats(self.size) for _ in range(4))
        self.nodes[program] = [element]
        length = program.load(progress[0], element) if progress[0].dtype == "f8" else element
        for _ in range(pick([1, 5, 12])):
            function, *arguments = self.instruction(program)
            made = None if function.__name__ in ("store", "append", "emit") else self.call(function, *arguments)
            self.nodes[program] += [made] if isinstance(made, int) else []
        states = [(self.floats(self.size), *(self.node(program) for _ in range(3))) for _ in range(pick([0, 1, 1, 3]))]

        def adaptive_steps(*arguments):  # without a limit on the steps, a long wait would be the right answer
            names = ("duration", "order", "least_step", "on_failure")
            return _core.adaptive_steps(*arguments[:4], **dict(zip(names, arguments[4:], strict=True)), max_steps=9)

        operation = self.call(adaptive_steps, program, length, states, progress, 1e-3, 5.0, 1e-12, self.callback)
        # Rejected steps of a length that never shrinks have no end, so Ctrl-C must get through. No schedule gets them.
        if operation is not None:
            self.pool[_core.Operation].remove(operation)
            ctrl_c = threading.Timer(2, _thread.interrupt_main)
            with contextlib.suppress(KeyboardInterrupt):
                ctrl_c.start()
                self.call(operation.run_once)
                ctrl_c.cancel()
                ctrl_c.join()

    def connect(self):
        pick, names = self.rng.choice, tuple(self.keep(_core.Array("f8")) for _ in range(3))

        def formula(*usual):
            if self.rng.random() < 0.7:
                return pick(usual) if self.rng.random() > self.oddness else self.odd(1.0)
            program = _core.Program()
            self.nodes[program] = [program.load(name, program.element()) for name in names[: pick([1, 1, 3])]]
            for _ in range(pick([0, 1, 4])):
                arguments = [self.node(program) for _ in range(pick([1, 2, 2, 3]))]
                self.nodes[program].append(program.apply(pick(FUNCTIONS[len(arguments)]), *arguments))
            return program, self.nodes[program][-1]

        rule = types.SimpleNamespace(
            names=names,
            partners=self.size,
            row_condition=formula(1.0),
            bounds=(formula(0.0, 1.0), formula(float(self.size)), formula(1.0, 1.0, 2.0, -1.0)),
            amount=formula(1.0, 0.1, 3.0),
            amount_is_size=self.rng.random() < 0.3,
            **{name: pick([None, formula(1.0, 0.5)]) for name in ("partner", "condition", "chance")},
            condition_reads_partner=pick([False, True]),
            copies=formula(1.0, 1.0, 2.0),
            skips_invalid=pick([False, True]),
            key=self.rng.getrandbits(64),
        )
        ends = self.keep(_core.Array("i4")), pick([self.keep(_core.Array("i4"))] * 9 + [self.array()])

        def connect(*arguments):
            _core.connect(rule, *arguments, Observer())

        self.call(connect, (0, min(self.size, 64)), ends, pick([1, 2]))

    def run_new(self, operation):
        if operation is not None:
            self.call(operation.run_once)

    def use_operation(self):
        if (operation := self.any(_core.Operation)) is not None:
            operation.active = self.rng.random() < 0.9
            self.call(operation.run_once)

    def use_schedule(self):
        pick, schedule = self.rng.choice, self.any(_core.Schedule)
        tickers = list(dict.fromkeys(self.any(_core.Ticker) for _ in range(2)))
        if schedule is None or self.rng.random() < 0.7:
            operations = dict.fromkeys(self.any(_core.Operation) for _ in range(pick([0, 1, 3, 6])))
            placed = [(operation, self.rng.randrange(len(tickers))) for operation in operations]
            schedule = self.call(_core.Schedule, tickers, placed, self.rng.random() < 0.2)
        if schedule is None:
            return

        def run(*arguments):  # a far end is no hang, so the number of steps is never left to chance
            return schedule.run(*arguments, max_steps=12)

        ends = [ticker.step + pick([0, 1, 10]) for ticker in tickers]
        self.call(run, ends, pick([1, 1, 2, 3]), pick([False, True]), pick([None, self.callback]), pick([0.1, 1e-9]))
        self.call(pick([schedule.seconds, schedule.seconds, schedule.stop]))

    def matrix(self):
        if self.pool[_core.Matrix] and self.rng.random() < 0.7:
            return self.any(_core.Matrix)
        pick, make, stream = self.rng.choice, _core.Matrix, self.any(_core.Stream)
        rows, columns = (min(pick([self.size, self.size, 1, 3]), 257) for _ in range(2))
        diagonal = min(rows, columns)
        made = self.call(
            *pick(
                [
                    (make.dense, rows, columns, self.filled(np.full(rows * columns, 1e-4))),
                    (make.sparse, columns, np.arange(rows + 1).clip(0, diagonal), np.arange(diagonal, dtype="i4")),
                    (make.full, rows, columns),
                    (make.random, stream, rows, columns, pick([0.0, 0.1, 1.0])),
                    (make.random_columns, stream, rows, columns, rows // 2),
                ]
            )
        )
        return made or self.keep(make.full(rows, columns))

    def use_matrix(self):
        pick, matrix, other = self.rng.choice, self.matrix(), self.matrix()
        row, column = (self.rng.randrange(length + 1) * pick([0, 1, 1]) for length in matrix.shape)
        values = np.full(matrix.entries, pick([0, 2e-4, pick(ODD_FLOATS)]), float)
        if self.rng.random() < 0.3:
            matrix = self.call(matrix.dynamic, _core.Array("f8"), 2.0) or matrix
            self.call(matrix.replace, pick([other, *[self.call(matrix.without_zeros)] * 3]))
        elif self.rng.random() < 0.3:
            matrix = self.call(matrix.indexed, True, pick([False, True])) or matrix
        self.views.append(matrix.values.view())
        lists = tuple(self.keep(_core.Array(dtype)) for dtype in ("int64", "int32", "int32"))
        delays = pick([None, (other, self.keep(_core.Array("f8")))])
        ring, count = pick([None, self.ring()]), self.keep(_core.Array("u1"))
        result = self.call(
            *pick(
                [
                    (pick([matrix.place, matrix.remove]), row, column),
                    (matrix.line, row, pick([False, True])),
                    (matrix.block, 0, row, 0, column),
                    (pick([matrix.without_zeros, matrix.row_index, matrix.column_index]),),
                    (matrix.write, row, column, other),
                    (matrix.list_entries, self.spikes(), ring, pick([False, True]), lists, count, delays),
                    (matrix.with_values, self.filled(values)),
                    (matrix.indexed, pick([False, True]), pick([False, True])),
                    (pick([matrix.same_entries, matrix.sampled, matrix.first_missing_from, matrix.replace]), other),
                    (matrix.insert, row, column, 1e-4),
                    (matrix.assign, values),
                ]
            )
        )
        if isinstance(result, tuple) and isinstance(result[0], _core.Array):
            self.views += [array.view(False) for array in result]

    def use_draft(self):
        pick = self.rng.choice
        draft = pick([self.any(_core.Draft), None]) or self.call(_core.Draft, self.matrix())
        row, column = (pick([0, 0, 2, self.size // 2]) for _ in range(2))
        if draft is not None:
            changes = [(draft.set, row, column, 1e-4), (draft.set_block, row, column, self.matrix())]
            self.call(*pick([*changes, (draft.get, row, column), (draft.row, row), (draft.matrix,)]))

    def ring(self):
        return self.any(_core.SpikeRing) or self.call(_core.SpikeRing)

    def use_connection(self):
        pick, make, ring = self.rng.choice, _core.Sender, self.ring()
        sums = pick([self.any(_core.SumRing), None]) or self.call(_core.SumRing, self.size) or _core.SumRing(1)
        flags = pick([None, self.filled(self.indices() > 2)])
        receiver = pick([self.array(), self.filled(np.zeros(self.size))]), flags, 0, self.size
        factors = pick([None, None, (self.filled(np.ones(self.size)), 0)])
        waits, neurons = np.sort(self.indices(4).astype("i8") % 9), self.indices(4).astype("i8")
        matrix = self.matrix()
        self.call(sums.reset, 10, waits, neurons, np.ones(4))
        sender = self.call(
            *pick(
                [
                    (make.direct, matrix, receiver, factors),
                    (make.identity, self.filled(np.ones(1)), receiver, factors),
                    (make.delayed, matrix, pick([matrix, self.matrix()]), sums, 1e-3, 1e-4, False, factors),
                ]
            )
        )
        choices = [(ring.set_delay, pick([0, 1, 5])), (ring.advance, neurons), (ring.due_after, pick([0, 1, 5]))]
        choices += [(ring.set_pending, waits, neurons), (ring.pending,), (sums.pending,), (sums.operation, receiver)]
        if (sender := pick([sender, self.any(make)])) is not None:
            choices += [(sender.send, neurons), (sender.operation, self.spikes(), pick([None, ring]))] * 4
        self.call(*pick(choices))

    def copy_object(self):
        kinds = [_core.Array, _core.Events, _core.Stream, _core.SpikeQueue, _core.SpikeRing, _core.SumRing]
        original = self.any(self.rng.choice(kinds))
        if original is None:
            return

        def duplicate():
            return pickle.loads(pickle.dumps(original)) if self.rng.random() < 0.5 else copy.deepcopy(original)

        self.call(duplicate)
        make, arguments, *state = self.call(original.__reduce_ex__, 2) or (duplicate, ())
        if (made := self.call(make, *arguments)) is not None and state and state[0] is not None:
            self.call(made.__setstate__, state[0])

    def drop_object(self):
        if objects := self.rng.choice([[], *self.pool.values()]):
            objects.pop(self.rng.randrange(len(objects)))

    def act(self):
        actions = [self.use_array, self.use_small_object, self.make_operation, self.use_schedule] * 2
        actions += [self.use_old_view, self.use_program, self.use_operation, self.copy_object, self.drop_object]
        actions += [self.use_matrix, self.use_matrix, self.use_draft, self.use_connection, self.use_connection]
        actions.append(self.rng.choice([self.make_cable, self.make_relay, self.make_adaptive_steps, self.connect]))
        try:
            self.rng.choice(actions)()
        except REFUSALS:  # from a call that only prepares arguments
            pass

    def play(self):
        self.keep(_core.Stream())
        for _ in range(CALLS):
            self.act()
        for view in self.views:
            view.sum()  # touches every page of a view that may have outlived its array


def work(first, last, seconds, verbose):
    """Play episodes in this process, and say how far it got before each, in case it dies."""
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (3 << 30, 3 << 30))
    warnings.simplefilter("ignore")
    faulthandler.enable()
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background jobs ignore it
    accepted, end = set(), time.monotonic() + seconds
    for seed in range(first, last):
        if time.monotonic() > end:
            break
        print("episode", seed, flush=True)
        faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
        episode = Episode(seed, verbose)
        episode.play()
        for failure in episode.failures:
            print("failure", failure, flush=True)
        for name in episode.accepted.keys() - accepted:
            accepted.add(name)
            print("accepted", name, flush=True)
    faulthandler.cancel_dump_traceback_later()


def fuzz(first, last, seconds):
    """The first episode of each distinct failure, the calls that succeeded at least once, and the episodes played."""
    failures, accepted, seed, end = {}, set(), first - 1, time.monotonic() + seconds
    while seed + 1 < last and (left := end - time.monotonic()) > 0:
        command = [sys.executable, __file__, "--worker", f"--first={seed + 1}", f"--last={last}", f"--seconds={left}"]
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONIOENCODING": "utf-8:replace"}
        child = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace", env=environment)
        assert "episode" in child.stdout or not child.returncode, child.stderr
        for kind, _, rest in (line.partition(" ") for line in child.stdout.splitlines()):
            if kind == "episode":
                seed = int(rest)
            elif kind == "failure":
                failures.setdefault(rest, seed)
            else:
                accepted.add(rest)
        if not child.returncode:
            break
        failures.setdefault(f"died with status {child.returncode}: {child.stderr[-600:]}", seed)
    return failures, accepted, seed + 1 - first


def test_arbitrary_calls_never_panic_abort_or_hang():
    failures, accepted, played = fuzz(0, 60, seconds=600)
    assert failures == {}
    assert played == 60
    # A driver whose calls were all refused would prove nothing.
    kinds = [_core.Array, _core.Events, _core.SpikeQueue, _core.Program, _core.Operation]
    for kind in [*kinds, _core.Matrix, _core.Draft, _core.SpikeRing, _core.SumRing, _core.Sender]:
        methods = {f"{kind.__name__}.{name}" for name in dir(kind) if name[0] != "_" and callable(getattr(kind, name))}
        assert methods - accepted <= {"Program.element"}
    functions = {"sample_ranges", "solve_cable", "relay_events", "adaptive_steps", "connect", "run"}
    assert functions <= {name.rpartition("<locals>.")[2] for name in accepted}


def test_a_matrix_whose_values_were_cut_refuses_to_be_read():
    matrix = _core.Matrix.full(2, 2)
    matrix.values.assign([1.0, 2.0])
    with pytest.raises(IndexError):
        _core.Draft(matrix).row(1)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--first", type=int, default=0, help="the seed of the first episode")
    parser.add_argument("--last", type=int, default=10**9)
    parser.add_argument("--replay", type=int, metavar="SEED")
    parser.add_argument("--worker", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.replay is not None:
        work(options.replay, options.replay + 1, options.seconds, verbose=True)
    elif options.worker:
        work(options.first, options.last, options.seconds, verbose=False)
    else:
        failures, _, played = fuzz(options.first, options.last, options.seconds)
        for failure, seed in failures.items():
            print(f"episode {seed}: {failure}")
        print(f"{played} episodes of {CALLS} actions, {len(failures)} distinct failures")
        sys.exit(bool(failures))
