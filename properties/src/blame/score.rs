//! From trials to a ranking.

use super::usage::Trial;
use counterlemma_rules::Calculus;
use counterlemma_rules::calculus::RuleId;

/// The rules of the first trial by their Ochiai coefficient, highest first.
pub fn rank(calculus: &Calculus, trials: &[Trial]) -> Vec<(RuleId, f64)> {
    let Some(first) = trials.first() else { return Vec::new() };
    let failures = trials.iter().filter(|trial| trial.failed).count() as f64;
    let score = |rule: RuleId| {
        let users = || trials.iter().filter(|trial| trial.uses(rule));
        let failed = users().filter(|trial| trial.failed).count() as f64;
        let own = users().filter(|trial| trial.failed || trial.lemma == first.lemma).count() as f64;
        (rule, failed / (failures * own).sqrt())
    };
    let mut ranking: Vec<_> = (0..calculus.rules.len()).filter(|&rule| first.uses(rule)).map(score).collect();
    ranking.sort_by(|a, b| b.1.total_cmp(&a.1));
    ranking
}
