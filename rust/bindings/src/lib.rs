//! `brianrs._core`.
