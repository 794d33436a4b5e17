"""Brian 1's ready-made neurons, synapses, currents and random processes."""
