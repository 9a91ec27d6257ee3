//! `check` over time and across machines: causes, saved failures, shards, signals and watching.

mod causes;
mod coverage;
mod regressions;
mod replay;
#[cfg(unix)]
mod resume;
mod shards;
mod stored;
mod support;
#[cfg(unix)]
mod watch;
