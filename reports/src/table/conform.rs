//! The findings of `conform`.
