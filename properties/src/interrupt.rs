//! A request, from a signal handler, that searches stop and report what they have.

use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

static REQUESTED: OnceLock<Instant> = OnceLock::new();
/// When each piece of work began that is under way and cannot be asked to stop.
static UNSTOPPABLE: Mutex<Vec<Instant>> = Mutex::new(Vec::new());

/// Returns whether it had been requested already.
pub fn request() -> bool {
    REQUESTED.set(Instant::now()).is_err()
}

pub fn is_requested() -> bool {
    REQUESTED.get().is_some()
}

/// How long ago the request came.
pub fn waited() -> Option<Duration> {
    REQUESTED.get().map(Instant::elapsed)
}

/// Marks work that spends no fuel and has no partial result, such as reading or analysing rules.
/// Only ending the process can stop it.
pub fn unstoppable<R>(work: impl FnOnce() -> R) -> R {
    let (start, all) = (Instant::now(), || UNSTOPPABLE.lock().unwrap_or_else(PoisonError::into_inner));
    all().push(start);
    let result = work();
    let mut all = all();
    if let Some(at) = all.iter().position(|&other| other == start) {
        all.swap_remove(at);
    }
    result
}

/// How long the oldest such work has been under way.
pub fn unstoppable_for() -> Option<Duration> {
    UNSTOPPABLE.lock().unwrap_or_else(PoisonError::into_inner).iter().min().map(Instant::elapsed)
}
