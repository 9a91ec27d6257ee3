//! What random and exhaustive searches share. Pieces of work run in parallel, and are added up
//! in order as if they had run one by one.

use super::checkpoint::Checkpoint;
use super::progress::{Piece, Progress};
use super::tester::Subject;
use crate::clock::Phase;
use crate::{Observer, Search, interrupt};
use rayon::prelude::*;
use std::cell::Cell;
use std::collections::BTreeMap;
use std::ops::{ControlFlow, Range};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

pub(super) struct Searcher<'a> {
    pub subject: &'a Subject<'a>,
    pub search: &'a Search,
    pub observer: &'a dyn Observer,
    /// Whether to go on after a counterexample.
    pub all: bool,
    pub checkpoint: Option<&'a Checkpoint>,
}

/// Asked now and then whether a piece's result is still of use.
pub(super) type Abandon<'a> = &'a dyn Fn() -> bool;

impl<'a> Searcher<'a> {
    pub fn new(subject: &'a Subject<'a>, search: &'a Search, observer: &'a dyn Observer) -> Self {
        Searcher { subject, search, observer, all: false, checkpoint: None }
    }

    pub fn is_interrupted(&self) -> bool {
        interrupt::is_requested() || self.observer.has_lost_interest()
    }

    pub fn must_stop(&self) -> bool {
        self.subject.clock.must_stop(Phase::Search) || self.observer.has_lost_interest()
    }

    /// Runs these pieces, and gives each result to `add` in order. It breaks if the search is
    /// over: at a counterexample, when `add` says so, or on being told to stop.
    pub fn run(
        &self,
        pieces: Range<u64>,
        progress: &mut Progress,
        work: impl Fn(u64, Abandon) -> Piece + Sync,
        add: impl Fn(&mut Progress, Piece) -> ControlFlow<()> + Sync,
    ) -> ControlFlow<()> {
        if self.must_stop() {
            progress.is_cut = true;
            return ControlFlow::Break(());
        }
        // Threads take the pieces in order, so that those that are done stay a prefix.
        let (ticket, last_of_use) = (AtomicU64::new(pieces.start), AtomicU64::new(u64::MAX));
        let shared = Mutex::new((progress, BTreeMap::new(), ControlFlow::Continue(())));
        let take_one = |_| {
            let (nth, gave_up) = (ticket.fetch_add(1, Relaxed), Cell::new(false));
            let abandon = || {
                gave_up.set(gave_up.get() || last_of_use.load(Relaxed) < nth || self.must_stop());
                gave_up.get()
            };
            let mut piece = if abandon() { Piece::default() } else { work(nth, &abandon) };
            // A machine that was halted may have changed what the piece holds.
            let phases = [Phase::Search, Phase::Breed, Phase::Shrink];
            piece.is_cut =
                gave_up.get() || phases.into_iter().any(|phase| self.subject.clock.has_stopped(phase));
            if piece.is_cut {
                piece.tally.wanted = piece.tally.tests;
            }
            if piece.tally.refutation.is_some() {
                last_of_use.fetch_min(nth, Relaxed);
            }
            self.observer.tested(piece.tally.tests);
            let (progress, waiting, flow) = &mut *shared.lock().unwrap_or_else(PoisonError::into_inner);
            waiting.insert(nth, piece);
            while let Some(piece) = waiting.remove(&progress.done).filter(|_| flow.is_continue()) {
                if add(progress, piece).is_break() || progress.refutation.is_some() {
                    *flow = ControlFlow::Break(());
                    last_of_use.store(0, Relaxed);
                } else if let Some(checkpoint) = self.checkpoint.filter(|_| !progress.is_cut) {
                    progress.seconds = self.subject.clock.seconds();
                    checkpoint.advance(self.subject, progress);
                }
            }
        };
        (0..pieces.count()).into_par_iter().with_max_len(1).for_each(take_one);
        let (progress, _, flow) = shared.into_inner().unwrap_or_else(PoisonError::into_inner);
        if progress.is_cut { ControlFlow::Break(()) } else { flow }
    }
}
