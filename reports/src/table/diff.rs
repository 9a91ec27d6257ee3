//! The findings of `diff`.
