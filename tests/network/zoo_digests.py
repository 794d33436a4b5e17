"""Prints a digest of each array of the zoo after a run, so that two machines can be compared."""

import hashlib

import zoo
from brianrs import ms

for size in (70, 700):
    network = zoo.build(size)
    network.run(20 * ms)
    for name, (shape, data) in sorted(zoo.bits(network).items()):
        print(size, name, shape, hashlib.sha256(data).hexdigest()[:16])
