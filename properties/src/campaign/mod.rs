//! The one runner of `check`, `conform`, `diff` and `mutate`: budget, deadline, threads, shards and
//! checkpoints. Work is cut into numbered pieces. They run in parallel, and are added up in order as
//! if they had run one by one, so threads and shards choose only who runs a piece.

mod checkpoint;
mod partition;

pub(crate) use checkpoint::Stage;
pub use checkpoint::{CHECKPOINT_FORMAT, Checkpoint, Snapshot};
pub use partition::{BATCH_TESTS, Partition};

use crate::clock::{Clock, Phase};
use crate::{Observer, Search, interrupt};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::ops::{ControlFlow, Range};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

/// The most pieces for each thread between two barriers. More wastes less time, and holds more results.
const WAVE: u64 = 32;

/// How far a campaign has come.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Position {
    /// How many of this shard's pieces are done.
    pub done: u64,
    pub seconds: f64,
    /// Whether a piece was stopped short. Nothing is saved after that.
    #[serde(skip)]
    pub is_cut: bool,
}

/// The sum of the pieces so far, which a checkpoint holds.
pub(crate) trait State: Serialize + Send {
    fn position(&mut self) -> &mut Position;
}

/// The result of one piece of work.
pub(crate) trait Piece: Send {
    fn tests(&self) -> u64;

    /// Whether it makes the later pieces useless, as a counterexample does.
    fn ends_run(&self) -> bool {
        false
    }
}

/// Asked now and then whether a piece's result is still of use.
pub(crate) type Abandon<'a> = &'a (dyn Fn() -> bool + Sync);

pub(crate) struct Runner<'a> {
    pub search: &'a Search,
    pub observer: &'a dyn Observer,
    pub clock: Clock,
    /// Where the state is saved, and under which key.
    pub checkpoint: Option<(&'a Checkpoint, String)>,
}

impl Runner<'_> {
    pub fn is_interrupted(&self) -> bool {
        interrupt::is_requested() || self.observer.has_lost_interest()
    }

    pub fn must_stop(&self) -> bool {
        self.clock.must_stop(Phase::Search) || self.observer.has_lost_interest()
    }

    /// Runs this shard's pieces from where the state stands, up to the one before `end`. `work` gets a
    /// piece's place in the shard. `add` gets each result in order, with the position already moved
    /// past it. This breaks when `add` does, or on being told to stop.
    pub fn run<S: State, P: Piece>(
        &self,
        end: u64,
        state: &mut S,
        work: impl Fn(u64, Abandon) -> P + Sync,
        add: impl Fn(&mut S, P) -> ControlFlow<()> + Sync,
    ) -> ControlFlow<()> {
        while state.position().done < end {
            let first = state.position().done;
            let length = rayon::current_num_threads() as u64 * (4 * first).clamp(4, WAVE);
            self.run_wave(first..end.min(first.saturating_add(length)), state, &work, &add)?;
        }
        ControlFlow::Continue(())
    }

    fn run_wave<S: State, P: Piece>(
        &self,
        pieces: Range<u64>,
        state: &mut S,
        work: &(impl Fn(u64, Abandon) -> P + Sync),
        add: &(impl Fn(&mut S, P) -> ControlFlow<()> + Sync),
    ) -> ControlFlow<()> {
        // Threads take the pieces in order, so that those that are done stay a prefix.
        let (ticket, last_of_use) = (AtomicU64::new(pieces.start), AtomicU64::new(u64::MAX));
        let shared = Mutex::new((state, BTreeMap::new(), ControlFlow::Continue(())));
        let take_one = |_| {
            let (nth, gave_up) = (ticket.fetch_add(1, Relaxed), AtomicBool::new(false));
            let abandon = || {
                let is_useless = last_of_use.load(Relaxed) < nth || self.must_stop();
                gave_up.fetch_or(is_useless, Relaxed) || is_useless
            };
            let piece = (!abandon()).then(|| work(nth, &abandon));
            // A machine that was halted may have changed what the piece holds.
            let is_cut = gave_up.load(Relaxed)
                || [Phase::Search, Phase::Breed, Phase::Shrink]
                    .into_iter()
                    .any(|phase| self.clock.has_stopped(phase));
            if let Some(piece) = &piece {
                self.observer.tested(piece.tests());
                last_of_use.fetch_min(if piece.ends_run() { nth } else { u64::MAX }, Relaxed);
            }
            let (state, waiting, flow) = &mut *shared.lock().unwrap_or_else(PoisonError::into_inner);
            waiting.insert(nth, (piece, is_cut));
            while let Some((piece, is_cut)) =
                waiting.remove(&state.position().done).filter(|_| flow.is_continue())
            {
                let position = state.position();
                (position.done, position.is_cut, position.seconds) =
                    (position.done + 1, position.is_cut || is_cut, self.clock.seconds());
                *flow = piece.map_or(ControlFlow::Continue(()), |piece| add(state, piece));
                if flow.is_break() {
                    last_of_use.store(0, Relaxed);
                } else {
                    self.save(*state);
                }
            }
        };
        (0..pieces.count()).into_par_iter().with_max_len(1).for_each(take_one);
        let (state, _, flow) = shared.into_inner().unwrap_or_else(PoisonError::into_inner);
        if state.position().is_cut { ControlFlow::Break(()) } else { flow }
    }

    /// Puts the state in the checkpoint, unless a piece of it was stopped short.
    pub fn save(&self, state: &mut impl State) {
        if let Some((checkpoint, key)) = self.checkpoint.as_ref().filter(|_| !state.position().is_cut) {
            checkpoint.set(key, Stage::Searching(state));
        }
    }
}
