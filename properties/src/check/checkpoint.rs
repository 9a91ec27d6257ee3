//! The state of a run, from which a later one goes on to the same report.

use super::Options;
use super::lemma::Finished;
use super::progress::Progress;
use super::tester::Subject;
use crate::{Loaded, Search};
use counterlemma_rules::Diagnostic;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The version of the checkpoints that this release writes.
pub const CHECKPOINT_FORMAT: u32 = 1;

/// What a checkpoint file holds.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Snapshot {
    format: u32,
    pub seed: u64,
    /// Everything that the results depend on, by name.
    checkpoint: BTreeMap<String, String>,
    /// By calculus and lemma.
    lemmas: BTreeMap<String, Stage>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Stage {
    Searching(Box<Progress>),
    Finished(Box<Finished>),
}

/// Searches keep it up to date from any thread.
#[derive(Debug)]
pub struct Checkpoint {
    snapshot: Mutex<Snapshot>,
    is_unsaved: AtomicBool,
}

fn key(subject: &Subject) -> String {
    format!("{} {}", subject.loaded.spec, subject.lemma().name)
}

impl Checkpoint {
    /// Goes on from `saved`, which is the file `name`, if that is of this very run.
    pub fn new(
        name: &str,
        saved: Option<Snapshot>,
        calculi: &[&Loaded],
        options: &Options,
        search: &Search,
    ) -> Result<Checkpoint, Diagnostic> {
        options.validate(calculi)?;
        let specs: Vec<&str> = calculi.iter().map(|loaded| loaded.spec.as_str()).collect();
        let hashes: Vec<String> = calculi.iter().map(|loaded| loaded.calculus().fingerprint()).collect();
        let mut facts = vec![("calculi", specs.join(" ")), ("rules", hashes.join(" "))];
        facts.extend(search.settings());
        facts.push(("--shard", search.shard.map_or_else(|| "none".to_owned(), |shard| shard.to_string())));
        facts.push((
            "--lemma",
            if options.lemmas.is_empty() { "none".to_owned() } else { options.lemmas.join(" ") },
        ));
        facts.push(("--all", if options.all { "on" } else { "off" }.to_owned()));
        for (what, now) in &facts {
            let then = saved.as_ref().map_or(Some(now), |saved| saved.checkpoint.get(*what));
            if then != Some(now) {
                let then = then.map_or("none", String::as_str);
                let message = format!("{name} is of another run: its {what}: {then}; this run's: {now}");
                return Err(
                    Diagnostic::general(message).help("repeat that run, or delete the file to start afresh")
                );
            }
        }
        // The version is only recorded: a later release goes on from what an earlier one found.
        facts.push(("version", env!("CARGO_PKG_VERSION").to_owned()));
        let snapshot = saved.unwrap_or_else(|| Snapshot {
            format: CHECKPOINT_FORMAT,
            seed: search.seed,
            checkpoint: facts.into_iter().map(|(what, value)| (what.to_owned(), value)).collect(),
            lemmas: BTreeMap::new(),
        });
        Ok(Checkpoint { snapshot: Mutex::new(snapshot), is_unsaved: AtomicBool::new(true) })
    }

    /// The state, if it has changed since this last gave it.
    pub fn unsaved(&self) -> Option<Snapshot> {
        self.is_unsaved.swap(false, Ordering::SeqCst).then(|| self.snapshot())
    }

    pub fn snapshot(&self) -> Snapshot {
        self.lock().clone()
    }

    fn lock(&self) -> MutexGuard<'_, Snapshot> {
        self.snapshot.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn stage(&self, subject: &Subject) -> Option<Stage> {
        self.lock().lemmas.get(&key(subject)).cloned()
    }

    fn set(&self, subject: &Subject, stage: Stage) {
        self.lock().lemmas.insert(key(subject), stage);
        self.is_unsaved.store(true, Ordering::SeqCst);
    }

    pub(super) fn advance(&self, subject: &Subject, progress: &Progress) {
        self.set(subject, Stage::Searching(Box::new(progress.clone())));
    }

    pub(super) fn finish(&self, subject: &Subject, finished: &Finished) {
        self.set(subject, Stage::Finished(Box::new(finished.clone())));
    }
}
