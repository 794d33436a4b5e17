//! Finds how many elements of a block can act at once, as if one after another.

use super::tape::Contest;
use super::{Elements, Subscript};
use crate::simd::{Inputs, Register};

/// Indices that differ by a multiple of this look alike, which can only make a block shorter.
const MARKS: usize = 1 << 13;

/// Remembers in which block each index was last stored to.
#[derive(Default)]
pub struct Conflicts {
    marks: Vec<u16>,
    block: u16,
}

impl Conflicts {
    /// The length, at least 1, of the start of the block in which no element uses what an earlier one stores.
    pub fn independent(&mut self, contests: &[Contest], elements: Elements, inputs: Inputs) -> usize {
        let mut len = elements.len();
        for contest in contests {
            self.block = self.block.wrapping_add(1);
            if self.marks.is_empty() || self.block == 0 {
                (self.marks, self.block) = (vec![0; MARKS], 1);
            }
            let (marks, block) = (&mut self.marks[..MARKS], self.block);
            let mark = |place: Subscript<Register>, lane: usize| match place {
                Subscript::Own(offset) => elements.at(lane).wrapping_add(offset as usize) % MARKS,
                Subscript::Listed(index, offset) => {
                    (i64::from(inputs.indices(index)[lane].get()) + offset) as usize % MARKS
                }
            };
            let conflict = if let [Subscript::Listed(index, _)] = contest.used[..] {
                let mut indices = inputs.indices(index)[..len].iter();
                indices.position(|index| std::mem::replace(&mut marks[index.get() as usize % MARKS], block) == block)
            } else {
                (0..len).find(|&lane| {
                    let taken = contest.used.iter().any(|&place| marks[mark(place, lane)] == block);
                    contest.stored.iter().for_each(|&place| marks[mark(place, lane)] = block);
                    taken
                })
            };
            len = conflict.unwrap_or(len);
        }
        len
    }
}
