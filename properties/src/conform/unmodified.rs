//! A program that takes a file or standard input, prints its answer and ends.

use super::implementation::hurried_limit;
use super::process::{Process, describe_ending};
use super::{Adapter, Implementation, Invocation, Kind, Patience, Reply, Request, Session};
use crate::Loaded;
use crate::subterm_types::subterm_types;
use counterlemma_rules::notation::{AnswerReader, Notation};
use counterlemma_rules::source::MAX_INPUT_BYTES;
use counterlemma_rules::{Diagnostic, Diagnostics};
use regex::{Captures, Regex, RegexBuilder};
use rustc_hash::FxHashMap;
use std::process::ExitStatus;
use std::time::{Duration, Instant};

/// In a command, this stands for the file. What follows it in the word ends the file's name.
const FILE: &str = "{}";

/// The requests about one term, which one run answers together.
type Test<'r> = &'r [Request<'r>];

pub(super) struct Unmodified<'a> {
    loaded: &'a Loaded,
    adapter: &'a Adapter,
    invocation: Invocation,
    notation: Option<(Notation<'a>, AnswerReader<'a>)>,
    answer: Option<Regex>,
    /// The first that matches gives the reply.
    signs: Vec<(Regex, Reply)>,
    replacements: Vec<(Regex, String)>,
}

fn compile(option: &str, pattern: &str) -> Result<Regex, Diagnostic> {
    RegexBuilder::new(pattern).multi_line(true).crlf(true).build().map_err(|error| {
        Diagnostic::general(format!("the pattern of `{option}` is not a regular expression"))
            .help(error.to_string())
    })
}

impl<'a> Unmodified<'a> {
    pub fn new(
        loaded: &'a Loaded,
        adapter: &'a Adapter,
        invocation: &'a Invocation,
    ) -> Result<Self, Diagnostics> {
        let (calculus, invocation) = (loaded.calculus(), invocation.completed(loaded.calculus())?);
        let (mut signs, mut replacements) = (Vec::new(), Vec::new());
        if let Some(pattern) = &invocation.skip {
            signs.push((compile("--skip", pattern)?, Reply::Skip(format!("its output matches `{pattern}`"))));
        }
        for (pattern, answer) in &invocation.when {
            signs.push((compile("--when", pattern)?, Reply::Answer(answer.clone())));
        }
        if let Some(pattern) = &invocation.reject {
            signs.push((compile("--reject", pattern)?, Reply::NoDerivation));
        }
        if let Some(pattern) = &invocation.accept {
            signs.push((compile("--accept", pattern)?, Reply::Accepted));
        }
        for (pattern, text) in &invocation.replace {
            replacements.push((compile("--replace", pattern)?, text.clone()));
        }
        let notation =
            invocation.notation.as_ref().map(|name| Notation::named(calculus, name)).transpose()?;
        let notation = notation.map(|own| (own.clone(), AnswerReader::new(calculus, &own)));
        let answer = invocation.answer.as_ref().map(|pattern| compile("--answer", pattern)).transpose()?;
        Ok(Unmodified { loaded, adapter, invocation, notation, answer, signs, replacements })
    }

    fn term(&self, index: usize, request: &Request) -> String {
        let Some((notation, _)) = &self.notation else {
            return self.adapter.text(self.loaded.calculus(), request);
        };
        let types = notation.needs_subterm_types().then(|| subterm_types(self.loaded, request.term));
        let notation = notation.with_types(types.flatten().unwrap_or_default());
        notation.wrapped((request.term, request.sort), index as u64, request.of_type)
    }

    fn source(&self, tests: &[Test]) -> String {
        let notation = self.notation.as_ref().map(|own| &own.0);
        let mut text = notation.map_or_else(String::new, Notation::prelude);
        text.extend(tests.iter().enumerate().map(|(index, test)| self.term(index, &test[0]) + "\n"));
        text + &notation.map_or_else(String::new, Notation::postlude)
    }

