//! The server's state, and what each event does to it.

use super::analysis::{Analysis, analyse};
use super::document::{Document, Draft};
use super::outline::outline;
use super::places::Places;
use super::requests::View;
use super::testing::{Checker, Run, Stage};
use super::text::Text;
use super::transport::send;
use crate::commands::output::warn;
use crate::commands::{Ending, Failure};
use counterlemma_properties::Outcome;
use counterlemma_rules::Diagnostic;
use lsp_server::{ErrorCode, Message, Notification, Request, Response};
use lsp_types::{
    DidChangeTextDocumentParams, DidOpenTextDocumentParams, PublishDiagnosticsParams, Range,
    TextDocumentPositionParams, TextDocumentSyncKind, Uri,
};
use serde::Deserialize;
use serde_json::{Value, json};
use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender};
use std::time::{Duration, Instant};

/// Reading cannot be stopped. One that takes longer holds up neither requests nor the next.
const PATIENCE: Duration = Duration::from_secs(5);
const STACK_BYTES: usize = 16 << 20;

pub enum Event {
    Message(Message),
    /// The input has ended, perhaps with an error.
    Closed(Option<std::io::Error>),
    /// Each has the number of the work that it ends.
    Read(u64, Analysis),
    Tested(u64, Stage),
}

/// What is still to be done for a document.
#[derive(Default)]
struct Work {
    is_unread: bool,
    is_untested: bool,
    reading: Option<(u64, Instant)>,
    /// They are answered once the text has been read.
    requests: Vec<Request>,
}

pub struct Server {
    checker: Checker,
    events: Sender<Event>,
    documents: Vec<Document>,
    /// One for each document.
    work: Vec<Work>,
    /// By the file that is tested.
    runs: HashMap<PathBuf, Run>,
    places: Places,
    last_id: u64,
    refreshes_lenses: bool,
    is_shut_down: bool,
}

impl Server {
    pub fn new(checker: Checker, events: Sender<Event>) -> Server {
        let (documents, work, runs, places, last_id, refreshes_lenses, is_shut_down) = Default::default();
        Server { checker, events, documents, work, runs, places, last_id, refreshes_lenses, is_shut_down }
    }

    pub fn serve(mut self, events: &Receiver<Event>) -> Ending {
        loop {
            match events.recv_timeout(PATIENCE / 5) {
                Ok(Event::Closed(Some(error))) => {
                    return Err(Failure::new(format!("cannot read from the editor: {error}")));
                }
                Ok(Event::Closed(None)) => break,
                Ok(Event::Message(Message::Notification(own))) if own.method == "exit" => break,
                Ok(Event::Message(Message::Notification(Notification { method, params }))) => {
                    if let Err(error) = self.notice(&method, params) {
                        warn(&format!("skipped {method}: {error}\n"));
                    }
                }
                Ok(Event::Message(Message::Request(request))) => self.request(request),
                Ok(Event::Read(id, analysis)) => self.take_analysis(id, analysis)?,
                Ok(Event::Tested(id, stage)) => self.take_stage(id, stage),
                Ok(Event::Message(Message::Response(_))) | Err(_) => {}
            }
            (0..self.documents.len()).try_for_each(|at| self.catch_up(at))?;
        }
        Ok(if self.is_shut_down { Outcome::AsExpected } else { Outcome::Unexpected })
    }

    fn next_id(&mut self) -> u64 {
        self.last_id += 1;
        self.last_id
    }

    /// The open document that a message is about.
    fn find(&self, params: &Value) -> Option<usize> {
        let uri = params["textDocument"]["uri"].as_str()?;
        self.documents.iter().position(|document| document.draft.uri.as_str() == uri)
    }

