from brian import *
from brian.tools import particle_swarm
from brian.utils.dynamicarray import DynamicArray
from brian.experimental import connectionmonitor
from brian.experimental.stochasticconnection import *
print connectionmonitor.ConnectionMonitor.__name__
