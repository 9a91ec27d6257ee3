//! Saved failures.
