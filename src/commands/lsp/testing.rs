//! Tests a calculus and then each variant, in a child process.

use super::analysis::spec;
use super::server::Event;
use crate::commands::{Failure, spawn};
use counterlemma_properties::check::CheckReport;
use serde::Deserialize;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::Sender;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// The status of `check` for rules that do not load. Their mistakes are marked already.
const BAD_INPUT: i32 = 2;

#[derive(Clone)]
pub struct Checker {
    pub program: PathBuf,
    pub options: Vec<String>,
}

/// What came of one calculus or variant.
pub struct Stage {
    pub variant: Option<String>,
    pub report: Result<Option<CheckReport>, String>,
}

/// Dropping it cancels it.
pub struct Run {
    pub id: u64,
    /// Those that are finished, and until then those of the run before.
    pub stages: Vec<Stage>,
    /// The variants that are still to come.
    pub waiting: Vec<Option<String>>,
    control: Arc<Control>,
}

#[derive(Default)]
struct Control(Mutex<Shared>);

#[derive(Default)]
struct Shared {
    is_cancelled: bool,
    child: Option<Child>,
}

impl Control {
    fn lock(&self) -> MutexGuard<'_, Shared> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Run {
    pub fn start(
        checker: &Checker,
        id: u64,
        root: &Path,
        variants: Vec<Option<String>>,
        events: Sender<Event>,
    ) -> Result<Run, Failure> {
        let run = Run { id, stages: Vec::new(), waiting: variants.clone(), control: Arc::default() };
        let (checker, root, control) = (checker.clone(), root.to_owned(), run.control.clone());
        spawn(move || {
            for variant in variants {
                let report = checker
                    .check(&spec(&root, variant.as_deref()), &control)
                    .map_err(|error| error.to_string());
                if control.lock().is_cancelled
                    || events.send(Event::Tested(id, Stage { variant, report })).is_err()
                {
                    break;
                }
            }
        })?;
        Ok(run)
    }

    pub fn add(&mut self, stage: Stage) {
        self.waiting.retain(|own| *own != stage.variant);
        self.stages.retain(|old| old.variant != stage.variant);
        self.stages.push(stage);
    }

    pub fn cancel(&mut self) {
        self.waiting.clear();
        let mut shared = self.control.lock();
        shared.is_cancelled = true;
        if let Some(mut child) = shared.child.take() {
            child.kill().and_then(|()| child.wait()).ok();
        }
    }
}

impl Drop for Run {
    fn drop(&mut self) {
        self.cancel();
    }
}

impl Checker {
    /// `None` if it was cancelled, or the rules do not load.
    fn check(&self, spec: &str, control: &Control) -> io::Result<Option<CheckReport>> {
        let mut command = Command::new(&self.program);
        command.args(["check", "--format=json"]).args(&self.options).arg(spec);
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::null());
        let output = match &mut *control.lock() {
            Shared { is_cancelled: true, .. } => return Ok(None),
            Shared { child, .. } => child.insert(command.spawn()?).stdout.take(),
        };
        let mut json = Vec::new();
        output.map(|mut own| own.read_to_end(&mut json)).transpose()?;
        let Some(mut child) = control.lock().child.take() else { return Ok(None) };
        let status = child.wait()?;
        let mut reader = serde_json::Deserializer::from_slice(&json);
        reader.disable_recursion_limit();
        match CheckReport::deserialize(&mut reader) {
            Ok(report) => Ok(Some(report)),
            Err(_) if status.code() == Some(BAD_INPUT) => Ok(None),
            Err(_) => {
                Err(io::Error::other(format!("`counterlemma check {spec}` ended with no report ({status})")))
            }
        }
    }
}
