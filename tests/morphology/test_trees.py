"""Trees of sections: names, measures, indices, copies, coordinates and resampling."""

import copy
import pickle

import numpy as np
import pytest
from brianrs import Cylinder, DimensionMismatchError, Morphology, Section, Soma, ms, seed, um
from numpy.testing import assert_allclose, assert_array_equal


def cell():
    soma = Soma(20 * um)
    soma.axon = Cylinder(1 * um, 10, 100 * um, type="axon")
    soma.dend = Section([4, 3, 1] * um, 2, [30, 50] * um)
    soma.dend.L = Cylinder(1 * um, 3, 30 * um)
    soma.dend.R = Cylinder(1 * um, 4, 60 * um)
    return soma


def sections(root):
    found = [root]
    for section in found:
        found += section.children
    return found


def resistance(section):
    return float(np.sum(1 / section.r_length_1 + 1 / section.r_length_2))


def test_a_cone_has_the_measures_of_geometry():
    cone = Section([8, 2] * um, length=[4] * um)
    assert_allclose(cone.area / um**2, np.pi * (4 + 1) * 5)
    assert_allclose(cone.volume / um**3, np.pi * 4 / 3 * (16 + 4 + 1))
    radii = np.linspace(4, 1, 200_001)
    assert_allclose(resistance(cone) * 1e-6, np.trapezoid(1 / (np.pi * radii**2), dx=4 / 200_000))


def test_indices_follow_the_tree_as_it_changes():
    soma = cell()
    assert_array_equal(soma.dend.R.indices[:], [16, 17, 18, 19])
    assert_allclose(soma.dend.R.distance / um, [87.5, 102.5, 117.5, 132.5])
    axon = soma.axon
    del soma.axon
    assert_array_equal(soma.dend.R.indices[:], [6, 7, 8, 9])
    assert axon.parent is None and axon.indices[0] == 0
    soma.dend.L1 = axon
    assert soma["1L1"] is axon and axon.indices[0] == 6 and soma.dend.R.indices[-1] == 19


@pytest.mark.parametrize(
    ("index", "expected"),
    [
        (30 * um, [4]),
        (100 * um, [10]),
        (slice(30 * um, 50 * um), [4, 5]),
        (slice(29 * um, 51 * um), [3, 4, 5, 6]),
        (slice(95 * um, 500 * um), [10]),
        (slice(50 * um, 30 * um), []),
        (slice(-2, None), [9, 10]),
    ],
)
def test_a_distance_chooses_within_its_section(index, expected, logged):
    assert cell().axon[index].indices[:].tolist() == expected
    assert bool(logged) == (isinstance(index, slice) and expected == [10])


def test_a_section_attached_twice_leaves_both_trees_whole():
    first, second = cell(), Soma(10 * um)
    second.dend = dend = first.dend
    assert (first.total_compartments, second.total_compartments) == (20, 10)
    assert dend.parent is second and first.dend.parent is first and first.dend.R.indices[0] == 16
    with pytest.raises(ValueError, match="below it"):
        second.dend.L.loop = second
    with pytest.raises(AttributeError, match="already"):
        second.dend = Soma(1 * um)
    assert second.total_compartments == 10


@pytest.mark.parametrize(
    ("make", "error"),
    [
        (lambda: Soma(), TypeError),
        (lambda: Soma(3 * ms), DimensionMismatchError),
        (lambda: Soma(-3 * um), ValueError),
        (lambda: Cylinder(1 * um, length=np.nan * um), ValueError),
        (lambda: Cylinder(1 * um, 2.5, 10 * um), TypeError),
        (lambda: Morphology(3), TypeError),
        (lambda: cell().axon[-11], IndexError),
        (lambda: cell().resample(0 * um), ValueError),
        (lambda: cell().resample(1e-12 * um), ValueError),
        (lambda: cell().resample(10), DimensionMismatchError),
        (lambda: cell().generate_coordinates(-1), ValueError),
    ],
)
def test_bad_arguments_are_refused(make, error):
    with pytest.raises(error):
        make()


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))])
def test_a_deep_tree_is_copied_with_its_places(clone):
    root = tip = Soma(10 * um)
    for _ in range(3000):
        tip.next = Cylinder(1 * um, 2, 10 * um)
        tip = tip.next
    place, twin = clone((tip[1], root))
    assert twin.total_compartments == 6001 and twin is not root
    assert place.indices[0] == 6000 and place._section is sections(twin)[-1]
    assert_allclose(place.distance / um, 29_997.5)


def test_generated_coordinates_keep_the_lengths_and_follow_the_seed():
    seed(3)
    one = cell().generate_coordinates(30, 10)
    seed(3)
    assert_array_equal(one.dend.R.x, cell().generate_coordinates(30, 10).dend.R.x)
    for section in sections(one)[1:]:
        assert_allclose(np.linalg.norm(np.diff(section.coordinates_, axis=0), axis=1), section.length / um * 1e-6)
    assert_allclose(one.dend.L.coordinates_[0], one.dend.coordinates_[-1])
    assert_allclose(np.linalg.norm(one.axon.coordinates_[0]), 10e-6)
    assert_allclose(Cylinder(1 * um, 2, 10 * um).generate_coordinates().y / um, [-2.5, -7.5])


@pytest.mark.parametrize("longest", [0.7, 10, 1000])
def test_resampling_keeps_area_volume_and_resistance(longest):
    random = np.random.default_rng(1)
    old = cell()
    x, y, z = random.normal(1, 1, (3, 201)).cumsum(axis=1) * um
    old.axon.collateral = Section(random.uniform(0.2, 3, 201) * um, 200, x=x, y=y, z=z)
    new = old.resample(longest * um)
    assert new.axon.collateral.parent is new.axon and isinstance(new.axon, Cylinder) and new.axon.type == "axon"
    for before, after in zip(sections(old)[1:], sections(new)[1:], strict=True):
        assert after.n == np.ceil(np.round(np.sum(before.length / um) / longest, 9))
        for measure in ("area", "volume", "length"):
            assert_allclose(float(getattr(after, measure).sum()), float(getattr(before, measure).sum()))
        assert_allclose(resistance(after), resistance(before))
    assert_allclose(new.axon.collateral.coordinates_[[0, -1]], old.axon.collateral.coordinates_[[0, -1]])
    assert_allclose(
        new.resample(5 * um).axon.collateral.area / um**2, old.resample(5 * um).axon.collateral.area / um**2
    )


def test_a_resampled_cone_is_that_cone_in_parts():
    parts = Section([4, 0] * um, x=[0, 40] * um).resample(10 * um)
    expected = Section([4, 3, 2, 1, 0] * um, 4, x=[0, 10, 20, 30, 40] * um)
    for measure in "start_diameter diameter end_diameter area volume r_length_1 r_length_2 x distance".split():
        assert_allclose(np.asarray(getattr(parts, measure)), np.asarray(getattr(expected, measure)), err_msg=measure)


def test_a_soma_within_a_tree_has_the_distance_of_the_compartment_before_it():
    stem = Cylinder(diameter=1 * um, length=40 * um, n=2)
    stem.body = Soma(10 * um)
    stem.body.twin = Soma(5 * um)
    stem.body.tip = Cylinder(diameter=1 * um, length=10 * um)
    distances = [part.distance[0] / um for part in (stem.body, stem.body.twin, stem.body.tip)]
    assert_allclose(distances, [30, 30, 45])
