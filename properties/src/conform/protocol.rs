//! A long-lived child that reads and writes JSON Lines.

use super::implementation::hurried_limit;
use super::process::{Process, describe_ending};
use super::{Adapter, Implementation, Kind, Patience, Reply, Request, Session, ast, excerpt};
use crate::Loaded;
use crate::subterm_types::subterm_types;
use counterlemma_rules::notation::Notation;
use counterlemma_rules::source::MAX_INPUT_BYTES;
use counterlemma_rules::{Diagnostic, Diagnostics, Term};
use serde_json::Value;
use std::io::Write;
use std::time::{Duration, Instant};

/// Requests are printed this far ahead of the pipe.
const AHEAD_BYTES: usize = 128 << 10;
/// How long a child gets to end by itself, once its input or output is closed.
const GRACE: Duration = Duration::from_millis(500);
/// Replies are left to gather for up to so long. Waking for each would cost more than all else that
/// is done with it.
const LONGEST_NAP: Duration = Duration::from_millis(15);
const SHORTEST_NAP: Duration = Duration::from_micros(150);

pub(super) struct Protocol<'a> {
    loaded: &'a Loaded,
    adapter: &'a Adapter,
    notation: Option<Notation<'a>>,
}

impl<'a> Protocol<'a> {
    pub fn new(loaded: &'a Loaded, adapter: &'a Adapter) -> Result<Self, Diagnostics> {
        let notation = adapter.text_notation.as_ref().map(|name| Notation::named(loaded.calculus(), name));
        Ok(Protocol { loaded, adapter, notation: notation.transpose()? })
    }

    fn text(&self, request: &Request) -> String {
        let Some(notation) = &self.notation else {
            return self.adapter.text(self.loaded.calculus(), request);
        };
        let types = notation.needs_subterm_types().then(|| subterm_types(self.loaded, request.term));
        let notation = notation.with_types(types.flatten().unwrap_or_default());
        notation.prelude()
            + &notation.wrapped((request.term, request.sort), 0, request.of_type)
            + &notation.postlude()
    }
}

impl Implementation for Protocol<'_> {
    fn session(&self) -> Box<dyn Session + '_> {
        let (child, next_id, slowest) = (None, 1, [Duration::ZERO; 2]);
        Box::new(Conversation { protocol: self, child, next_id, slowest })
    }

    fn batch_size(&self) -> usize {
        16
    }

    fn needs_type(&self) -> bool {
        self.notation.as_ref().is_some_and(Notation::needs_type)
    }

    fn spell(&self, request: &Request) -> Option<String> {
        Some(self.text(request))
    }
}

struct Conversation<'a> {
    protocol: &'a Protocol<'a>,
    child: Option<Process>,
    /// Of the next reply. Each child counts from 1.
    next_id: u64,
    /// The longest waits so far: for a later reply, and for a child's first.
    slowest: [Duration; 2],
}

/// The requests of one exchange, printed as they are needed.
#[derive(Default)]
struct Outbox<'r> {
    bytes: Vec<u8>,
    printed: usize,
    /// The last term, and the end of its request. Several operations ask about one term.
    last: Option<&'r Term>,
    ending: Vec<u8>,
}