    fn view(&self, at: usize) -> View<'_> {
        let document = &self.documents[at];
        let run = document.analysis.root.as_ref().and_then(|root| self.runs.get(root));
        View { document, run, open: &self.documents, places: &self.places }
    }

    fn notice(&mut self, method: &str, params: Value) -> serde_json::Result<()> {
        match (method, self.find(&params)) {
            ("textDocument/didOpen", known) => {
                let document = Document::new(DidOpenTextDocumentParams::deserialize(params)?.text_document);
                known.into_iter().for_each(|at| self.close(at));
                self.documents.push(document);
                self.work.push(Work { is_unread: true, is_untested: true, ..Work::default() });
            }
            ("textDocument/didChange", Some(at)) => {
                let mut params = DidChangeTextDocumentParams::deserialize(params)?;
                if let Some(whole) = params.content_changes.pop().filter(|change| change.range.is_none()) {
                    self.documents[at].draft.text = Arc::new(Text::new(&whole.text));
                    self.documents[at].version = params.text_document.version;
                    self.touch(&self.documents[at].draft.clone(), false);
                }
            }
            ("textDocument/didSave", Some(at)) => self.touch(&self.documents[at].draft.clone(), true),
            ("textDocument/didClose", Some(at)) => self.close(at),
            _ => {}
        }
        Ok(())
    }

    /// Has all that depends on a document read again, and after a save tested again.
    fn touch(&mut self, changed: &Draft, is_saved: bool) {
        // Until a document has been read, it is not known what it extends.
        let may_depend = |own: &(&Document, &mut Work)| own.0.depends_on(changed) || own.1.reading.is_some();
        for (document, work) in self.documents.iter().zip(&mut self.work).filter(may_depend) {
            (work.is_unread, work.is_untested) = (true, work.is_untested || is_saved);
            let root = document.analysis.root.as_ref().filter(|_| is_saved);
            root.and_then(|root| self.runs.get_mut(root)).into_iter().for_each(Run::cancel);
        }
    }

    fn close(&mut self, at: usize) {
        let (Document { draft, .. }, work) = (self.documents.remove(at), self.work.remove(at));
        work.requests.into_iter().for_each(|request| send(Response::new_ok(request.id, ())));
        self.runs.retain(|root, _| self.documents.iter().any(|own| own.analysis.root.as_ref() == Some(root)));
        self.touch(&draft, false);
        publish(draft.uri, Vec::new(), None);
    }

    /// Starts reading a document that has changed, and answers the requests that need wait no longer.
    fn catch_up(&mut self, at: usize) -> Result<(), Failure> {
        if self.work[at].reading.is_some_and(|(_, since)| since.elapsed() < PATIENCE) {
            return Ok(());
        }
        if self.work[at].reading.is_some() || !self.work[at].is_unread {
            for request in std::mem::take(&mut self.work[at].requests) {
                send(self.answer(at, request));
            }
        }
        if !std::mem::take(&mut self.work[at].is_unread) {
            return Ok(());
        }
        let (id, events) = (self.next_id(), self.events.clone());
        self.work[at].reading = Some((id, Instant::now()));
        let open: Vec<Draft> = self.documents.iter().map(|document| document.draft.clone()).collect();
        let read = move || {
            let analysis =
                catch_unwind(AssertUnwindSafe(|| analyse(&open[at], &open))).unwrap_or_else(|_| {
                    let mistakes =
                        vec![Diagnostic::general("counterlemma failed on this text; its log says where")];
                    Analysis { mistakes, is_broken: true, ..Analysis::default() }
                });
            events.send(Event::Read(id, analysis)).ok();
        };
        let started = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(read);
        started.map(drop).map_err(|error| Failure::new(format!("cannot start a thread: {error}")))
    }

    fn take_analysis(&mut self, id: u64, mut analysis: Analysis) -> Result<(), Failure> {
        let Some(at) = self.work.iter().position(|work| work.reading.is_some_and(|own| own.0 == id)) else {
            return Ok(());
        };
        self.work[at].reading = None;
        if analysis.is_broken {
            analysis.versions = std::mem::take(&mut self.documents[at].analysis.versions);
        }
        self.documents[at].analysis = analysis;
        if !self.work[at].is_unread {
            if std::mem::take(&mut self.work[at].is_untested) {
                self.test(at)?;
            }
            self.show(at);
        }
        Ok(())
    }

    fn test(&mut self, at: usize) -> Result<(), Failure> {
        let (id, analysis) = (self.next_id(), &self.documents[at].analysis);
        let Some(root) = analysis.root.clone().filter(|_| !analysis.versions.is_empty()) else {
            return Ok(());
        };
        let variants = analysis.versions.iter().map(|own| own.variant_name().map(str::to_owned)).collect();
        let earlier = self.runs.remove(&root).map(|mut old| std::mem::take(&mut old.stages));
        let mut run = Run::start(&self.checker, id, &root, variants, self.events.clone())?;
        run.stages = earlier.unwrap_or_default();
        self.runs.insert(root, run);
        Ok(())
    }

    fn take_stage(&mut self, id: u64, stage: Stage) {
        let Some(run) = self.runs.values_mut().find(|run| run.id == id) else { return };
        run.add(stage);
        for at in 0..self.documents.len() {
            if self.view(at).run.is_some_and(|run| run.id == id) {
                self.show(at);
            }
        }
    }

    fn show(&mut self, at: usize) {
        let Document { draft, version, .. } = &self.documents[at];
        publish(draft.uri.clone(), self.view(at).diagnostics(), Some(*version));
        if self.refreshes_lenses {
            send(Request::new(
                self.next_id().to_string().into(),
                "workspace/codeLens/refresh".to_owned(),
                (),
            ));
        }
    }

    fn request(&mut self, request: Request) {
        let Request { id, method, params } = request.clone();
        let refuse =
            |code: ErrorCode, message: &str| Response::new_err(id.clone(), code as i32, message.to_owned());
        send(match (method.as_str(), self.find(&params)) {
            _ if self.is_shut_down => refuse(ErrorCode::InvalidRequest, "the server is shut down"),
            ("initialize", _) => {
                self.refreshes_lenses =
                    params["capabilities"]["workspace"]["codeLens"]["refreshSupport"] == true;
                Response::new_ok(id, introduction())
            }
            ("shutdown", _) => {
                self.is_shut_down = true;
                (0..self.documents.len()).rev().for_each(|at| self.close(at));
                Response::new_ok(id, ())
            }
            (_, Some(at)) => return self.work[at].requests.push(request),
            _ if method.starts_with("textDocument/") => Response::new_ok(id, ()),
            _ => refuse(ErrorCode::MethodNotFound, &format!("there is no method {method}")),
        })
    }

    fn answer(&self, at: usize, Request { id, method, params }: Request) -> Response {
        let (view, position) =
            (self.view(at), || TextDocumentPositionParams::deserialize(&params).map(|own| own.position));
        let answer = match method.as_str() {
            "textDocument/hover" => position().map(|own| json!(view.hover(own))),
            "textDocument/definition" => position().map(|own| json!(view.definition(own))),
            "textDocument/documentSymbol" => Ok(json!(outline(view.document))),
            "textDocument/codeLens" => Ok(json!(view.lenses())),
            "textDocument/codeAction" => {
                Range::deserialize(&params["range"]).map(|own| json!(view.actions(own)))
            }
            _ => {
                return Response::new_err(
                    id,
                    ErrorCode::MethodNotFound as i32,
                    format!("there is no method {method}"),
                );
            }
        };
        match answer {
            Ok(answer) => Response::new_ok(id, answer),
            Err(error) => Response::new_err(id, ErrorCode::InvalidParams as i32, error.to_string()),
        }
    }
}

fn publish(uri: Uri, diagnostics: Vec<lsp_types::Diagnostic>, version: Option<i32>) {
    send(Notification::new(
        "textDocument/publishDiagnostics".to_owned(),
        PublishDiagnosticsParams { uri, diagnostics, version },
    ));
}

fn introduction() -> Value {
    json!({
        "serverInfo": { "name": "counterlemma", "version": env!("CARGO_PKG_VERSION") },
        "capabilities": {
            "textDocumentSync": { "openClose": true, "change": TextDocumentSyncKind::FULL, "save": { "includeText": false } },
            "hoverProvider": true,
            "definitionProvider": true,
            "documentSymbolProvider": true,
            "codeLensProvider": { "resolveProvider": false },
            "codeActionProvider": { "codeActionKinds": ["quickfix"] },
        },
    })
}
