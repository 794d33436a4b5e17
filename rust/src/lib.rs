//! The engine of brianrs: storage, expressions, spike delivery and the run loop. It knows no Python.

#![deny(unsafe_code)]

pub mod connect;
pub mod delay;
pub mod error;
pub mod events;
pub mod expr;
#[allow(unsafe_code)]
mod jit;
pub mod limits;
pub mod matrix;
pub mod ops;
pub mod options;
pub mod plan;
pub mod random;
pub mod run;
pub mod schedule;
#[allow(unsafe_code)]
pub mod simd;
#[allow(unsafe_code)]
pub mod storage;
pub mod threads;

pub use error::{Error, Result};
