//! A program that takes a file or standard input, prints its answer and ends.

use super::implementation::hurried_limit;
use super::process::{Process, describe_ending};
use super::{Adapter, Implementation, Invocation, Kind, Patience, Reply, Request, Session};
use counterlemma_rules::notation::Notation;
use counterlemma_rules::source::MAX_INPUT_BYTES;
use counterlemma_rules::{Calculus, Diagnostic, Diagnostics};
use regex::{Regex, RegexBuilder};
use std::process::ExitStatus;
use std::time::{Duration, Instant};

/// In a command, this stands for the file. What follows it in the word ends the file's name.
const FILE: &str = "{}";

pub(super) struct Unmodified<'a> {
    calculus: &'a Calculus,
    adapter: &'a Adapter,
    invocation: &'a Invocation,
    notation: Option<Notation<'a>>,
    answer: Option<Regex>,
    /// The first that matches gives the reply.
    signs: Vec<(Regex, Reply)>,
    replacements: Vec<(Regex, &'a str)>,
}

fn compile(option: &str, pattern: &str) -> Result<Regex, Diagnostic> {
    RegexBuilder::new(pattern).multi_line(true).crlf(true).build().map_err(|error| {
        Diagnostic::general(format!("the pattern of `{option}` is not a regular expression"))
            .help(error.to_string())
    })
}

impl<'a> Unmodified<'a> {
    pub fn new(
        calculus: &'a Calculus,
        adapter: &'a Adapter,
        invocation: &'a Invocation,
    ) -> Result<Self, Diagnostics> {
        let (mut signs, mut replacements) = (Vec::new(), Vec::new());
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
            replacements.push((compile("--replace", pattern)?, text.as_str()));
        }
        let notation =
            invocation.notation.as_ref().map(|name| Notation::named(calculus, name)).transpose()?;
        let answer = invocation.answer.as_ref().map(|pattern| compile("--answer", pattern)).transpose()?;
        Ok(Unmodified { calculus, adapter, invocation, notation, answer, signs, replacements })
    }

    fn term(&self, index: usize, request: &Request) -> String {
        match &self.notation {
            Some(notation) => notation.wrapped((request.term, request.sort), index as u64, request.of_type),
            None => self.adapter.text(self.calculus, request),
        }
    }

    fn source(&self, requests: &[Request]) -> String {
        let mut text = self.notation.as_ref().map_or_else(String::new, Notation::prelude);
        text.extend(requests.iter().enumerate().map(|(index, request)| self.term(index, request) + "\n"));
        text + &self.notation.as_ref().map_or_else(String::new, Notation::postlude)
    }

    /// The answers in some output: the matches of `--answer`, or else its lines.
    fn answers<'t>(&self, output: &'t str) -> Vec<&'t str> {
        let found: Vec<&str> = match &self.answer {
            Some(pattern) => {
                let groups = pattern.captures_iter(output);
                groups
                    .filter_map(|all| Some(all.iter().skip(1).flatten().next().or(all.get(0))?.as_str()))
                    .collect()
            }
            None => output.lines().collect(),
        };
        found.into_iter().map(str::trim).filter(|answer| !answer.is_empty()).collect()
    }

    fn sign_in(&self, texts: &[&str]) -> Option<Reply> {
        let found = self.signs.iter().find(|sign| texts.iter().any(|text| sign.0.is_match(text)));
        found.map(|sign| sign.1.clone())
    }

    fn translate(&self, answer: &str) -> Reply {
        let replace =
            |text: String, (pattern, new): &(Regex, &str)| pattern.replace_all(&text, *new).into_owned();
        Reply::Answer(self.replacements.iter().fold(answer.to_owned(), replace))
    }

    /// What a run on one term means.
    fn reply(&self, child: &mut Process, output: &str, status: ExitStatus) -> Reply {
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
        match &self.answers(output)[..] {
            [] if output.trim().is_empty() => child.broken(Kind::Garbled, "it printed nothing".to_owned()),
            [] => {
                let what = format!("`--answer` matches nothing in: {}", super::excerpt(output.trim(), 200));
                child.broken(Kind::Garbled, what)
            }
            [.., last] if self.answer.is_some() => self.translate(last),
            lines => self.translate(&lines.join(" ")),
        }
    }
}

impl Implementation for Unmodified<'_> {
    fn session(&self) -> Box<dyn Session + '_> {
        Box::new(Runs { program: self, slowest: Duration::ZERO })
    }

    fn appetite(&self) -> usize {
        self.invocation.batch.max(1)
    }

    fn needs_type(&self) -> bool {
        self.notation.as_ref().is_some_and(Notation::needs_type)
    }

    fn spell(&self, request: &Request) -> Option<String> {
        Some(self.term(0, request))
    }
}

struct Runs<'a> {
    program: &'a Unmodified<'a>,
    slowest: Duration,
}

enum Run {
    Replies(Vec<Reply>),
    /// A run on several terms went wrong, after so many answers.
    Failed(usize),
    Stopped,
}

impl Runs<'_> {
    fn run(&mut self, requests: &[Request], patience: Patience) -> Result<Run, Diagnostic> {
        let (program, source) = (self.program, self.program.source(requests));
        let (command, directory) = with_file(&program.adapter.command, &source)?;
        let mut input = if directory.is_some() { &[] } else { source.as_bytes() };
        let mut limit = program.adapter.timeout().mul_f64(2.0 + (requests.len() - 1) as f64 / 100.0);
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
        Ok(match (ending, requests.len()) {
            (Ok(status), 1) => Run::Replies(vec![program.reply(&mut child, &output, status)]),
            (Err((kind, what)), 1) => Run::Replies(vec![child.broken(kind, what)]),
            (_, count) if program.invocation.status => {
                let accepted = succeeded && program.sign_in(&[&output, &child.errors()]).is_none();
                if accepted { Run::Replies(vec![Reply::Accepted; count]) } else { Run::Failed(0) }
            }
            (_, count) => match program.answers(&output) {
                answers if succeeded && answers.len() == count => {
                    let read =
                        |answer| program.sign_in(&[answer]).unwrap_or_else(|| program.translate(answer));
                    Run::Replies(answers.into_iter().map(read).collect())
                }
                answers => Run::Failed(answers.len()),
            },
        })
    }
}

impl Session for Runs<'_> {
    fn ask(&mut self, requests: &[Request], patience: Patience) -> Result<Vec<Reply>, Diagnostic> {
        let mut pending: Vec<&[Request]> = requests.chunks(self.program.appetite()).rev().collect();
        let mut replies = Vec::new();
        while let Some(batch) = pending.pop().filter(|_| !(patience.stop)()) {
            // Finding the culprit of a batch that hung need not take the full time at each halving.
            let is_part = batch.len() > 1 && batch.len() < requests.len().min(self.program.appetite());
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
            if matches!(replies.last(), Some(Reply::Broken { .. })) {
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
