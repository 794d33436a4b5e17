"""Random reads and writes of variables, held to a model in plain NumPy.

The model keeps an array for each stored variable, and knows for each name of each group the places that it means.
After every step all arrays are compared, so a write that strays is seen. `BRIANRS_TEST_ROUNDS` multiplies the steps.
"""

import operator
import os
import random
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pytest
from brianrs import (
    DimensionMismatchError,
    Network,
    NetworkOperation,
    NeuronGroup,
    Synapses,
    brian1,
    linked_var,
    ms,
    second,
    volt,
)

ROUNDS = int(os.environ.get("BRIANRS_TEST_ROUNDS", "1"))
LARGE = 70_000  # from 65,536 values on, one number for all is not written out
ALL = slice(None)
DTYPES = {"v": float, "x": float, "single": np.float32, "n": np.int32, "wide": np.int64, "flag": bool}
DTYPES_BY_NAME = {"single": np.float32, "wide": np.int64}
MODEL = "v : volt\nx : 1\nsingle : 1\nn : integer\nwide : integer\nflag : boolean\ns : volt (shared)\n"
CHANGES = [operator.iadd, operator.isub, operator.imul, operator.itruediv, operator.ifloordiv, operator.imod]


@dataclass
class Name:
    values: np.ndarray
    places: Any  # None for a shared variable
    unit: Any = 1
    repeats: bool = False  # several elements mean one place, so the order of writes would matter


@dataclass
class Seen:
    """A group, with what its names, its `i`, and its own kinds of index should mean."""

    group: Any
    names: dict[str, Name]
    i: np.ndarray
    indices: list = field(default_factory=list)


def own(size, dtypes=DTYPES, suffix=""):
    units = {"v": volt, "delay": second}
    return {n + suffix: Name(np.zeros(size, kind), np.arange(size), units.get(n, 1)) for n, kind in dtypes.items()}


def through(names, elements, suffix=""):
    repeats = len(np.unique(elements)) < len(elements)
    return {
        name + suffix: Name(n.values, None if n.places is None else n.places[elements], n.unit, n.repeats or repeats)
        for name, n in names.items()
    }


def part(seen, start, stop):
    inner = Seen(seen.group[start:stop], through(seen.names, np.arange(start, stop)), np.arange(stop - start))
    seen.indices.append((inner.group, np.arange(start, stop)))
    return inner


