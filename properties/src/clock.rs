//! When each phase of a search must stop, for `--time` or for a signal.

use crate::interrupt;
use counterlemma_engine::{Code, Fuel, Halt, Machine};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::Instant;

// The seconds that a phase may go on after the search must stop. A failure that is found at the
// last moment still gets shrunk and explained, and all of it ends well within two seconds.
const BREEDING_GRACE: f64 = 0.5;
const SHRINKING_GRACE: f64 = 0.8;
const EXPLAINING_GRACE: f64 = 1.4;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Phase {
    Search,
    /// It serves the whole calculus, so up to its grace it is not charged to the search.
    Breed,
    Shrink,
    Explain,
}

/// Copies share their state.
#[derive(Debug, Clone)]
pub struct Clock(Arc<State>);

#[derive(Debug)]
struct State {
    start: Instant,
    /// The seconds that were spent before `start`.
    earlier: f64,
    limit: Option<f64>,
    excused_micros: AtomicU64,
    /// By phase: whether it has been told to stop.
    has_stopped: [AtomicBool; 4],
}

impl Default for Clock {
    /// Only a signal stops it.
    fn default() -> Clock {
        Clock::start(None, 0.0)
    }
}

impl Clock {
    /// `earlier` of the `limit` seconds are spent already.
    pub fn start(limit: Option<f64>, earlier: f64) -> Clock {
        let (excused_micros, has_stopped) = Default::default();
        Clock(Arc::new(State { start: Instant::now(), earlier, limit, excused_micros, has_stopped }))
    }

    /// The seconds that are charged to the search.
    pub fn seconds(&self) -> f64 {
        self.elapsed() - self.0.excused_micros.load(Relaxed) as f64 / 1e6
    }

    fn elapsed(&self) -> f64 {
        self.0.earlier + self.0.start.elapsed().as_secs_f64()
    }

    /// Does the breeding, for which threads may wait together.
    pub fn excusing<R>(&self, work: impl FnOnce() -> R) -> R {
        let start = Instant::now();
        let result = work();
        let seconds = start.elapsed().as_secs_f64().min(BREEDING_GRACE);
        self.0.excused_micros.fetch_max((seconds * 1e6) as u64, Relaxed);
        result
    }

    /// Once this is true of a phase, it stays so.
    pub fn must_stop(&self, phase: Phase) -> bool {
        let grace = match phase {
            Phase::Search => 0.0,
            Phase::Breed => BREEDING_GRACE,
            Phase::Shrink => SHRINKING_GRACE,
            Phase::Explain => EXPLAINING_GRACE,
        };
        let spent = || if phase == Phase::Search { self.seconds() } else { self.elapsed() };
        let is_signalled = |waited: f64| phase == Phase::Breed || waited >= grace;
        if self.0.limit.is_some_and(|limit| spent() >= limit.max(self.0.earlier) + grace)
            || interrupt::waited().is_some_and(|waited| is_signalled(waited.as_secs_f64()))
        {
            self.0.has_stopped[phase as usize].store(true, Relaxed);
        }
        self.has_stopped(phase)
    }

    /// Whether some work of this phase was told to stop, so that its result is not the whole one.
    pub fn has_stopped(&self, phase: Phase) -> bool {
        self.0.has_stopped[phase as usize].load(Relaxed)
    }

    pub fn halt(&self, phase: Phase) -> Halt {
        let clock = self.clone();
        Arc::new(move || clock.must_stop(phase))
    }

    /// A machine that stops when the phase must.
    pub fn machine<'c>(&self, phase: Phase, code: &'c Arc<Code>, fuel: Fuel) -> Machine<'c> {
        let mut machine = Machine::new(code, fuel);
        machine.halt = Some(self.halt(phase));
        machine
    }
}
