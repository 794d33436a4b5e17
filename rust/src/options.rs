//! Switches that change how the engine computes, never what. They exist for tests and benchmarks.

use std::sync::Mutex;

use crate::simd::Isa;
use crate::storage::lock;
use crate::{Error, Result};

/// An operation keeps the options that it was made with.
#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub isa: Isa,
    /// Interpret the tape, and take no path that serves only some shapes of model.
    pub general: bool,
    /// Interpret the tape, as where executable memory is refused, but keep the planner's paths.
    pub interpret: bool,
    /// Share work of any size among as many threads as were asked for.
    pub force_sharing: bool,
}

static CURRENT: Mutex<Option<Options>> = Mutex::new(None);

impl Default for Options {
    fn default() -> Self {
        Self { isa: Isa::available()[0], general: false, interpret: false, force_sharing: false }
    }
}

impl Options {
    /// From `BRIANRS_SIMD`, `BRIANRS_GENERAL`, `BRIANRS_INTERPRET` and `BRIANRS_SHARE`.
    pub fn from_environment() -> Result<Self> {
        let read = |name| std::env::var(name).ok().filter(|value| !value.is_empty());
        let flag = |name| read(name).is_some_and(|value| value != "0");
        let isa = match read("BRIANRS_SIMD") {
            Some(name) => Isa::named(&name).map_err(|error| Error::Value(format!("BRIANRS_SIMD: {error}")))?,
            None => Self::default().isa,
        };
        Ok(Self {
            isa,
            general: flag("BRIANRS_GENERAL"),
            interpret: flag("BRIANRS_INTERPRET"),
            force_sharing: flag("BRIANRS_SHARE"),
        })
    }

    pub fn current() -> Self {
        *lock(&CURRENT).get_or_insert_default()
    }

    pub fn make_current(self) {
        *lock(&CURRENT) = Some(self);
    }
}
