//! `--checkpoint`: reads the file, and keeps it fresh while the search runs.

use super::Failure;
use super::check::stored;
use super::files::{is_same_file, write_file};
use super::output::{Output, warn};
use super::search::SearchOptions;
use counterlemma_properties::campaign::{Checkpoint, Snapshot};
use counterlemma_rules::Diagnostic;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

/// A save comes after a tenth of the time so far, within these bounds.
const SHORTEST_PAUSE: Duration = Duration::from_millis(50);
const LONGEST_PAUSE: Duration = Duration::from_secs(5);

#[derive(clap::Args)]
pub struct CheckpointOption {
    /// Keep the state of the search in this file, and go on from it if it is there
    #[arg(long, value_name = "FILE")]
    pub checkpoint: Option<PathBuf>,
}

impl CheckpointOption {
    /// What the file holds, if it is there and not empty. The search takes over a seed that was drawn.
    /// It is refused if it is one file with another of the run's, since one of them would be lost.
    pub fn read(
        &self,
        search: &mut SearchOptions,
        regressions: Option<&Path>,
        output: &Output,
    ) -> Result<Option<Snapshot>, Failure> {
        let kept: Vec<&Path> = regressions.into_iter().chain(self.checkpoint.as_deref()).collect();
        for (at, path) in kept.iter().enumerate() {
            if output.spare([path]).is_err() || kept[..at].iter().any(|other| is_same_file(other, path)) {
                return Err(Failure::new(format!("{} is named for two different files", path.display())));
            }
        }
        let Some(path) = &self.checkpoint else { return Ok(None) };
        let is_absent = path.try_exists().is_ok_and(|exists| !exists);
        if is_absent || path.metadata().is_ok_and(|file| file.is_file() && file.len() == 0) {
            return Ok(None);
        }
        stored::read_checkpoint(path)
            .map(Some)
            .inspect(|saved| saved.iter().for_each(|own| search.keep_drawn_seed(own.seed)))
    }

    /// Runs a search, with the checkpoint that `open` makes of `saved` if one was asked for. Returns
    /// its report, and whether the last state could be saved.
    pub fn keep<R>(
        &self,
        saved: Option<Snapshot>,
        open: impl FnOnce(&str, Option<Snapshot>) -> Result<Checkpoint, Diagnostic>,
        search: impl FnOnce(Option<&Checkpoint>) -> Result<R, Failure>,
    ) -> Result<(R, Result<(), Failure>), Failure> {
        let Some(path) = &self.checkpoint else { return Ok((search(None)?, Ok(()))) };
        let resumes = saved.is_some();
        keep_fresh(path, &open(&path.display().to_string(), saved)?, resumes, search)
    }

    /// Tells the user how to go on from a run that was stopped.
    pub fn hint(&self, is_partial: bool) {
        if let Some(path) = self.checkpoint.as_ref().filter(|_| is_partial) {
            warn(&format!("The same command goes on from {}.\n", path.display()));
        }
    }
}

fn keep_fresh<R>(
    path: &Path,
    checkpoint: &Checkpoint,
    resumes: bool,
    search: impl FnOnce(Option<&Checkpoint>) -> Result<R, Failure>,
) -> Result<(R, Result<(), Failure>), Failure> {
    let save = || checkpoint.unsaved().map_or(Ok(()), |snapshot| write(path, &snapshot));
    save()?;
    if resumes {
        warn(&format!("Going on from {}.\n", path.display()));
    }
    let (running, ended) = channel::<()>();
    let report = std::thread::scope(|scope| {
        scope.spawn(move || {
            let (start, mut has_warned) = (Instant::now(), false);
            let pause = || (start.elapsed() / 10).clamp(SHORTEST_PAUSE, LONGEST_PAUSE);
            while ended.recv_timeout(pause()) == Err(RecvTimeoutError::Timeout) {
                // A disk that is full for a while is no reason to give up a long search.
                if let Err(Failure(errors)) = save()
                    && !std::mem::replace(&mut has_warned, true)
                {
                    warn(&format!("{}\n", errors.to_string().replacen("error", "warning", 1)));
                }
            }
        });
        let _running = running;
        search(Some(checkpoint))
    })?;
    Ok((report, write(path, &checkpoint.snapshot())))
}

fn write(path: &Path, snapshot: &Snapshot) -> Result<(), Failure> {
    let text = serde_json::to_string(snapshot).map_err(|error| Failure::new(error.to_string()))?;
    write_file(path, &(text + "\n"))
}
