"""Groups of neurons, and access to their variables."""

from brianrs.groups.group import Group
from brianrs.groups.links import linked_var
from brianrs.groups.neurons import NeuronGroup
from brianrs.groups.population import Subgroup
from brianrs.groups.runner import CodeRunner

__all__ = ["CodeRunner", "Group", "NeuronGroup", "Subgroup", "linked_var"]