impl<'r> Outbox<'r> {
    fn add(&mut self, protocol: &Protocol, id: u64, request: &Request<'r>) {
        if self.last.replace(request.term) != Some(request.term) {
            self.ending.clear();
            self.ending.extend_from_slice(br#","text":"#);
            ast::write_string(&mut self.ending, &protocol.text(request));
            self.ending.extend_from_slice(br#","ast":"#);
            ast::write(&mut self.ending, &protocol.loaded.calculus().grammar, request.term);
            self.ending.extend_from_slice(b"}\n");
        }
        write!(self.bytes, r#"{{"id":{id},"op":"#).ok();
        ast::write_string(&mut self.bytes, request.operation);
        self.bytes.extend_from_slice(&self.ending);
        self.printed += 1;
    }
}

/// Why a line is not the reply that is due, and the id that it has if that is the reason.
type Garble = (String, Option<u64>);

fn read_reply(line: &[u8], id: u64) -> Result<Reply, Garble> {
    let garble = |what: &str, id: Option<u64>| {
        Err((format!("{what}: {}", excerpt(String::from_utf8_lossy(line).trim(), 200)), id))
    };
    let Ok(Value::Object(mut reply)) = crate::json::read(line) else {
        return garble("a line that is not a JSON object", None);
    };
    match reply.get("id").map(Value::as_u64) {
        Some(Some(own)) if own == id => {}
        Some(Some(other)) => return garble("a reply out of turn", Some(other)),
        _ => return garble("a reply without the number in the request's `id`", None),
    }
    match (reply.swap_remove("skip"), reply.swap_remove("result")) {
        (Some(Value::String(reason)), _) => Ok(Reply::Skip(reason)),
        (None | Some(Value::Null), Some(Value::String(answer))) => Ok(Reply::Answer(answer)),
        (None | Some(Value::Null), Some(Value::Null)) => Ok(Reply::NoDerivation),
        (None | Some(Value::Null), Some(_)) => garble("a `result` that is neither a string nor null", None),
        (None | Some(Value::Null), None) => garble("a reply with neither `result` nor `skip`", None),
        (Some(_), _) => garble("a `skip` that is not a string", None),
    }
}

impl Conversation<'_> {
    /// A child's first reply gets up to twice the time, since the child must also start.
    fn limit(&self, hurried: bool) -> Duration {
        let (timeout, [later, first]) = (self.protocol.adapter.timeout(), self.slowest);
        let start = match self.next_id {
            1 if first.is_zero() => timeout / if hurried { 5 } else { 1 },
            1 => (first * 4).min(timeout),
            _ => Duration::ZERO,
        };
        start + if hurried { hurried_limit(later, timeout) } else { timeout }
    }

    /// Keeps up to `window` requests under way.
    fn exchange(
        &mut self,
        requests: &[Request],
        window: usize,
        patience: Patience,
    ) -> Result<Vec<Reply>, Diagnostic> {
        let mut child = match self.child.take() {
            Some(child) => child,
            None => {
                self.next_id = 1;
                Process::start(&self.protocol.adapter.command)?
            }
        };
        let (mut replies, mut outbox) = (Vec::with_capacity(requests.len()), Outbox::default());
        let (first_id, mut since) = (self.next_id, Instant::now());
        let (mut searched, mut answering_since) = (0, None);
        while replies.len() < requests.len() {
            let allowed = requests.len().min(replies.len().saturating_add(window));
            while outbox.printed < allowed && outbox.bytes.len() < AHEAD_BYTES {
                outbox.add(self.protocol, first_id + outbox.printed as u64, &requests[outbox.printed]);
            }
            let written = child.pump(&outbox.bytes);
            outbox.bytes.drain(..written.unwrap_or(0));
            let has_ended = child.has_closed_output() || (written.is_none() && child.status().is_some());
            if has_ended && !child.output.is_empty() {
                child.output.push(b'\n');
            }
            let (before, waited) = (replies.len(), since.elapsed());
            let is_first = usize::from(self.next_id == 1);
            let mut trouble =
                self.take_replies(&mut child.output, &mut searched, &mut replies, outbox.printed);
            if replies.len() > before {
                self.slowest[is_first] = self.slowest[is_first].max(waited);
                since = Instant::now();
                let began = *answering_since.get_or_insert(since);
                let nap = (since - began)
                    .mul_f64(0.6 * (outbox.printed - replies.len()) as f64 / replies.len() as f64);
                if written.unwrap_or(0) == 0 && trouble.is_none() && nap > SHORTEST_NAP {
                    std::thread::sleep(nap.min(LONGEST_NAP));
                }
            }
            if trouble.is_none() && replies.len() < requests.len() {
                let limit = self.limit(patience.hurried);
                if (patience.stop)() {
                    return Ok(replies);
                } else if has_ended {
                    let ending =
                        child.wait(GRACE).map_or_else(|| "closed its output".to_owned(), describe_ending);
                    trouble = Some((Kind::Crash, format!("it {ending} without a reply")));
                } else if since.elapsed() > limit && replies.len() == before {
                    let unfinished = if child.output.is_empty() { "" } else { ", only an unfinished line" };
                    trouble = Some((Kind::Timeout, format!("no reply in {limit:.1?}{unfinished}")));
                }
            }
            if let Some((kind, what)) = trouble {
                replies.push(child.broken(kind, what));
                return Ok(replies);
            }
        }
        self.child = Some(child);
        Ok(replies)
    }

    /// Takes whole lines from `output`, whose first `searched` bytes hold no line break.
    fn take_replies(
        &mut self,
        output: &mut Vec<u8>,
        searched: &mut usize,
        replies: &mut Vec<Reply>,
        asked: usize,
    ) -> Option<(Kind, String)> {
        let mut start = 0;
        while let Some(offset) = output[*searched..].iter().position(|&byte| byte == b'\n') {
            let line = &output[start..*searched + offset];
            *searched += offset + 1;
            start = *searched;
            if line.trim_ascii().is_empty() {
                continue;
            }
            let read = read_reply(line, self.next_id).and_then(|reply| {
                if replies.len() < asked {
                    Ok(reply)
                } else {
                    Err(("a reply before its request".to_owned(), None))
                }
            });
            match read {
                Ok(reply) => replies.push(reply),
                Err((what, id)) => {
                    // A line too many is the doing of the request before.
                    if replies.len() == asked || id == Some(self.next_id - 1) {
                        replies.pop();
                    }
                    return Some((Kind::Garbled, what));
                }
            }
            self.next_id += 1;
        }
        output.drain(..start);
        *searched = output.len();
        (output.len() > MAX_INPUT_BYTES)
            .then(|| (Kind::Garbled, "a line over the size limit of 16 MiB".to_owned()))
    }
}

impl Session for Conversation<'_> {
    fn ask(&mut self, requests: &[Request], patience: Patience) -> Result<Vec<Reply>, Diagnostic> {
        let mut replies = self.exchange(requests, usize::MAX, patience)?;
        // A child that reads ahead, or dies with replies unwritten, may have died of a later
        // request. Asking one at a time shows which.
        let crashed =
            |replies: &[Reply]| matches!(replies.last(), Some(Reply::Broken { kind: Kind::Crash, .. }));
        if crashed(&replies) && replies.len() < requests.len() {
            let again = self.exchange(&requests[replies.len() - 1..], 1, patience)?;
            if crashed(&again) {
                replies.pop();
                replies.extend(again);
            }
        }
        Ok(replies)
    }

    fn restart(&mut self) {
        self.child = None;
    }
}

impl Drop for Conversation<'_> {
    /// A healthy child gets to finish, as it must to write a profile or its coverage.
    fn drop(&mut self) {
        if let Some(child) = &mut self.child {
            child.close_input();
            child.wait(GRACE);
        }
    }
}
