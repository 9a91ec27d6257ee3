//! What is drawn afresh for each instance, so that instances differ in kind (swarm testing).

use super::{Generator, Request};
use crate::Random;
use crate::tuning::straight_line::LEAST_EQUALITY;
use crate::tuning::style::*;
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::calculus::RuleId;

/// Which premises of a query are run backwards.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Method {
    /// Those that build the roots. The others only select.
    #[default]
    Derive,
    /// All of them, for when the others select rarely.
    DeriveAll,
    /// None, for premises that cannot be run backwards.
    Grammar,
    /// Those that build the roots, each where the engine would run it.
    InOrder,
}

/// Chooses among the methods by how often each has met the premises.
#[derive(Debug, Clone)]
pub(crate) struct Methods {
    /// By method: how many instances were tried, and how many were accepted.
    counts: [(f32, f32); 3],
    last: usize,
    /// What the last instance is worth, if it is accepted.
    worth: f32,
}

impl Default for Methods {
    fn default() -> Methods {
        Methods { counts: METHOD_PRIORS, last: 0, worth: 1.0 }
    }
}

impl Methods {
    /// The other methods make duller instances, so they get a share only as the first one fails.
    fn choose(&mut self, random: &mut Random) -> Method {
        let rates = self.counts.map(|(tried, accepted)| accepted / tried + LEAST_RATE);
        let trouble = (TROUBLED_RATE / rates[0] - 1.0).clamp(0.0, MOST_TROUBLE);
        let mut choices =
            (0..3).map(|at| (at, rates[at].powi(2) * if at == 0 { 1.0 } else { trouble })).collect();
        self.last = random.draw(&mut choices).unwrap_or(0);
        [Method::Derive, Method::DeriveAll, Method::Grammar][self.last]
    }

    /// Makes an instance by one of the methods. One that took many steps for its size counts as several
    /// tries, and one far below its budget as only a part of a success.
    pub fn generate(
        &mut self,
        generator: &mut Generator,
        machine: &mut Machine,
        request: Request,
    ) -> Option<Ids> {
        let (method, before) = (self.choose(&mut generator.random), generator.work());
        let roots = generator.generate(machine, Request { method, ..request });
        let nodes =
            roots.iter().flatten().map(|&root| machine.store.size(root)).fold(0, u32::saturating_add) as f32;
        let allowed =
            FAIR_STEPS * generator.target.scale() as f32 * (nodes + (request.budget / 2 + 4) as f32);
        let least_try = if method == Method::Grammar { GRAMMAR_TRY } else { 1.0 };
        self.counts[self.last].0 += ((generator.work() - before) as f32 / allowed).max(least_try);
        self.worth = (nodes / request.budget.clamp(1, FULL_SIZE) as f32).min(1.0);
        roots
    }

    /// The share of the plain derivations that met the premises.
    pub fn rate(&self) -> f32 {
        self.counts[0].1 / self.counts[0].0
    }

    /// Records that the instance of the last choice met the premises.
    pub fn accept(&mut self) {
        self.counts[self.last].1 += self.worth;
    }
}

#[derive(Debug, Clone, Default)]
pub(super) struct Style {
    /// Decides, with the number of a clause or constructor, its weight.
    swarm: u64,
    /// Out of 8: how many of them are all but switched off.
    sparseness: u32,
    /// By main clause: its weight.
    pub weights: Vec<f32>,
    /// How often a binder takes the name of an outer one.
    pub shadowing: f32,
    /// How often an ordering such as subtyping is met by equal terms.
    pub equality: f32,
    /// How often a variable is a new free one, where the context allows that.
    pub openness: f32,
    /// How often a term that is left open is one that the instance has already.
    pub reuse: f32,
    /// How often a goal's open type is chosen before its rule, where the rules order types.
    pub early_types: f32,
    pub labels: usize,
    pub has_large_numbers: bool,
    pub number_bound: usize,
    /// Whether no goal has been begun.
    pub is_at_root: bool,
    /// The largest size of a term that no rule says anything of, such as an annotation.
    pub annotation_size: usize,
    /// Beside instructions: the length of every list of types, so that two labels or signatures nearly agree.
    pub arity: Option<usize>,
    /// The most budget of a premise about a lesser kind of phrase.
    pub operand_budget: Option<usize>,
    pub method: Method,
    pub is_eager: bool,
    pub aiming: f32,
    pub aim: Option<RuleId>,
    pub is_aim_rare: bool,
    pub piece: Option<Id>,
    pub repeats_piece: bool,
    /// Whether a part of the instance was given.
    pub has_given: bool,
}

impl Style {
    /// The weight of a clause or constructor in this instance.
    pub fn swarm_weight(&self, id: usize) -> f32 {
        let bits = crate::mix_seed(self.swarm, id as u64) >> 58;
        if (bits as u32 & 7) < self.sparseness { SWITCHED_OFF } else { SWARM_WEIGHTS[bits as usize >> 3] }
    }

    /// One of the values, which is the same throughout the instance.
    pub fn one_of(&self, values: &[f32]) -> f32 {
        values[(self.swarm >> 32) as usize % values.len()]
    }
}

impl Generator<'_> {
    pub(super) fn draw_style(&mut self, request: Request) {
        let (target, random) = (self.target, &mut self.random);
        let most_sparse = (target.main_clauses.len() as u32 / RULES_PER_SPARSENESS).max(2);
        self.style = Style {
            swarm: random.bits(),
            sparseness: random.one_of(&SPARSENESS).min(most_sparse),
            weights: std::mem::take(&mut self.style.weights),
            shadowing: random.one_of(&SHADOWING),
            equality: random.one_of(&EQUALITY),
            openness: random.one_of(&OPENNESS),
            reuse: random.one_of(&REUSE),
            early_types: if target.orders_sequences { random.one_of(&EARLY_TYPES) } else { 0.0 },
            labels: random.one_of(&LABELS),
            has_large_numbers: random.chance(LARGE_NUMBERS),
            number_bound: random.one_of(&crate::tuning::numbers::BOUNDS),
            is_at_root: true,
            annotation_size: random.one_of(&ANNOTATION_SIZES),
            arity: if target.has_chains { random.one_of(&crate::tuning::chains::ARITIES) } else { None },
            operand_budget: target.is_run.then(|| random.one_of(&OPERAND_BUDGETS)),
            method: request.method,
            is_eager: request.is_eager,
            aiming: request.aiming,
            aim: request.aim,
            is_aim_rare: request.is_aim_rare,
            piece: request.piece,
            repeats_piece: request.repeats_piece,
            has_given: request.given.iter().any(|&term| term != Id::NONE),
        };
        if request.bindings > 0 {
            // A variable that is hidden, or has a wider type than its value, is of less use to later operations.
            (self.style.shadowing, self.style.equality) = (0.0, self.style.equality.max(LEAST_EQUALITY));
        }
        let variables = if target.is_run { self.random.one_of(&VARIABLE_FACTORS) } else { 1.0 };
        self.style.weights.clone_from(&self.bias);
        for &clause in &target.main_clauses {
            let (profile, weight) = (&target.clauses[clause], self.style.swarm_weight(clause));
            self.style.weights[clause] *= match () {
                // An `error` would meet nearly every small goal and cut the program short.
                _ if profile.fits_any_type => f32::from(weight > 1.0),
                _ if profile.reads_context => variables,
                _ if profile.grows => weight,
                _ => weight.max(LEAST_LEAF_WEIGHT),
            };
        }
    }
}
