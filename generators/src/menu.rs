//! How much each rule of a judgment weighs at each budget, before an instance's own style.

use crate::target::{Profile, Progress};
use counterlemma_rules::program::{ClauseId, Relation, RelationKind};

/// Larger budgets are all alike.
const LARGEST: i32 = 16;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Choice {
    pub clause: ClauseId,
    /// For a goal whose type is open or does not concern the rule, and for one that it builds.
    pub weights: [f32; 2],
    /// Whether an instance's style may change the weight.
    pub varies: bool,
}

/// By budget, from 1.
#[derive(Debug, Clone, Default)]
pub(crate) struct Menu(Vec<Vec<Choice>>);

impl Menu {
    pub fn new(relation: &Relation, profiles: &[Profile]) -> Menu {
        let is_general = |&&clause: &&ClauseId| profiles[clause].grows && profiles[clause].constrains == 0;
        // Rules that fit any type outnumber those that build one, and would crowd them out.
        let boost = (0.4 * relation.clauses.iter().filter(is_general).count() as f32).max(1.0);
        let choice = |clause: ClauseId, budget: i32| {
            let profile = &profiles[clause];
            let (weight, varies) = weight(relation, clause, profile, budget)?;
            // With no type to meet, a function's body would mostly never run.
            let unwanted = if profile.suspends && varies { 0.6 } else { 1.0 };
            let wanted = if profile.grows && relation.inputs.is_some() { boost } else { 1.0 };
            // Five operators on numbers should not be five times as common as application.
            let is_alike = |&&other: &&ClauseId| {
                profiles[other].grows && profiles[other].fixed_type == profile.fixed_type
            };
            let alike = if profile.grows && profile.fixed_type.is_some() {
                relation.clauses.iter().filter(is_alike).count()
            } else if profile.grows && profile.own_size > 1 {
                profile.twins as usize
            } else {
                1
            };
            let weight = weight / (alike as f32).powf(0.75);
            Some(Choice { clause, weights: [weight * unwanted, weight * wanted], varies })
        };
        Menu(
            (1..=LARGEST)
                .map(|budget| relation.clauses.iter().filter_map(|&clause| choice(clause, budget)).collect())
                .collect(),
        )
    }

    pub fn for_budget(&self, budget: i32) -> &[Choice] {
        &self.0[budget.clamp(1, LARGEST) as usize - 1]
    }
}

fn weight(relation: &Relation, clause: ClauseId, profile: &Profile, budget: i32) -> Option<(f32, bool)> {
    let least = profile.least_size.max(1);
    let fixed = match budget {
        _ if relation.kind == RelationKind::Sequence && profile.grows => (budget as f32 * 0.35).min(3.0),
        _ if relation.kind == RelationKind::Sequence => 1.0,
        _ if relation.subsumption.as_ref().is_some_and(|subsumption| subsumption.clause == clause) => {
            if budget > 1 {
                0.3 * relation.clauses.len() as f32
            } else {
                0.1
            }
        }
        // With no budget left, only a rule that brings the goal nearer its end will do.
        1 if profile.grows => match profile.progress {
            Progress::Builds | Progress::MayEnd => 0.02 / least as f32,
            Progress::Delegates => 0.3 / least.pow(2) as f32,
            Progress::None if profile.recurs => return None,
            Progress::None => 0.02 / least as f32,
        },
        _ if least > budget => [0.1, 0.02, 0.004, 0.001][(least - budget - 1).min(3) as usize],
        _ if profile.grows && profile.progress == Progress::Delegates && profile.own_size == 0 => 2.0,
        _ if profile.grows => return Some((1.0, true)),
        // A leaf wastes what is left of the budget.
        _ => {
            let waste = (2.0 / budget.max(2) as f32).powi(4);
            return Some(if profile.uses_variable { (12.0 * waste, false) } else { (waste, true) });
        }
    };
    Some((fixed, false))
}
