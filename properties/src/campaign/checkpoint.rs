//! The state of a run, from which a later one goes on to the same report.

use crate::{Loaded, Search};
use counterlemma_rules::Diagnostic;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The version of the checkpoints that this release writes.
pub const CHECKPOINT_FORMAT: u32 = 2;

/// What a checkpoint file holds.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Snapshot {
    format: u32,
    /// That of the run.
    pub seed: u64,
    /// Everything that the results depend on, by name.
    checkpoint: BTreeMap<String, String>,
    /// Each search of the run, such as that of one lemma, as a `Stage`.
    #[serde(alias = "lemmas")]
    searches: BTreeMap<String, Value>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Stage<S, F = ()> {
    Searching(S),
    Finished(F),
}

/// Searches keep it up to date from any thread.
#[derive(Debug)]
pub struct Checkpoint {
    name: String,
    snapshot: Mutex<Snapshot>,
    is_unsaved: AtomicBool,
}

impl Checkpoint {
    /// Goes on from `saved`, which is the file `name`, if that is of this very run. `options` is all
    /// else that the command's results depend on.
    pub fn new(
        name: &str,
        saved: Option<Snapshot>,
        (command, options): (&str, Vec<(&str, String)>),
        calculi: &[&Loaded],
        search: &Search,
    ) -> Result<Checkpoint, Diagnostic> {
        let specs: Vec<&str> = calculi.iter().map(|loaded| loaded.spec.as_str()).collect();
        let hashes: Vec<String> = calculi.iter().map(|loaded| loaded.calculus().fingerprint()).collect();
        let mut facts =
            vec![("command", command.to_owned()), ("calculi", specs.join(" ")), ("rules", hashes.join(" "))];
        facts.extend(search.settings());
        facts.push(("--shard", search.shard.map_or_else(String::new, |shard| shard.to_string())));
        facts.extend(options);
        facts.iter_mut().filter(|fact| fact.1.is_empty()).for_each(|fact| fact.1 = "none".to_owned());
        for (what, now) in &facts {
            // Format 1 was for `check` alone, and did not say so.
            let unstated = if *what == "command" { "check" } else { "none" };
            let then = saved
                .as_ref()
                .map_or(&now[..], |saved| saved.checkpoint.get(*what).map_or(unstated, String::as_str));
            if then != now {
                let message = format!("{name} is of another run: its {what}: {then}; this run's: {now}");
                return Err(
                    Diagnostic::general(message).help("repeat that run, or delete the file to start afresh")
                );
            }
        }
        // The version is only recorded: a later release goes on from what an earlier one found.
        facts.push(("version", env!("CARGO_PKG_VERSION").to_owned()));
        let snapshot = Snapshot {
            format: CHECKPOINT_FORMAT,
            seed: search.seed,
            checkpoint: facts.into_iter().map(|(what, value)| (what.to_owned(), value)).collect(),
            searches: saved.map(|saved| saved.searches).unwrap_or_default(),
        };
        Ok(Checkpoint {
            name: name.to_owned(),
            snapshot: Mutex::new(snapshot),
            is_unsaved: AtomicBool::new(true),
        })
    }

    /// The state, if it has changed since this last gave it.
    pub fn unsaved(&self) -> Option<Snapshot> {
        self.is_unsaved.swap(false, Ordering::SeqCst).then(|| self.snapshot())
    }

    /// The state as it stands.
    pub fn snapshot(&self) -> Snapshot {
        self.lock().clone()
    }

    fn lock(&self) -> MutexGuard<'_, Snapshot> {
        self.snapshot.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Refuses a file in which some search is not of the form that its command saves.
    pub(crate) fn validate<S: DeserializeOwned, F: DeserializeOwned>(self) -> Result<Checkpoint, Diagnostic> {
        let error = self
            .lock()
            .searches
            .iter()
            .find_map(|(key, stage)| Some((key.clone(), Stage::<S, F>::deserialize(stage).err()?)));
        match error {
            Some((key, error)) => {
                Err(Diagnostic::general(format!("{} is damaged: {error}, in `{key}`", self.name)))
            }
            None => Ok(self),
        }
    }

    pub(crate) fn stage<S: DeserializeOwned, F: DeserializeOwned>(&self, key: &str) -> Option<Stage<S, F>> {
        Stage::deserialize(self.lock().searches.get(key)?).ok()
    }

    pub(crate) fn set<S: Serialize>(&self, key: &str, stage: Stage<S>) {
        self.store(key, serde_json::to_value(stage));
    }

    pub(crate) fn finish(&self, key: &str, result: impl Serialize) {
        self.store(key, serde_json::to_value(Stage::<(), _>::Finished(result)));
    }

    fn store(&self, key: &str, stage: serde_json::Result<Value>) {
        self.lock().searches.extend(stage.map(|stage| (key.to_owned(), stage)));
        self.is_unsaved.store(true, Ordering::SeqCst);
    }
}
