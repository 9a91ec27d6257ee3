//! How large new derivations may be. Some judgments have exponentially many answers, and some rules
//! seldom give a large derivation. So the limit falls once dear tests have used up a credit, and stays
//! down until cheap ones have made up for them.

use counterlemma_generators::tuning::size_limit::*;

pub(super) struct SizeLimit {
    budget: f32,
    /// The work that dear tests may still take. It is negative while cheap ones must make up for them.
    credit: i64,
}

impl Default for SizeLimit {
    fn default() -> SizeLimit {
        SizeLimit { budget: FIRST_BUDGET, credit: CREDITS[1] }
    }
}

impl SizeLimit {
    /// The most rules that a derivation applies.
    pub fn budget(&self) -> u32 {
        self.budget as u32
    }

    /// Is told the work that went into deriving an instance and testing it.
    pub fn record(&mut self, work: u64) {
        let excess = work.saturating_sub(DEAR_WORK).min(u32::MAX.into()) as i64;
        self.credit =
            (self.credit + if excess > 0 { -excess } else { REPAID_WORK }).clamp(CREDITS[0], CREDITS[1]);
        let budget = match self.credit {
            0.. => self.budget + 1.0,
            _ if excess > 0 => self.budget * FALL,
            _ => self.budget,
        };
        self.budget = budget.clamp(BUDGETS[0], BUDGETS[1]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_dearer_test_keeps_the_limit_down_for_longer() {
        let recovery = |work| {
            let mut limit = SizeLimit::default();
            limit.record(work);
            (0..).find(|_| {
                limit.record(10);
                limit.budget() >= FIRST_BUDGET as u32
            })
        };
        assert!(recovery(10) == recovery(2 * DEAR_WORK));
        assert!(
            recovery(2 * DEAR_WORK) < recovery(20 * DEAR_WORK)
                && recovery(20 * DEAR_WORK) < recovery(100 * DEAR_WORK)
        );
    }
}
