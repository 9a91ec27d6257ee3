//! How to run a command as an implementation.

use super::protocol::Protocol;
use super::unmodified::Unmodified;
use super::{Implementation, Request};
use crate::Loaded;
use counterlemma_rules::notation::Notation;
use counterlemma_rules::print::Brackets;
use counterlemma_rules::{Calculus, Diagnostics};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::time::Duration;

pub const DEFAULT_TIMEOUT_SECONDS: f64 = 5.0;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Adapter {
    pub command: Vec<String>,
    /// For one reply.
    pub timeout_seconds: f64,
    /// Whether terms have only the brackets that precedence needs.
    pub minimal_parens: bool,
    /// The notation of a request's `text`, if that is not the calculus's own syntax.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub text_notation: Option<String>,
    /// Set for a program that does not speak the protocol.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unmodified: Option<Invocation>,
}

/// How a program is given terms, and how its answers are read. The patterns are regular
/// expressions.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Invocation {
    /// With none, terms are in the calculus's own syntax.
    pub notation: Option<String>,
    /// How many terms go in one run.
    pub batch: usize,
    /// Finds an answer in the output: its first group, or all of it.
    pub answer: Option<String>,
    /// Output that means that there is no derivation.
    pub reject: Option<String>,
    /// Output that means that there is one, without saying which.
    pub accept: Option<String>,
    /// Output that means that the term is not supported.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub skip: Option<String>,
    /// Output that means a certain answer.
    pub when: Vec<(String, String)>,
    /// Changes that turn an answer into the calculus's syntax.
    pub replace: Vec<(String, String)>,
    /// Whether the exit status is the answer: zero if there is a derivation.
    pub status: bool,
}

impl Invocation {
    /// With what its notation says, wherever it says nothing itself.
    pub fn completed(&self, calculus: &Calculus) -> Result<Invocation, Diagnostics> {
        let Some(name) = &self.notation else { return Ok(self.clone()) };
        let (own, stated) = (self.clone(), Notation::named(calculus, name)?.reading().clone());
        Ok(Invocation {
            answer: own.answer.or(stated.answer).filter(|_| !own.status),
            reject: own.reject.or(stated.reject),
            accept: own.accept.or(stated.accept),
            skip: own.skip.or(stated.skip),
            when: [own.when, stated.when].concat(),
            replace: [own.replace, stated.replace].concat(),
            batch: if own.batch == 0 { stated.batch.unwrap_or(1) } else { own.batch },
            ..own
        })
    }

    /// The operations that have a group of their own in the pattern for answers.
    pub fn named_operations(&self, calculus: &Calculus) -> Vec<String> {
        let pattern = self.answer.as_deref().and_then(|own| regex::Regex::new(own).ok());
        let names = pattern.iter().flat_map(|own| own.capture_names().flatten());
        names.filter(|name| calculus.operation(name).is_ok()).map(str::to_owned).collect()
    }
}

impl Adapter {
    pub(super) fn connect<'a>(
        &'a self,
        loaded: &'a Loaded,
    ) -> Result<Box<dyn Implementation + 'a>, Diagnostics> {
        Ok(match &self.unmodified {
            Some(invocation) => Box::new(Unmodified::new(loaded, self, invocation)?),
            None => Box::new(Protocol::new(loaded, self)?),
        })
    }

    pub(super) fn timeout(&self) -> Duration {
        // A stored report may hold any number.
        Duration::try_from_secs_f64(self.timeout_seconds.clamp(0.001, 1e6)).unwrap_or_default()
    }

    /// A term in the calculus's own syntax.
    pub(super) fn text(&self, calculus: &Calculus, request: &Request) -> String {
        if self.minimal_parens {
            calculus.print(request.sort, request.term)
        } else {
            calculus.printer().with_brackets(Brackets::Full).term(request.term)
        }
    }

    /// The words of a command line that give this adapter, other than `--batch`.
    pub(super) fn arguments(&self) -> Vec<String> {
        let mut words: Vec<&str> = Vec::new();
        let timeout = self.timeout_seconds.to_string();
        if self.timeout_seconds != DEFAULT_TIMEOUT_SECONDS {
            words.extend(["--timeout", &timeout]);
        }
        if self.minimal_parens {
            words.extend(["--parens", "minimal"]);
        }
        words.extend(self.text_notation.iter().flat_map(|name| ["--text", name]));
        if let Some(own) = &self.unmodified {
            words.extend(own.notation.as_ref().map_or(vec!["--plain"], |name| vec!["--notation", name]));
            words.extend(own.answer.iter().flat_map(|pattern| ["--answer", pattern]));
            words.extend(own.reject.iter().flat_map(|pattern| ["--reject", pattern]));
            words.extend(own.accept.iter().flat_map(|pattern| ["--accept", pattern]));
            words.extend(own.skip.iter().flat_map(|pattern| ["--skip", pattern]));
            words.extend(own.when.iter().flat_map(|(pattern, answer)| ["--when", pattern, answer]));
            words.extend(own.replace.iter().flat_map(|(pattern, text)| ["--replace", pattern, text]));
            words.extend(own.status.then_some("--status"));
        }
        words.into_iter().chain(["--"]).map(str::to_owned).chain(self.command.iter().cloned()).collect()
    }
}
