//! `check` over time and across machines: causes, saved failures, shards, signals and watching.

mod causes;
mod coverage;
mod earlier_release;
#[cfg(unix)]
mod ignored_signals;
mod regressions;
mod replay;
#[cfg(unix)]
mod resume;
mod shards;
#[cfg(unix)]
mod stopping;
mod stored;
mod support;
mod suspects;
#[cfg(unix)]
mod watch;
