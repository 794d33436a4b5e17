//! The one choice that the cable equation has.

use crate::Result;
use crate::ops::cable::{Cable, CableArrays};
use crate::options::Options;

pub fn cable(parents: &[u32], arrays: CableArrays, options: Options) -> Result<Cable> {
    Cable::new(parents, arrays, options.isa, !options.general)
}
