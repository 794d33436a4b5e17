//! Whole rows added to a variable: those of a dense matrix, and of a ring of sums.

use super::isa::{Isa, Vectorised};
use crate::storage::Shared;

/// `values[k] += row[k] * factor`, wherever `open` is missing or true. With `clear`, the row is zero afterwards.
pub struct AddRow<'a> {
    pub values: &'a [Shared<f64>],
    pub open: Option<&'a [Shared<bool>]>,
    pub row: &'a [Shared<f64>],
    pub factor: f64,
    pub clear: bool,
}

impl AddRow<'_> {
    /// Panics unless all have one length.
    pub fn on(self, isa: Isa) {
        let len = self.values.len();
        assert!(self.row.len() == len && self.open.is_none_or(|open| open.len() == len));
        isa.run(Checked(self));
    }
}

struct Checked<'a>(AddRow<'a>);

impl Vectorised for Checked<'_> {
    type Output = ();

    #[inline(always)]
    fn run<const FMA: bool>(self) {
        let AddRow { values, open, row, factor, clear } = self.0;
        // The compiler does not vectorise atomics, so these loops go through plain pointers.
        let (to, from) = (values.as_ptr().cast::<f64>().cast_mut(), row.as_ptr().cast::<f64>().cast_mut());
        // SAFETY: `on` checked that every index is inside all three. The cells allow writes through a shared
        // reference and accept any bits, and each thread of a run is given elements of its own.
        unsafe {
            match open.map(|open| open.as_ptr().cast::<u8>()) {
                None => (0..values.len()).for_each(|k| *to.add(k) += *from.add(k) * factor),
                Some(open) => (0..values.len()).for_each(|k| {
                    let (old, amount) = (*to.add(k), *from.add(k) * factor);
                    *to.add(k) = if *open.add(k) != 0 { old + amount } else { old };
                }),
            }
            if clear {
                from.write_bytes(0, row.len());
            }
        }
    }
}
