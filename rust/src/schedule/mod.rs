//! Clocks on integer steps, and which of them is next.

mod calendar;
mod ticker;

pub use calendar::Calendar;
pub use ticker::Ticker;
