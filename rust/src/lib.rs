//! The engine of brianrs: storage, expressions, spike delivery and the run loop. It knows no Python.

#![deny(unsafe_code)]

pub mod error;
pub mod events;
pub mod limits;
pub mod ops;
pub mod options;
pub mod run;
#[allow(unsafe_code)]
pub mod simd;
#[allow(unsafe_code)]
pub mod storage;

pub use error::{Error, Result};
