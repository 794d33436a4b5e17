from brian import *
import pickle
# What Brian 1 wrote for [3*mV].
data = "(lp0\ncbrian.fundamentalunits\nquantity_with_dimensions\np1\n(F0.003\nccopy_reg\n_reconstructor\np2\n(cbrian.fundamentalunits\nDimension\np3\nc__builtin__\nobject\np4\nNtp5\nRp6\n(lp7\nI2\naI1\naI-3\naI-1\naI0\naI0\naI0\nabtp8\nRp9\na."
print pickle.loads(data)[0] + 1 * mV, pickle.loads(pickle.dumps(2 * ms))
