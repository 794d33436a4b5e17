//! What `explain` tells a user.

use crate::storage::Array;

/// That a fast path serves an operation and how, or why it does not.
#[derive(Clone)]
pub struct Note {
    /// The path's name, as the manual lists it.
    pub path: &'static str,
    pub applies: bool,
    /// In a neuroscientist's words. `{variables}` and `{other}` stand for the names of the next two.
    pub text: String,
    pub variables: Vec<Array>,
    /// The position of another operation in the schedule.
    pub other: Option<usize>,
}

impl Note {
    pub fn applies(path: &'static str, how: impl Into<String>) -> Self {
        Self { path, applies: true, text: how.into(), variables: Vec::new(), other: None }
    }

    pub fn declined(path: &'static str, why: impl Into<String>) -> Self {
        Self { applies: false, ..Self::applies(path, why) }
    }

    pub fn about(self, variables: impl IntoIterator<Item = Array>) -> Self {
        Self { variables: variables.into_iter().collect(), ..self }
    }

    pub fn with_other(self, position: usize) -> Self {
        Self { other: Some(position), ..self }
    }
}
