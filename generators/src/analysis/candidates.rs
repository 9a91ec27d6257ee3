//! The rules that may meet a goal whose subject is open, and how well each suits the goal's budget.

use super::{ClauseProfile, Lookup, Target};
use crate::tuning::rules::*;
use counterlemma_rules::program::{ClauseId, Mask, Program, Relation, RelationId, RelationKind};
use std::borrow::Cow;

/// Every goal weighs every rule, so the candidates for budgets up to this are worked out beforehand.
const USUAL_BUDGET: i32 = 48;

/// A rule, with all that it takes to weigh it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Candidate {
    pub clause: ClauseId,
    /// As in `ClauseProfile`.
    pub constrains: Mask,
    pub reads_context: bool,
    pub lookup: Option<Lookup>,
    /// For a goal that says nothing of the arguments that the rule constrains, and for one that does.
    pub fits: [Fit; 2],
}

/// The weight of a rule. One of the two parts is zero.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Fit {
    /// A factor on the weight that an instance's style gives the rule.
    styled: f32,
    /// A weight that the style can only switch off.
    fixed: f32,
}

impl Fit {
    /// `taste` is the weight that the style gives the rule.
    #[inline]
    pub fn weight(self, taste: f32) -> f32 {
        if taste > 0.0 { self.styled * taste + self.fixed } else { 0.0 }
    }

    fn times(self, factor: f32) -> Fit {
        Fit { styled: self.styled * factor, fixed: self.fixed * factor }
    }

    /// `budget` is at least 1.
    fn of(relation: &Relation, clause: ClauseId, profile: &ClauseProfile, budget: i32) -> Fit {
        let (styled, fixed) = (|styled| Fit { styled, fixed: 0.0 }, |fixed| Fit { styled: 0.0, fixed });
        let least = profile.least_size.max(1);
        match budget {
            _ if relation.kind == RelationKind::Sequence && profile.grows => {
                fixed((budget as f32 * ELEMENT_WEIGHT).min(MOST_ELEMENT_WEIGHT))
            }
            _ if relation.kind == RelationKind::Sequence => styled(1.0),
            _ if relation.subsumption.as_ref().is_some_and(|own| own.clause == clause) => {
                fixed(if budget > 1 {
                    SUBSUMPTION_SHARE * relation.clauses.len() as f32
                } else {
                    LAST_SUBSUMPTION
                })
            }
            // An assignment ends a command as a leaf would, and says more than `skip`.
            _ if profile.ends_recursion => {
                styled(ENDING_WEIGHT * (ENDING_BUDGET / budget as f32).min(1.0).powi(2))
            }
            // With no budget left, only a rule that brings the goal nearer its end will do.
            1 if profile.grows => {
                fixed(f32::from(profile.simplifies || !profile.recurs) * OVERDRAWN_WEIGHTS[1] / least as f32)
            }
            _ if least > budget => fixed(OVERDRAWN_WEIGHTS[(least - budget - 1).min(3) as usize]),
            _ if profile.grows => styled(1.0),
            // A leaf wastes what is left of the budget.
            _ => {
                let waste = (2.0 / budget.clamp(2, WASTEFUL_BUDGET) as f32).powi(4);
                styled(waste * if profile.reads_context { VARIABLE_WEIGHT } else { 1.0 })
            }
        }
    }
}

impl Target {
    #[inline]
    pub(crate) fn candidates(&self, program: &Program, id: RelationId, budget: i32) -> Cow<'_, [Candidate]> {
        let budget = budget.max(1);
        match self.relations[id].candidates.get(budget as usize - 1) {
            Some(usual) => Cow::Borrowed(usual),
            None => Cow::Owned(self.list_candidates(&program.relations[id], budget)),
        }
    }

    pub(super) fn with_usual_candidates(mut self, program: &Program, builders: &[RelationId]) -> Target {
        for &id in builders {
            let usual = (1..=USUAL_BUDGET).map(|budget| self.list_candidates(&program.relations[id], budget));
            self.relations[id].candidates = usual.collect();
        }
        self
    }

    fn list_candidates(&self, relation: &Relation, budget: i32) -> Vec<Candidate> {
        let is_code = self.has_chains && relation.kind == RelationKind::Sequence && budget > 2;
        let candidate = |&clause: &ClauseId| {
            let profile = &self.clauses[clause];
            let ClauseProfile { constrains, reads_context, lookup, .. } = *profile;
            let fit = Fit::of(relation, clause, profile, budget).times(if is_code && !profile.grows {
                EMPTY_CODE_WEIGHT
            } else {
                1.0
            });
            let fits = profile.weights.map(|weight| fit.times(weight));
            (fit.weight(1.0) > 0.0).then_some(Candidate { clause, constrains, reads_context, lookup, fits })
        };
        relation.clauses.iter().filter_map(candidate).collect()
    }
}