    /// The answers to an operation in some output: the matches of `--answer`, or else its lines.
    fn answers<'t>(&self, output: &'t str, operation: &str) -> Vec<&'t str> {
        let group = |all: Captures<'t>| {
            all.name(operation).or_else(|| all.iter().skip(1).flatten().next()).or(all.get(0))
        };
        let found: Vec<&str> = match &self.answer {
            Some(pattern) => {
                pattern.captures_iter(output).filter_map(group).map(|own| own.as_str()).collect()
            }
            None => output.lines().collect(),
        };
        found.into_iter().map(str::trim).filter(|answer| !answer.is_empty()).collect()
    }

    fn sign_in(&self, texts: &[&str]) -> Option<Reply> {
        let found = self.signs.iter().find(|sign| texts.iter().any(|text| sign.0.is_match(text)));
        found.map(|sign| sign.1.clone())
    }

    fn translate(&self, answer: &str, operation: &str) -> Reply {
        let replace =
            |text: String, (pattern, new): &(Regex, String)| pattern.replace_all(&text, new).into_owned();
        let (text, calculus) =
            (self.replacements.iter().fold(answer.to_owned(), replace), self.loaded.calculus());
        Reply::Answer(match (&self.notation, calculus.operation(operation)) {
            (Some((_, reader)), Ok(at)) => {
                reader.translate(calculus.program.operations[at].output_sort, &text)
            }
            _ => text,
        })
    }

    /// What a run on one term means.
    fn reply(&self, child: &mut Process, output: &str, status: ExitStatus, operation: &str) -> Reply {
        if let Some(reply) = self.sign_in(&[output, &child.errors()]) {
            return reply;
        }
        match status.code() {
            Some(0) if self.invocation.status => return Reply::Accepted,
            Some(_) if self.invocation.status && self.invocation.reject.is_none() => {
                return Reply::NoDerivation;
            }
            Some(0) => {}
            _ => return child.broken(Kind::Crash, format!("it {}", describe_ending(status))),
        }
        match &self.answers(output, operation)[..] {
            [] if output.trim().is_empty() => child.broken(Kind::Garbled, "it printed nothing".to_owned()),
            [] => {
                let what = format!("`--answer` matches nothing in: {}", super::excerpt(output.trim(), 200));
                child.broken(Kind::Garbled, what)
            }
            [.., last] if self.answer.is_some() => self.translate(last, operation),
            lines => self.translate(&lines.join(" "), operation),
        }
    }
}

impl Implementation for Unmodified<'_> {
    fn session(&self) -> Box<dyn Session + '_> {
        Box::new(Runs { program: self, slowest: Duration::ZERO, goes_on_after_errors: false })
    }

    fn batch_size(&self) -> usize {
        self.invocation.batch.max(1)
    }

    fn needs_type(&self) -> bool {
        self.notation.as_ref().is_some_and(|own| own.0.needs_type())
    }

    fn ignores_field_order(&self) -> bool {
        self.notation.as_ref().is_some_and(|own| own.0.reading().ignores_field_order)
    }

    fn spell(&self, request: &Request) -> Option<String> {
        Some(self.term(0, request))
    }
}

struct Runs<'a> {
    program: &'a Unmodified<'a>,
    slowest: Duration,
    /// Whether it has ended well on an ill-typed term.
    goes_on_after_errors: bool,
}

enum Run {
    Replies(Vec<Reply>),
    /// A run on several terms went wrong, after so many answers.
    Failed(usize),
    Stopped,
}

impl Runs<'_> {
    fn run(&mut self, tests: &[Test], patience: Patience) -> Result<Run, Diagnostic> {
        let (program, source) = (self.program, self.program.source(tests));
        let (command, directory) = with_file(&program.adapter.command, &source)?;
        let mut input = if directory.is_some() { &[] } else { source.as_bytes() };
        let mut limit = program.adapter.timeout().mul_f64(2.0 + (tests.len() - 1) as f64 / 100.0);
        if patience.hurried && !self.slowest.is_zero() {
            limit = hurried_limit(self.slowest, limit);
        }
        let (mut child, start) = (Process::start(&command)?, Instant::now());
        let ending = loop {
            if input.is_empty() {
                child.close_input();
            }
            input = &input[child.pump(input).unwrap_or(0)..];
            if child.output.len() > MAX_INPUT_BYTES {
                break Err((Kind::Garbled, "output over the size limit of 16 MiB".to_owned()));
            } else if let Some(status) = child.status() {
                self.slowest = self.slowest.max(start.elapsed());
                break Ok(status);
            } else if (patience.stop)() {
                return Ok(Run::Stopped);
            } else if start.elapsed() > limit {
                break Err((Kind::Timeout, format!("it did not end in {limit:.1?}")));
            }
        };
        let output = String::from_utf8_lossy(&child.output).into_owned();
        let succeeded = ending.as_ref().is_ok_and(ExitStatus::success);
        self.goes_on_after_errors |=
            succeeded && tests[0][0].is_ill_typed && program.sign_in(&[&output]) == Some(Reply::NoDerivation);
        Ok(match (ending, tests) {
            (Ok(status), [only]) => Run::Replies(
                only.iter().map(|own| program.reply(&mut child, &output, status, own.operation)).collect(),
            ),
            (Err((kind, what)), [_]) => Run::Replies(vec![child.broken(kind, what)]),
            _ if program.invocation.status => {
                let accepted = succeeded && program.sign_in(&[&output, &child.errors()]).is_none();
                if accepted { Run::Replies(vec![Reply::Accepted; tests.len()]) } else { Run::Failed(0) }
            }
            _ => program.batch_replies(tests, &output, succeeded),
        })
    }
}

