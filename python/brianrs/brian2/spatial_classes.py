"""Neurons with compartments, with the inner names of Brian's that packages build on."""

from brianrs.brian2.flat_morphology import FlatMorphology
from brianrs.brian2.group_classes import NeuronGroup, Subgroup
from brianrs.brian2.stand_in import StandIn
from brianrs.morphology import Cylinder, Morphology, Section, Soma
from brianrs.morphology.children import Children
from brianrs.morphology.compartments import SubMorphology
from brianrs.morphology.tree import Topology
from brianrs.spatial import neuron, places
from brianrs.spatial.cable import SpatialStateUpdater


class SpatialSubgroup(places.SpatialSubgroup, Subgroup, metaclass=StandIn, core=places.SpatialSubgroup):
    pass


class SpatialNeuron(neuron.SpatialNeuron, NeuronGroup, metaclass=StandIn, core=neuron.SpatialNeuron):
    _range_class = SpatialSubgroup


PUBLIC = {kind.__name__: kind for kind in (Cylinder, Morphology, Section, Soma, SpatialNeuron)}
INNER = {
    kind.__name__: kind
    for kind in (Children, FlatMorphology, SpatialStateUpdater, SpatialSubgroup, SubMorphology, Topology)
}
