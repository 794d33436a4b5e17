"""`FlatMorphology` with Brian's tables of the tree, from which brian2tools draws dendrograms."""

import numpy as np

from brianrs.morphology import flat
from brianrs.morphology.tree import Morphology


class FlatMorphology(flat.FlatMorphology):
    """A morphology as arrays. In the tables that begin with `morph_`, sections count from 1 and 0 is the root's parent.

    `morph_parent_i` is each section's parent, and `morph_idxchild` its place among that parent's children.
    `morph_children` has a row of equal length for each parent, of which `morph_children_num` entries are children.
    """

    def __init__(self, morphology: Morphology) -> None:
        super().__init__(morphology)
        self.morph_parent_i = np.array(self._parents, np.int32) + 1
        self.morph_idxchild = np.zeros(self.sections, np.int32)
        self.morph_children_num = np.zeros(self.sections + 1, int)
        for section, parent in enumerate(self.morph_parent_i):
            self.morph_idxchild[section] = self.morph_children_num[parent]
            self.morph_children_num[parent] += 1
        children = np.zeros((self.sections + 1, self.morph_children_num.max()), np.int32)
        children[self.morph_parent_i, self.morph_idxchild] = np.arange(1, self.sections + 1)
        self.morph_children = children.ravel()
