//! The one choice that a `Connection` has.

use crate::Result;
use crate::ops::connection::{Route, Sender};
use crate::options::Options;
use crate::storage::Array;

pub fn sender(mut route: impl Route + 'static, modulation: Option<(Array, usize)>, options: Options) -> Result<Sender> {
    if !options.general {
        route.skip_equal_weights();
    }
    Sender::new(route, modulation)
}
