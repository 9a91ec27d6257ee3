//! The library's one error type.

use counterlemma_rules::Diagnostics;

/// Why a calculus could not be loaded, or a question answered.
#[derive(Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file, term or name is wrong. The message has the line and what to do.
    #[error("{0}")]
    Input(String),
    /// The fuel ran out before the rules gave an answer.
    #[error("unknown: {0}")]
    Unknown(String),
    /// An implementation and the rules differ.
    #[error("{0}")]
    Mismatch(Box<crate::Mismatch>),
}

// `unwrap` prints this, and the message spans lines.
impl std::fmt::Debug for Error {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{self}")
    }
}

impl Error {
    pub(crate) fn input(errors: impl Into<Diagnostics>) -> Error {
        Error::Input(errors.into().to_string())
    }
}