impl Unmodified<'_> {
    fn batch_replies(&self, tests: &[Test], output: &str, succeeded: bool) -> Run {
        let (mut answers, mut replies) = (FxHashMap::default(), Vec::new());
        for (at, request) in
            tests.iter().enumerate().flat_map(|(at, test)| test.iter().map(move |own| (at, own)))
        {
            let all: &mut Vec<&str> =
                answers.entry(request.operation).or_insert_with(|| self.answers(output, request.operation));
            if !succeeded || all.len() != tests.len() {
                return Run::Failed(all.len());
            }
            replies
                .push(self.sign_in(&[all[at]]).unwrap_or_else(|| self.translate(all[at], request.operation)));
        }
        Run::Replies(replies)
    }
}

impl Session for Runs<'_> {
    /// A program that stops at its first error would spoil each batch, so it gets ill-typed terms alone.
    fn ask(&mut self, requests: &[Request], patience: Patience) -> Result<Vec<Reply>, Diagnostic> {
        let (alone, together): (Vec<Request>, Vec<Request>) =
            requests.iter().partition(|own| own.is_ill_typed);
        if alone.is_empty() || self.program.batch_size() == 1 {
            return self.in_batches(requests, self.program.batch_size(), patience);
        }
        let (mut others, mut replies) =
            (self.in_batches(&together, self.program.batch_size(), patience)?.into_iter(), Vec::new());
        let mut rejections = Vec::new().into_iter();
        for (at, request) in requests.iter().enumerate() {
            if request.is_ill_typed && rejections.len() == 0 {
                let size = if self.goes_on_after_errors { self.program.batch_size() } else { 1 };
                let next =
                    Vec::from_iter(requests[at..].iter().filter(|own| own.is_ill_typed).take(size).copied());
                rejections = self.in_batches(&next, size, patience)?.into_iter();
            }
            let Some(reply) = (if request.is_ill_typed { &mut rejections } else { &mut others }).next()
            else {
                break;
            };
            replies.push(reply);
            if matches!(replies.last(), Some(Reply::Broken { .. })) {
                break;
            }
        }
        Ok(replies)
    }
}

impl Runs<'_> {
    fn in_batches(
        &mut self,
        requests: &[Request],
        size: usize,
        patience: Patience,
    ) -> Result<Vec<Reply>, Diagnostic> {
        let tests: Vec<Test> =
            requests.chunk_by(|a, b| a.operation != b.operation && a.term == b.term).collect();
        let mut pending: Vec<&[Test]> = tests.chunks(size).rev().collect();
        let mut replies = Vec::new();
        while let Some(batch) = pending.pop().filter(|_| !(patience.stop)()) {
            // Finding the culprit of a batch that hung need not take the full time at each halving.
            let is_part = batch.len() > 1 && batch.len() < tests.len().min(size);
            match self.run(batch, Patience { hurried: patience.hurried || is_part, ..patience })? {
                Run::Replies(more) => replies.extend(more),
                // The term after the last answer is the likely culprit.
                Run::Failed(at) if (1..batch.len()).contains(&at) => {
                    pending.extend(
                        [&batch[at + 1..], &batch[at..=at], &batch[..at]]
                            .iter()
                            .filter(|part| !part.is_empty()),
                    );
                }
                Run::Failed(_) => pending.extend([&batch[batch.len() / 2..], &batch[..batch.len() / 2]]),
                Run::Stopped => break,
            }
            if let Some(at) = replies.iter().position(|reply| matches!(reply, Reply::Broken { .. })) {
                replies.truncate(at + 1);
                break;
            }
        }
        Ok(replies)
    }
}

/// If the command names a file, writes it in a directory that lasts as long as the result.
fn with_file(
    command: &[String],
    source: &str,
) -> Result<(Vec<String>, Option<tempfile::TempDir>), Diagnostic> {
    let Some((_, after)) = command.iter().find_map(|word| word.split_once(FILE)) else {
        return Ok((command.to_vec(), None));
    };
    let suffix = after.split(|c: char| !c.is_alphanumeric() && !"._-".contains(c)).next().unwrap_or("");
    let cannot = |error| Diagnostic::general(format!("cannot write a temporary file: {error}"));
    let directory = tempfile::Builder::new().prefix("counterlemma-").tempdir().map_err(cannot)?;
    let stem = directory.path().join("term").display().to_string();
    std::fs::write(format!("{stem}{suffix}"), source).map_err(cannot)?;
    Ok((command.iter().map(|word| word.replace(FILE, &stem)).collect(), Some(directory)))
}
