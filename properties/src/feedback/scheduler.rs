//! Shares the work among the tactics, by the new features that each finds for it. Work is counted in
//! fuel and never by the clock, so one seed gives one order of turns.

use counterlemma_generators::tuning::feedback::{MEMORY, SHARE_FACTORS};

#[derive(Default)]
struct Account {
    share: f32,
    is_idle: bool,
    /// The work that it has done, divided by its weight at the time. The least goes next.
    due: f64,
    /// Of its recent turns.
    turns: f32,
    work: f32,
    gain: f32,
}

pub(super) struct Scheduler(Vec<Account>);

impl Scheduler {
    /// A tactic with no share waits until it is given one.
    pub fn new(shares: impl Iterator<Item = f32>) -> Scheduler {
        Scheduler(
            shares
                .map(|share| Account {
                    share,
                    due: if share > 0.0 { 0.0 } else { f64::INFINITY },
                    ..Account::default()
                })
                .collect(),
        )
    }

    /// The tactic whose turn it is, unless all have nothing to do.
    pub fn next(&self) -> Option<usize> {
        let ready = (0..self.0.len()).filter(|&at| !self.0[at].is_idle && self.0[at].due.is_finite());
        ready.min_by(|&a, &b| self.0[a].due.total_cmp(&self.0[b].due))
    }

    /// Passes over a tactic that has nothing to do, until another has had a turn.
    pub fn skip(&mut self, at: usize) {
        self.0[at].is_idle = true;
    }

    /// Gives a tactic no more turns.
    pub fn retire(&mut self, at: usize) {
        self.0[at].due = f64::INFINITY;
    }

    pub fn set_share(&mut self, at: usize, share: f32) {
        if self.0[at].share == 0.0 {
            self.0[at].due = self.next().map_or(0.0, |next| self.0[next].due);
        }
        self.0[at].share = share;
    }

    pub fn record(&mut self, at: usize, work: u64, gain: f32) {
        let own = &mut self.0[at];
        (own.turns, own.work, own.gain) =
            (own.turns * MEMORY + 1.0, own.work * MEMORY + work as f32, own.gain * MEMORY + gain);
        // A tactic is judged only once it has had a few turns.
        let trust = own.turns / (own.turns + 4.0);
        let rate = |own: &Account| own.gain / own.work.max(1.0);
        let tried = || self.0.iter().filter(|own| own.turns > 0.0 && own.due.is_finite());
        let mean =
            tried().map(|own| own.share * rate(own)).sum::<f32>() / tried().map(|own| own.share).sum::<f32>();
        let own = &mut self.0[at];
        let factor = if mean > 0.0 { 1.0 - trust + trust * rate(own) / mean } else { 1.0 };
        let due = own.due;
        own.due += work as f64 / f64::from(own.share * factor.clamp(SHARE_FACTORS[0], SHARE_FACTORS[1]));
        // An idle tactic earns no claim to the turns that it misses.
        for idle in self.0.iter_mut().filter(|own| own.is_idle) {
            (idle.is_idle, idle.due) = (false, idle.due.max(due));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn work_goes_to_the_tactic_that_finds_something_and_none_starves() {
        let (mut scheduler, mut work) = (Scheduler::new([1.0; 3].into_iter()), [0; 3]);
        for _ in 0..5_000 {
            let at = scheduler.next().unwrap();
            let (cost, gain) = [(100, 1.0), (100, 0.0), (1_000, 1.0)][at];
            scheduler.record(at, cost, gain);
            work[at] += cost;
        }
        assert!(work[0] > 5 * work[2] && work[2] > work[1] && work[1] * 50 > work[0], "{work:?}");
    }
}
