//! What a program is judged by beside the engine's features of its run, and how rare each feature is.

use counterlemma_engine::features::FeatureId;
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Id, Machine};
use counterlemma_generators::tuning::eventful::{FEATURE_WORTH, MOST_RARITY, PRIOR_COUNTS, RULE_WEIGHT};
use counterlemma_rules::Term;
use counterlemma_rules::calculus::RuleId;
use std::hash::BuildHasher;

// The engine and `feedback` have the kinds before these.
const SCOPE: u32 = 7;
const ANSWER: u32 = 8;
const RULE: u32 = 9;

/// For each part of a binding form: whether it uses the bound name, and how many from further out.
pub(super) fn add_scopes(machine: &mut Machine, program: Id) {
    let (store, features) = (&machine.store, &mut machine.features);
    let mut pending = Ids::from_elem(program, 1);
    while let Some(term) = pending.pop() {
        let Some(constructor) = store.constructor(term) else { continue };
        for (slot, child) in store.each_child(term).enumerate().filter(|own| own.1.is_node()) {
            let (place, free) = ((constructor as u32) << 8 | slot as u32, store.free(child));
            if free != 0 && store.layout.shapes[constructor].binders != 0 {
                let captured = (free & store.free(term)).count_ones().min(2);
                let uses = captured << 1 | u32::from(free & !store.free(term) != 0);
                features.add(FeatureId::of(SCOPE, place, uses));
            }
            pending.push(child);
        }
    }
}

/// A rare rule counts for more than a rare way to use one.
pub(super) fn add_rules(features: &mut Vec<FeatureId>, rules: &[RuleId]) {
    for copy in 0..RULE_WEIGHT {
        features.extend(rules.iter().map(|&rule| FeatureId::of(RULE, rule as u32, copy)));
    }
}

/// A rare answer is likely to depend on much of the program.
pub(super) fn add_answer(features: &mut Vec<FeatureId>, answer: &Term) {
    let hash = rustc_hash::FxBuildHasher.hash_one(answer);
    features.push(FeatureId::of(ANSWER, hash as u32, (hash >> 32) as u32));
}

/// How many programs have had each feature.
#[derive(Clone)]
pub(super) struct Rarities {
    programs: f32,
    /// By feature: the count, and its logarithm.
    counts: Vec<(f32, f32)>,
}

impl Default for Rarities {
    fn default() -> Rarities {
        let (programs, each) = PRIOR_COUNTS;
        Rarities { programs, counts: vec![(each, each.ln()); FeatureId::COUNT] }
    }
}

impl Rarities {
    pub fn count(&mut self, features: &[FeatureId]) {
        self.programs += 1.0;
        for feature in features {
            let count = self.counts[feature.index()].0 + 1.0;
            self.counts[feature.index()] = (count, count.ln());
        }
    }

    pub fn total(&self, features: &[FeatureId]) -> f32 {
        let all = self.programs.ln();
        features.iter().map(|own| (all - self.counts[own.index()].1).min(MOST_RARITY) + FEATURE_WORTH).sum()
    }
}
