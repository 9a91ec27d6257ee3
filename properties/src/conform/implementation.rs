//! What is under test: anything that answers requests.

use super::Kind;
use counterlemma_rules::grammar::SortId;
use counterlemma_rules::{Diagnostic, Term};
use std::time::Duration;

#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub operation: &'a str,
    pub term: &'a Term,
    pub sort: SortId,
    /// Whether the rules give it no type.
    pub is_ill_typed: bool,
    /// The term's type, if the implementation [needs it](Implementation::needs_type).
    pub of_type: Option<(&'a Term, SortId)>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Reply {
    /// In the calculus's syntax.
    Answer(String),
    /// There is an answer, but the implementation does not say which.
    Accepted,
    NoDerivation,
    Skip(String),
    /// After this the implementation starts afresh.
    Broken {
        kind: Kind,
        what: String,
        /// The end of each.
        stderr: String,
        stdout: String,
    },
}

#[derive(Clone, Copy)]
pub struct Patience<'a> {
    /// Whether to give up on a reply once it is far later than any so far.
    pub hurried: bool,
    /// Whether the replies are no longer wanted.
    pub stop: &'a (dyn Fn() -> bool + Sync),
}

pub trait Implementation: Sync {
    /// Each thread has a session of its own.
    fn session(&self) -> Box<dyn Session + '_>;

    /// How many requests cost little more than one.
    fn batch_size(&self) -> usize {
        1
    }

    fn needs_type(&self) -> bool {
        false
    }

    /// Whether its answers may list fields in any order.
    fn ignores_field_order(&self) -> bool {
        false
    }

    /// The term as the implementation gets it.
    fn spell(&self, _request: &Request) -> Option<String> {
        None
    }
}

pub trait Session: Send {
    /// The replies to the requests, up to the first that is `Broken`, or fewer on `stop`. It is an
    /// error if the implementation cannot be started.
    fn ask(&mut self, requests: &[Request], patience: Patience) -> Result<Vec<Reply>, Diagnostic>;

    /// Forgets every earlier request.
    fn restart(&mut self) {}
}

/// How long to wait in a hurry, given the slowest reply so far.
pub(super) fn hurried_limit(slowest: Duration, limit: Duration) -> Duration {
    (slowest * 4).max(Duration::from_millis(500)).min(limit)
}
