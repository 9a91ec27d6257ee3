//! `--watch`: tests again whenever a rule file changes.
//!
//! It polls. A calculus is a handful of files, and polling also sees a file that is replaced by
//! renaming, or that lies on a network or container mount.

use super::{Arguments, progress};
use crate::commands::output::{complain, warn};
use crate::commands::progress::Progress;
use crate::commands::{Ending, Failure};
use counterlemma_properties::{Loaded, Observer, Outcome, Search, check, interrupt};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, SystemTime};

const POLL: Duration = Duration::from_millis(100);

/// What shows that a file has changed. `None` if it is not there.
type Stamp = Option<(Option<SystemTime>, u64)>;

#[derive(Default)]
struct Watched {
    files: BTreeSet<PathBuf>,
    /// While the rules do not load, what they extend is not known, so their neighbours count too.
    is_broken: bool,
}

/// Ends, with the outcome of the last run, only when it is interrupted.
pub fn run(arguments: &Arguments, search: &Search) -> Ending {
    let named: BTreeSet<PathBuf> = arguments.calculi.iter().flat_map(|spec| files_in(spec)).collect();
    let (mut watched, mut last) =
        (Watched { files: named.clone(), is_broken: false }, Ok(Outcome::Inconclusive));
    while !interrupt::is_requested() {
        let (before, loaded) = (watched.stamps(), arguments.load());
        watched.follow(&named, &loaded);
        if watched.files.is_empty() {
            loaded?;
            return Err(Failure::new("there is no file to watch: a built-in calculus does not change"));
        }
        // What was loaded may be out of date already, or have come from files not yet looked at.
        if watched.stamps() != before {
            std::thread::sleep(POLL / 2);
            continue;
        }
        let has_changed = || watched.stamps() != before;
        match loaded.and_then(|calculi| check_once(arguments, &calculi, search, &has_changed)) {
            Ok(Some(outcome)) => last = Ok(outcome),
            Ok(None) => {}
            Err(failure) => {
                complain(&failure);
                last = Err(Failure::new("stopped watching with an error outstanding"));
            }
        }
        if !has_changed() && !interrupt::is_requested() {
            warn("Watching for changes. Ctrl-C stops.\n");
        }
        watched.wait_for_change(&before);
    }
    last
}

/// `None` if a file changed first, and the run was dropped.
fn check_once(
    arguments: &Arguments,
    calculi: &[Loaded],
    search: &Search,
    has_changed: &(dyn Fn() -> bool + Sync),
) -> Result<Option<Outcome>, Failure> {
    let (calculi, regressions) = (calculi.iter().collect::<Vec<_>>(), arguments.regressions.open()?);
    let options = arguments.options(regressions.as_ref());
    let observer = Impatient { progress: progress(&calculi, &options), is_stale: AtomicBool::new(false) };
    let ((running, ended), is_stale) = (channel::<()>(), &observer.is_stale);
    let report = std::thread::scope(|scope| {
        scope.spawn(move || {
            while ended.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout) {
                is_stale.fetch_or(has_changed(), Ordering::Relaxed);
            }
        });
        let _running = running;
        check::check_with(&calculi, &options, search, &observer)
    })?;
    if observer.has_lost_interest() {
        return Ok(None);
    }
    drop(observer);
    arguments.finish(&report, regressions.as_ref())?;
    Ok(Some(report.outcome()))
}

struct Impatient {
    progress: Progress,
    is_stale: AtomicBool,
}

impl Observer for Impatient {
    fn tested(&self, tests: u64) {
        self.progress.tested(tests);
    }

    fn finished(&self, name: &str) {
        self.progress.finished(name);
    }

    fn has_lost_interest(&self) -> bool {
        self.is_stale.load(Ordering::Relaxed)
    }
}

/// The files that a spec could name.
fn files_in(spec: &str) -> Vec<PathBuf> {
    let ends = spec.match_indices('+').map(|(at, _)| at).chain([spec.len()]);
    let paths = ends.flat_map(|end| [spec[..end].to_owned(), format!("{}.rules", &spec[..end])]);
    paths.chain(spec.split(',').map(str::to_owned)).map(PathBuf::from).filter(|path| path.is_file()).collect()
}

impl Watched {
    fn follow(&mut self, named: &BTreeSet<PathBuf>, loaded: &Result<Vec<Loaded>, Failure>) {
        self.is_broken = loaded.is_err();
        match loaded {
            Ok(calculi) => {
                let read = calculi.iter().flat_map(|loaded| &loaded.calculus().sheet.files);
                self.files = read.chain(named).cloned().collect();
            }
            Err(Failure(errors)) => {
                let blamed = errors
                    .0
                    .iter()
                    .filter_map(|error| Some(PathBuf::from(&error.span.as_ref()?.source.name)));
                self.files.extend(blamed.filter(|path| path.is_file()));
            }
        }
    }

    fn stamps(&self) -> BTreeMap<PathBuf, Stamp> {
        let directories: BTreeSet<&Path> =
            self.files.iter().filter(|_| self.is_broken).filter_map(|file| file.parent()).collect();
        let neighbours = directories.into_iter().flat_map(|directory| {
            let entries = Path::new(".").join(directory).read_dir().into_iter().flatten().flatten();
            entries.map(move |entry| directory.join(entry.file_name()))
        });
        let neighbours =
            neighbours.filter(|path| path.extension().is_some_and(|extension| extension == "rules"));
        let stamp = |path: &Path| path.metadata().ok().map(|file| (file.modified().ok(), file.len()));
        self.files.iter().cloned().chain(neighbours).map(|path| (path.clone(), stamp(&path))).collect()
    }

    /// Returns once the files have changed and then settled, or on an interrupt.
    fn wait_for_change(&self, before: &BTreeMap<PathBuf, Stamp>) {
        let mut previous = before.clone();
        while !interrupt::is_requested() {
            std::thread::sleep(POLL);
            let now = self.stamps();
            let changed = now.keys().chain(before.keys()).find(|&path| now.get(path) != before.get(path));
            if let Some(path) = changed.filter(|_| now == previous) {
                return warn(&format!("\n== {} changed ==\n\n", path.display()));
            }
            previous = now;
        }
    }
}
