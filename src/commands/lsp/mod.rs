//! `counterlemma lsp`: a language server.
//!
//! One thread owns the documents and answers the editor. Rules are read on other threads, and
//! tested by `counterlemma check` in a child process, which can be cancelled at any moment.

mod analysis;
mod document;
mod fixes;
mod lookup;
mod outline;
mod places;
mod requests;
mod server;
mod testing;
mod text;
mod transport;
mod verdicts;

use super::search::{parse_count, parse_time};
use super::{Ending, Failure, spawn};
use counterlemma_properties::DEFAULT_TESTS;
use std::time::Duration;

#[derive(clap::Args)]
pub struct Arguments {
    /// Tests for each lemma, on each save
    #[arg(long, value_name = "N", value_parser = parse_count, default_value_t = DEFAULT_TESTS)]
    tests: u64,
    /// The most time for each lemma
    #[arg(long, value_name = "DURATION", value_parser = parse_time, default_value = "10s")]
    time: Duration,
    /// Threads to test with [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    jobs: Option<u16>,
    /// Some editors pass this. There is no other way to talk to the server
    #[arg(long, hide = true)]
    stdio: bool,
}

pub fn main(arguments: Arguments) -> Ending {
    let program = std::env::current_exe()
        .map_err(|error| Failure::new(format!("cannot find this program: {error}")))?;
    let mut options =
        vec![format!("--tests={}", arguments.tests), format!("--time={}", arguments.time.as_secs_f64())];
    options.extend(arguments.jobs.map(|jobs| format!("--jobs={jobs}")));
    let (sender, events) = std::sync::mpsc::channel();
    let editor = sender.clone();
    spawn(move || transport::listen(&editor))?;
    server::Server::new(testing::Checker { program, options }, sender).serve(&events)
}
