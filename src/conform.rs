//! Testing an implementation in the same process.

use crate::{Calculus, Error, Term};
use counterlemma_properties::conform::oracle::{Oracle, Verdict};
use counterlemma_properties::conform::{
    self as inner, ConformReport, Kind, NO_DERIVATION, Patience, Request,
};
use counterlemma_properties::{Outcome, Search, Unobserved};
use counterlemma_reports::Report;
use counterlemma_rules::Diagnostic;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// An interpreter or a type checker. A closure `|operation: &str, term: &Term| -> Reply` is one.
///
/// A panic is reported as a crash. Nothing can end a loop, so give an evaluator a limit of its own.
pub trait Implementation: Sync {
    /// Answers an operation such as `type`, `eval` or `step`. Only `type` is asked of ill-typed
    /// terms, and `eval` only of terms that finish.
    fn answer(&self, operation: &str, term: &Term) -> Reply;

    /// The width of its integers, if they are bounded: 64 for an `i64`. It is then asked nothing
    /// that would overflow.
    fn integer_bits(&self) -> Option<u32> {
        None
    }
}

impl<F: Fn(&str, &Term) -> Reply + Sync> Implementation for F {
    fn answer(&self, operation: &str, term: &Term) -> Reply {
        self(operation, term)
    }
}

/// What an [`Implementation`] says. An `Option` of anything that displays converts to one.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reply {
    /// In the calculus's syntax, where `<fun>` stands for any function value.
    Answer(String),
    /// The term is ill typed, or stuck.
    NoDerivation,
    /// It is not supported, for this reason. That is counted, and is no mismatch.
    Skip(String),
}

impl<T: std::fmt::Display> From<Option<T>> for Reply {
    fn from(answer: Option<T>) -> Reply {
        answer.map_or(Reply::NoDerivation, |answer| Reply::Answer(answer.to_string()))
    }
}

/// How to test an implementation. The default is that of the command line.
#[derive(Debug, Clone, Default)]
pub struct ConformOptions {
    search: Search,
    options: inner::Options<'static>,
}

impl ConformOptions {
    /// `type`, `eval` and `step`, with the default seed and number of tests.
    pub fn new() -> Self {
        Self::default()
    }

    /// One seed always gives one report.
    pub fn seed(mut self, seed: u64) -> Self {
        self.search.seed = seed;
        self
    }

    /// The number of terms.
    pub fn tests(mut self, tests: u64) -> Self {
        self.search.budget.tests = Some(tests);
        self
    }

    /// Adds an operation to test. If none is added, the usual ones are tested.
    pub fn operation(mut self, name: &str) -> Self {
        self.options.operations.push(name.to_owned());
        self
    }

    /// Sends only programs straight from the generator. That is quicker, and finds less.
    pub fn without_breeding(mut self) -> Self {
        self.options.skips_breeding = true;
        self
    }
}

/// The smallest term that was found to show one fault.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Mismatch {
    /// Such as `type` or `eval`.
    pub operation: String,
    /// In the calculus's syntax.
    pub term: String,
    /// An answer that the rules give, or `no derivation`.
    pub expected: String,
    /// The implementation's answer, `no derivation`, or its panic.
    pub actual: String,
}

impl std::fmt::Display for Mismatch {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} of `{}`: expected {}, got {}", self.operation, self.term, self.expected, self.actual)
    }
}

/// How an implementation fared. It displays as the command line prints it.
#[derive(Debug, Clone)]
pub struct Conformance(ConformReport);

impl Conformance {
    /// Whether something was tested, and nothing differed.
    pub fn is_as_expected(&self) -> bool {
        self.0.outcome() == Outcome::AsExpected
    }

    /// One for each distinct fault.
    pub fn mismatches(&self) -> Vec<Mismatch> {
        let convert = |inner::Mismatch { op, term, expected, actual, .. }| Mismatch {
            operation: op,
            term,
            expected,
            actual,
        };
        self.0.mismatches.iter().cloned().map(convert).collect()
    }

    /// The report as `--format json` writes it.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(&self.0).unwrap_or_default()
    }
}

impl std::fmt::Display for Conformance {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0.table())
    }
}

impl Calculus {
    /// Tests an implementation on random programs and near misses, and shrinks each distinct fault.
    pub fn conform(
        &self,
        implementation: &dyn Implementation,
        options: &ConformOptions,
    ) -> Result<Conformance, Error> {
        let own = inner::Options { integer_bits: implementation.integer_bits(), ..options.options.clone() };
        let bridge = Bridge { calculus: self, implementation };
        inner::conform(&self.0, &bridge, &own, &options.search, &Unobserved)
            .map(Conformance)
            .map_err(Error::input)
    }
}

impl Term {
    /// Compares an implementation with the rules on this program, under each usual operation that
    /// the rules answer definitely. A difference is [`Error::Mismatch`].
    pub fn test(&self, implementation: &dyn Implementation) -> Result<(), Error> {
        let (calculus, bridge) =
            (self.calculus.0.calculus(), Bridge { calculus: &self.calculus, implementation });
        if self.calculus.program_sort()? != self.sort {
            return Err(Error::Input(format!("`{self}` is only a part of a program")));
        }
        let operations = inner::choose_operations(calculus, self.sort, &[]).map_err(Error::input)?;
        let (mut oracle, mut questions) =
            (Oracle::new(&self.calculus.0, implementation.integer_bits()), Vec::new());
        oracle.each_question(&self.tree, &operations, &mut |_, question| questions.extend(question));
        for question in questions {
            let operation = calculus.operations[question.operation].name.clone();
            if let Verdict::Differs(difference) = oracle.judge(&question, bridge.reply(&operation, self)) {
                let expected =
                    oracle.expected(&question).into_iter().next().unwrap_or(NO_DERIVATION.to_owned());
                let mismatch =
                    Mismatch { operation, term: self.to_string(), expected, actual: difference.actual };
                return Err(Error::Mismatch(Box::new(mismatch)));
            }
        }
        Ok(())
    }
}

#[derive(Clone, Copy)]
struct Bridge<'a> {
    calculus: &'a Calculus,
    implementation: &'a dyn Implementation,
}

impl Bridge<'_> {
    fn reply(&self, operation: &str, term: &Term) -> inner::Reply {
        match catch_unwind(AssertUnwindSafe(|| self.implementation.answer(operation, term))) {
            Ok(Reply::Answer(text)) => inner::Reply::Answer(text),
            Ok(Reply::NoDerivation) => inner::Reply::NoDerivation,
            Ok(Reply::Skip(reason)) => inner::Reply::Skip(reason),
            Err(panic) => {
                let message =
                    panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
                let what = format!("a panic: {}", inner::excerpt(message.unwrap_or("no message"), 500));
                inner::Reply::Broken { kind: Kind::Crash, what, stderr: String::new(), stdout: String::new() }
            }
        }
    }
}

impl inner::Implementation for Bridge<'_> {
    fn session(&self) -> Box<dyn inner::Session + '_> {
        Box::new(*self)
    }

    fn batch_size(&self) -> usize {
        16
    }
}

impl inner::Session for Bridge<'_> {
    fn ask(&mut self, requests: &[Request], patience: Patience) -> Result<Vec<inner::Reply>, Diagnostic> {
        let mut replies = Vec::new();
        for request in requests.iter().take_while(|_| !(patience.stop)()) {
            let term =
                Term { calculus: self.calculus.clone(), sort: request.sort, tree: request.term.clone() };
            replies.push(self.reply(request.operation, &term));
            if matches!(replies.last(), Some(inner::Reply::Broken { .. })) {
                break;
            }
        }
        Ok(replies)
    }
}
