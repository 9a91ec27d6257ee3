//! The raw measurements, as they are stored.

use crate::suite::{Result, read_versioned};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::io::Write;
use std::path::Path;

const RESULTS_FORMAT: u32 = 1;

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Results {
    format: u32,
    /// By half: when, on what and with which version it was last run.
    pub conditions: BTreeMap<String, String>,
    pub bugs: BTreeMap<String, Measurements>,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Measurements {
    /// By generator.
    pub redex: BTreeMap<String, Vec<Run>>,
    pub ours: Vec<Run>,
    /// By seed: the CPU seconds of a whole `counterlemma check`.
    #[serde(default)]
    pub whole: Vec<f64>,
    /// The listed counterexample, and each different one that our searches shrank to.
    pub witnesses: Vec<Witness>,
}

/// One search, to its first counterexample.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Run {
    pub seed: u64,
    /// In seconds of CPU time, as is `seconds`, which a miss does not have.
    pub cap: f64,
    pub seconds: Option<f64>,
    pub tests: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub term: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Witness {
    /// In Redex's syntax.
    pub term: String,
    pub listed: bool,
    /// How many seeds led to it.
    pub seeds: u64,
    /// What Redex's property makes of it, if it was asked and answered in time.
    pub verdict: Option<Verdict>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Refuted,
    Passed,
    Raised,
}

impl Run {
    /// The time to the counterexample, if it came within the cap.
    pub fn found(&self) -> Option<f64> {
        self.seconds.filter(|&seconds| seconds <= self.cap)
    }
}

impl Results {
    /// A file that does not exist yet has no measurements.
    pub fn read(path: &Path) -> Result<Results> {
        let stored = if path.exists() { read_versioned(path, RESULTS_FORMAT)? } else { Results::default() };
        Ok(Results { format: RESULTS_FORMAT, ..stored })
    }

    pub fn write(&self, path: &Path) -> Result<()> {
        // A line for each run keeps the file short, and its changes readable.
        let mut text = String::new();
        let pretty = serde_json::to_string_pretty(self)?;
        let mut in_record = false;
        for line in pretty.lines() {
            text += if in_record { line.trim_start() } else { line };
            in_record = line.trim() == "{" && line != "{" || in_record && !line.trim().starts_with('}');
            text.push(if in_record { ' ' } else { '\n' });
        }
        replace_file(path, &text)
    }

    pub fn of(&mut self, bug: &str) -> &mut Measurements {
        self.bugs.entry(bug.to_owned()).or_default()
    }
}

/// Writes a file whole or not at all.
pub fn replace_file(path: &Path, text: &str) -> Result<()> {
    let write = || -> Result<()> {
        let path = std::path::absolute(path)?;
        let mut file = tempfile::NamedTempFile::new_in(path.parent().ok_or("it has no folder")?)?;
        file.write_all(text.as_bytes())?;
        if let Ok(old) = path.metadata() {
            file.as_file().set_permissions(old.permissions())?;
        }
        file.persist(path)?;
        Ok(())
    };
    write().map_err(|error| format!("cannot write {}: {error}", path.display()).into())
}
