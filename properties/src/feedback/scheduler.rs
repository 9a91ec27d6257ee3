//! Shares the work among the tactics, by the new features that each finds for it. Work is counted in
//! fuel and never by the clock, so one seed gives one order of turns.

use counterlemma_generators::tuning::feedback::{MEMORY, PROPOSAL_WORK, SHARE_FACTORS};

struct Account {
    share: f32,
    /// The work that it has done, divided by its weight at the time. The least goes next.
    due: f64,
    /// Of its recent turns.
    turns: f32,
    work: f32,
    gain: f32,
}

pub(super) struct Scheduler(Vec<Account>);

impl Scheduler {
    pub fn new(shares: impl Iterator<Item = f32>) -> Scheduler {
        Scheduler(shares.map(|share| Account { share, due: 0.0, turns: 0.0, work: 0.0, gain: 0.0 }).collect())
    }

    /// The tactic whose turn it is, if there is any.
    pub fn next(&self) -> Option<usize> {
        (0..self.0.len()).min_by(|&a, &b| self.0[a].due.total_cmp(&self.0[b].due))
    }

    /// Passes over a tactic that has nothing to do. It earns no claim to the turns that it misses.
    pub fn skip(&mut self, at: usize) {
        let others = self.0.iter().enumerate().filter(|own| own.0 != at).map(|own| own.1.due);
        let latest = others.fold(self.0[at].due, f64::max);
        let soonest =
            self.0.iter().map(|own| own.due).filter(|&due| due > self.0[at].due).fold(latest, f64::min);
        self.0[at].due = soonest + f64::from(PROPOSAL_WORK as f32 / self.0[at].share);
    }

    pub fn record(&mut self, at: usize, work: u64, gain: f32) {
        let own = &mut self.0[at];
        (own.turns, own.work, own.gain) =
            (own.turns * MEMORY + 1.0, own.work * MEMORY + work as f32, own.gain * MEMORY + gain);
        // A tactic is judged only once it has had a few turns.
        let trust = own.turns / (own.turns + 4.0);
        let rate = |own: &Account| own.gain / own.work.max(1.0);
        let tried = || self.0.iter().filter(|own| own.turns > 0.0);
        let mean =
            tried().map(|own| own.share * rate(own)).sum::<f32>() / tried().map(|own| own.share).sum::<f32>();
        let own = &mut self.0[at];
        let factor = if mean > 0.0 { 1.0 - trust + trust * rate(own) / mean } else { 1.0 };
        own.due += work as f64 / f64::from(own.share * factor.clamp(SHARE_FACTORS[0], SHARE_FACTORS[1]));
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
