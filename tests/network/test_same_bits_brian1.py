"""However a network of `brianrs.brian1` is run, it ends with the same bits."""

import copy
import pickle

import pytest


def ran(zoo, threads=1, pieces=1, **options):
    net = zoo.build_brian1(**options)
    for _ in range(pieces):
        net.run(0.02 / pieces, threads)
    return zoo.bits_of_brian1(net)


def test_every_part_of_the_zoo_is_busy(zoo):
    before, after = zoo.bits_of_brian1(zoo.build_brian1()), ran(zoo)
    assert len({key.split(".")[0] for key in zoo.differences(before, after)}) >= 25
    assert zoo.differences(after, ran(zoo, seeded=6))


@pytest.mark.parametrize("size, callbacks", [(70, True), (300, False)])
def test_on_any_number_of_threads_and_without_fast_paths(zoo, configure, size, callbacks):
    alone = ran(zoo, size=size, callbacks=callbacks)
    for general, threads in [(False, 2), (False, 3), (True, 2)]:
        configure(general=general, force_sharing=True)
        assert zoo.differences(alone, ran(zoo, threads, size=size, callbacks=callbacks)) == []


def test_in_single_steps(zoo):
    assert zoo.differences(ran(zoo), ran(zoo, pieces=200)) == []


@pytest.mark.parametrize("first_part", [0, 0.01])
@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda net: pickle.loads(pickle.dumps(net))])
def test_in_a_copy_and_its_original(zoo, duplicate, first_part):
    whole, net = ran(zoo), zoo.build_brian1()
    if first_part:
        net.run(first_part)
    for each in (duplicate(net), net):
        each.run(0.02 - first_part)
        assert zoo.differences(whole, zoo.bits_of_brian1(each)) == []