def with_parts(whole):
    size = len(whole.i)
    low, high = size // 3, size - size // 3
    ranges = [(0, high), (low, high), (low, size), (0, size), (0, 1), (size - 1, size)]
    parts = [part(whole, *each) for each in ranges]
    for outer in parts[:3]:
        parts += [part(outer, 0, (len(outer.i) + 1) // 2), part(outer, len(outer.i) // 2, len(outer.i))]
    return [whole, *parts]


def neurons(size, rng):
    """The groups to act on, and the stored variables to compare."""
    links = "near : 1 (linked)\nfar : 1 (linked)\npicked : 1 (linked)"
    cells = NeuronGroup(size, MODEL + links, dtype=DTYPES_BY_NAME, threshold="False")
    other = NeuronGroup(size + 2, "x : 1")
    names, outside = own(size) | {"s": Name(np.zeros(()), None, volt)}, own(size + 2, {"x": float})
    stored = [(cells, dict(names)), (other, outside)]
    picks = np.random.default_rng(rng.getrandbits(32)).permutation(size + 2)[:size]
    cells.near, cells.far = linked_var(other[:size], "x"), linked_var(other[2:], "x")
    cells.picked = linked_var(other, "x", index=picks)
    for name, places in {"near": np.arange(size), "far": np.arange(size) + 2, "picked": picks}.items():
        names[name] = Name(outside["x"].values, places)
    return with_parts(Seen(cells, names, np.arange(size))), stored


def synapses(size, rng):
    groups, stored = neurons(min(size, 300), rng)
    made = []
    for source, target in [(groups[1], groups[3]), (groups[2], groups[1]), rng.choices(groups, k=2)]:
        draw = np.random.default_rng(rng.getrandbits(32))
        i, j = draw.integers(len(source.i), size=size), draw.integers(len(target.i), size=size)
        model = "".join(line.replace(" :", "w :") + "\n" for line in MODEL.splitlines())
        dtypes = {name + "w": kind for name, kind in DTYPES_BY_NAME.items()}
        group = Synapses(source.group, target.group, model, "xw += 0", dtype=dtypes, multisynaptic_index="k")
        group.connect(i=i, j=j)
        counts, k = {}, np.zeros(size, int)
        for place, pair in enumerate(zip(i.tolist(), j.tolist(), strict=True)):
            k[place] = counts[pair] = counts.get(pair, -1) + 1
        names = own(size, suffix="w") | own(size, {"delay": float}) | {"sw": Name(np.zeros(()), None, volt)}
        stored.append((group, dict(names)))
        for name in ("v", "n", "far"):
            names |= through({name: source.names[name]}, i, "_pre") | through({name: target.names[name]}, j, "_post")
        a, b, half = int(i[0]), int(j[-1]), (len(target.i) + 1) // 2
        chosen = [
            ((a, ALL), i == a),
            ((ALL, b), j == b),
            ((a, b), (i == a) & (j == b)),
            ((ALL, ALL), i >= 0),
            (([a, 0], slice(b, None)), np.isin(i, [a, 0]) & (j >= b)),
            ((ALL, ALL, 1), k == 1),
            ((a, ALL, 0), (i == a) & (k == 0)),
            ((source.group, target.group[:half]), j < half),
            ((ALL, target.group[half - 1 :]), j >= half - 1),
            (group[a, :], i == a),
            (f"j == {b}", j == b),
        ]
        made.append(Seen(group, names, i, [(index, np.flatnonzero(mask)) for index, mask in chosen]))
        made.append(Seen(group.pre, {"delay": names["delay"], "xw": names["xw"]}, i, made[-1].indices))
    return made, stored


def any_index(seen, rng, with_text=True):
    """An index, and the elements that it means."""
    size = len(seen.i)
    everything, few = np.arange(size), rng.sample(range(size), min(size, rng.randrange(4)))

    def bound():
        return rng.choice([None, 0, 1, size, rng.randint(-size - 2, size + 2)])

    choices = [
        rng.choice([int, np.int64, np.int32])(rng.randrange(-size, size)),
        rng.choice([0, -1, size - 1, -size]),
        ALL,
        slice(bound(), bound()),
        slice(bound(), bound(), rng.choice([1, 2, -1, -3])),
        [each - size * rng.randrange(2) for each in few],
        np.array(few, rng.choice([np.int32, np.uint32, np.int64])),
        everything % 3 == rng.randrange(3),
    ]
    if with_text and rng.random() < 0.35:
        return rng.choice([("i % 2 == 0", np.flatnonzero(seen.i % 2 == 0)), ("True", everything), *seen.indices])
    index = rng.choice(choices)
    return index, everything[index]


def any_numbers(shape, dtype, rng):
    """Numbers in some form that users write, and the same as an array."""
    kind = np.dtype(dtype).kind
    values = np.random.default_rng(rng.getrandbits(32)).integers(1, 300, shape if rng.random() < 0.4 else ())
    values = np.asarray(values % 2 == 0 if kind == "b" else values if kind == "i" else values / 1024)
    if values.ndim:
        return rng.choice([values, values[::-1].copy()[::-1], values.tolist() if len(values) < 10 else values]), values
    if rng.random() < 0.2:
        return 0, np.zeros((), dtype)
    return rng.choice([values.item(), values.item(), values[()], values, *[values.reshape(1)] * bool(shape)]), values


def same(got, expected, unit=1):
    assert np.shape(got) == np.shape(expected) and np.array_equal(np.asarray(got), expected)
    assert getattr(got, "dim", None) is getattr(unit, "dim", None)


def step(groups, rng, is_running):
    seen = rng.choice(groups)
    group, size = seen.group, len(seen.i)
    name = rng.choice([each for each in seen.names if not (is_running and each == "delay")])
    meant = seen.names[name]
    attribute, unit = rng.choice([(name, meant.unit), (name + "_", 1)])
    values, dtype = meant.values, meant.values.dtype
    index, elements = (ALL, None) if meant.places is None or rng.random() < 0.35 else any_index(seen, rng)
    is_all, is_text = index is ALL, isinstance(index, str)
    places = () if meant.places is None else meant.places if is_all else meant.places[elements]
    shape = () if meant.places is None else np.shape(places)
    action = rng.choice(["read", "numbers", "numbers", "text", "view", "change", "wrong"])
    yield f"{action} {group!r}.{attribute}[{index!r}]"

    def with_unit(numbers):
        return numbers if unit is not meant.unit or isinstance(unit, int) else numbers * unit

    def assign(value):
        way = rng.randrange(4) if is_all else 0
        if way == 0:
            getattr(group, attribute)[index] = value
        elif way == 1:
            group.set_states({name: value}, units=attribute == name)
        else:
            setattr(group, attribute, value)

    if action == "read":
        same(getattr(group, attribute)[index], values[places], unit)
        assert np.asarray(getattr(group, attribute)[index]).dtype == dtype
        if is_all:
            same(group.get_states([name], units=attribute == name)[name], values[places], unit)
    elif action == "numbers":
        given, numbers = any_numbers(() if is_text or meant.repeats else shape, dtype, rng)
        assign(with_unit(given))
        values[places] = numbers
    elif action == "text" and meant.places is not None and not meant.repeats:
        scale = "" if isinstance(meant.unit, int) else f" * {meant.unit.name}"
        i = seen.i if is_all else seen.i[elements]
        assign("i % 3 == 0" if dtype.kind == "b" else f"{name} + ((i + N) % 4){scale}")
        values[places] = i % 3 == 0 if dtype.kind == "b" else values[places].astype(float) + (i + size) % 4
    elif action == "view" and is_all and shape and not meant.repeats:
        donor = rng.choice([each for each in groups if len(each.i) == size and name in each.names])
        view, new = getattr(donor.group, attribute), donor.names[name].values[donor.names[name].places]
        order = rng.choice([None, ALL, slice(None, None, -1)])
        assign(view if order is None else view[order])
        values[places] = new if order is None else new[order]
    elif action == "change" and dtype.kind != "b" and not (meant.repeats or is_text):
        change = rng.choice(CHANGES[:1] if name == "delay" else CHANGES[:3] if dtype.kind == "i" else CHANGES)
        number = rng.choice([1, 2] if dtype.kind == "i" else [0.5, 2.0])
        operand = with_unit(number) if change in (operator.iadd, operator.isub, operator.imod) else number
        if change is operator.ifloordiv and not isinstance(unit, int):
            return
        if is_all and rng.random() < 0.7:
            setattr(group, attribute, change(getattr(group, attribute), operand))
        else:
            getattr(group, attribute)[index] = change(getattr(group, attribute)[index], operand)
        values[places] = change(values[places].copy(), number)
    elif action == "wrong" and meant.places is not None:
        view, outside = getattr(group, attribute), rng.choice([size, -size - 1, np.int64(size), [0, size]])
        with pytest.raises(IndexError):
            view[outside]
        with pytest.raises(IndexError):
            view[outside] = with_unit(1)
        with pytest.raises(ValueError):
            setattr(group, attribute, with_unit(np.ones(size + 1)))
        with pytest.raises(DimensionMismatchError):
            getattr(group, name)[index] = 1 * volt * second


def compare(stored, rng, context):
    for group, names in stored:
        for name, meant in names.items():
            # A look writes out a number that stands for all, so large arrays often go without one.
            if meant.values.size < LARGE or rng is None or rng.random() < 0.1:
                assert np.array_equal(group.state(name, False).get_item(ALL), meant.values), (name, context[-5:])


@pytest.mark.parametrize("size", [1, 2, 9, LARGE])
@pytest.mark.parametrize("build", [neurons, synapses])
def test_variables_behave_like_arrays(build, size):
    for seed in range(ROUNDS * (1 if size == LARGE else 2)):
        play(*build(size, rng := random.Random(seed)), rng, 4 if size == LARGE else 12)


def play(groups, stored, rng, steps):
    done = []

    def act(is_running):
        for _ in range(steps):
            done.extend(step(groups, rng, is_running))
            compare(stored, rng, done)

    network = Network([group for group, _ in stored], NetworkOperation(lambda: act(True)))
    for _ in range(5):
        act(False)
        act(False)
        network.run(0.1 * ms)
    compare(stored, None, done)


@pytest.mark.parametrize("size", [1, 2, 9, LARGE])
def test_variables_of_brian_1_behave_like_arrays(size):
    rng = random.Random(size)
    cells = brian1.NeuronGroup(size, "v : volt\nx : 1\nalias = x\ntwice = 2*x : 1")
    names = own(size, {"v": float, "x": float})
    groups = with_parts(Seen(cells, names | {"alias": names["x"]}, np.arange(size)))

    def act():
        for _ in range(ROUNDS * (10 if size == LARGE else 60)):
            seen, name = rng.choice(groups), rng.choice(["v", "x", "alias"])
            group, meant, attribute = seen.group, seen.names[name], name + rng.choice(["", "_"])
            index, elements = (ALL, ALL) if rng.random() < 0.4 else any_index(seen, rng, with_text=False)
            places = meant.places[elements]
            given, numbers = any_numbers(np.shape(places), float, rng)
            view = rng.choice([getattr(group, attribute), group.state(name), group._S[group.get_var_index(name)]])
            if index is ALL and rng.random() < 0.5:
                setattr(group, attribute, operator.iadd(view, given))
                numbers = meant.values[places] + numbers
            elif index is ALL:
                setattr(group, attribute, given)
            else:
                view[index] = given
            meant.values[places] = numbers
            same(getattr(group, attribute)[index], meant.values[places])
            same(group.twice, 2 * names["x"].values[seen.names["x"].places])
            same(np.array([cells.v, cells.x]), [names["v"].values, names["x"].values])

    network = brian1.Network(cells, brian1.NetworkOperation(act))
    for _ in range(2):
        act()
        network.run(0.1 * brian1.ms)
