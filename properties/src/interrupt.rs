//! A request, from a signal handler, that searches stop and report what they have.

use std::sync::atomic::{AtomicBool, Ordering};

static REQUESTED: AtomicBool = AtomicBool::new(false);

/// Returns whether it had been requested already.
pub fn request() -> bool {
    REQUESTED.swap(true, Ordering::Relaxed)
}

pub fn is_requested() -> bool {
    REQUESTED.load(Ordering::Relaxed)
}
