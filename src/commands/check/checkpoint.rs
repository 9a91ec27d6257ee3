//! `--checkpoint`: reads the file, and keeps it fresh while the search runs.

use super::stored;
use crate::commands::Failure;
use crate::commands::output::{warn, write_file};
use counterlemma_properties::check::{self, CheckReport, Checkpoint, Options, Snapshot};
use counterlemma_properties::{Loaded, Observer, Search};
use std::path::Path;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

/// A save comes after a tenth of the time so far, within these bounds.
const SHORTEST_PAUSE: Duration = Duration::from_millis(50);
const LONGEST_PAUSE: Duration = Duration::from_secs(5);

/// `None` if there is no such file yet, or nothing in it.
pub fn read(path: &Path) -> Result<Option<Snapshot>, Failure> {
    let is_absent = path.try_exists().is_ok_and(|exists| !exists);
    if is_absent || path.metadata().is_ok_and(|file| file.is_file() && file.len() == 0) {
        return Ok(None);
    }
    stored::read_checkpoint(path).map(Some)
}

/// The report, and whether its last state could be saved.
pub fn check(
    path: &Path,
    saved: Option<Snapshot>,
    calculi: &[&Loaded],
    options: Options,
    search: &Search,
    observer: &dyn Observer,
) -> Result<(CheckReport, Result<(), Failure>), Failure> {
    let (name, resumes) = (path.display().to_string(), saved.is_some());
    let checkpoint = &Checkpoint::new(&name, saved, calculi, &options, search)?;
    let save = || checkpoint.unsaved().map_or(Ok(()), |snapshot| write(path, &snapshot));
    save()?;
    if resumes {
        warn(&format!("Going on from {name}.\n"));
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
        check::check_with(calculi, &Options { checkpoint: Some(checkpoint), ..options }, search, observer)
    })?;
    Ok((report, write(path, &checkpoint.snapshot())))
}

fn write(path: &Path, snapshot: &Snapshot) -> Result<(), Failure> {
    let text = serde_json::to_string(snapshot).map_err(|error| Failure::new(error.to_string()))?;
    write_file(path, &(text + "\n"))
}
