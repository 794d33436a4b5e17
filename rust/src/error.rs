//! What can go wrong. Each kind has a Python exception of its own.

/// The engine's error.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{0}")]
    Value(String),
    #[error("{0}")]
    Type(String),
    #[error("{0}")]
    Index(String),
    #[error("{0}")]
    Overflow(String),
    #[error("not enough memory: {:.1} MB more were needed", (*.bytes as f64 / 1e5).ceil() / 10.0)]
    Memory { bytes: u128 },
    #[error("{0} is in use by a run that has not ended")]
    Busy(&'static str),
    #[error("the work was stopped")]
    Stopped,
    /// An error of a callback, which reaches the caller unchanged.
    #[error("{0}")]
    Callback(Box<dyn std::error::Error + Send + Sync>),
}

pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    #[cold]
    pub fn out_of_range(index: impl std::fmt::Display, len: usize) -> Self {
        Self::Index(format!("index {index} is out of range for {len} elements"))
    }
}
