//! Messages on the standard streams. `lsp_server` has a reader too, but it gives up at text that
//! is not Unicode, which an editor sends for half an emoji or a file in a legacy code page.

use super::server::Event;
use counterlemma_properties::json;
use counterlemma_rules::source::MAX_INPUT_BYTES;
use lsp_server::Message;
use std::io::{self, BufRead, Read};
use std::sync::mpsc::Sender;

const MAX_HEADER_BYTES: u64 = 4_096;
/// An escape takes six bytes.
const MAX_MESSAGE_BYTES: u64 = 8 * MAX_INPUT_BYTES as u64;

/// If the editor has gone, the end of the input will say so.
pub fn send(message: impl Into<Message>) {
    message.into().write(&mut io::stdout().lock()).ok();
}

pub fn listen(events: &Sender<Event>) {
    let mut input = io::stdin().lock();
    let ending = loop {
        let body = match read_body(&mut input) {
            Ok(Some(body)) => body,
            ending => break ending.err(),
        };
        match json::read(String::from_utf8_lossy(&body).as_bytes()).and_then(serde_json::from_value) {
            Ok(message) => drop(events.send(Event::Message(message))),
            Err(error) => {
                crate::commands::output::warn(&format!("skipped a message that is not JSON-RPC: {error}\n"))
            }
        }
    };
    events.send(Event::Closed(ending)).ok();
}

/// `None` at the end of the input.
fn read_body(input: &mut impl BufRead) -> io::Result<Option<Vec<u8>>> {
    let mut length: Option<u64> = None;
    loop {
        let mut header = String::new();
        if input.take(MAX_HEADER_BYTES).read_line(&mut header)? == 0 {
            return Ok(None);
        }
        match (header.split_once(':'), length) {
            (Some((name, value)), _) if name.eq_ignore_ascii_case("Content-Length") => {
                length = value.trim().parse().ok()
            }
            (Some((name, _)), _) if !name.contains('{') => {}
            (None, Some(length @ ..=MAX_MESSAGE_BYTES)) if header.trim().is_empty() => {
                let mut body = Vec::new();
                return input.take(length).read_to_end(&mut body).map(|_| Some(body));
            }
            _ => return Err(io::Error::other("a message needs a Content-Length header, of at most 128 MiB")),
        }
    }
}
