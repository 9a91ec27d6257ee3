//! The findings of `mutate`.
