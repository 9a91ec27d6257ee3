//! What a test exercises, as a set. Faults are told apart, and blamed, by these.

use super::RuleTally;
use counterlemma_rules::calculus::{Rule, RuleId};
use counterlemma_rules::grammar::ConId;
use counterlemma_rules::program::positions;
use counterlemma_rules::{Calculus, Term};
use serde::{Deserialize, Serialize};
use smallvec::{SmallVec, smallvec};

/// Traits that no rule or production shows, but that bugs depend on.
#[derive(Clone, Copy)]
pub(super) enum Trait {
    IllTyped,
    Negative,
    Large,
    /// A name is bound twice.
    Rebinding,
}

const TRAITS: usize = 4;
const LARGE_BITS: u64 = 30;

/// The traits, then the productions in the term, then the rules that gave an answer.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Features(SmallVec<[u64; 4]>);

impl Features {
    pub fn count(calculus: &Calculus) -> usize {
        Features::first_rule(calculus) + calculus.rules.len()
    }

    fn first_rule(calculus: &Calculus) -> usize {
        TRAITS + calculus.grammar.constructors.len()
    }

    pub fn of_production(constructor: ConId) -> usize {
        TRAITS + constructor
    }

    pub fn as_rule(calculus: &Calculus, feature: usize) -> Option<RuleId> {
        feature.checked_sub(Features::first_rule(calculus))
    }

    pub fn of_term(calculus: &Calculus, term: &Term) -> Features {
        let (mut features, mut bound) =
            (Features(smallvec![0; Features::count(calculus).div_ceil(64)]), SmallVec::<[&Term; 16]>::new());
        for part in term.subterms() {
            let Term::Node(constructor, children) = part else {
                features.note_number(part);
                continue;
            };
            features.insert(Features::of_production(*constructor));
            let con = &calculus.grammar.constructors[*constructor];
            for name in positions((con.binders | con.exports).into()).map(|slot| &children[slot]) {
                if bound.contains(&name) {
                    features.note(Trait::Rebinding);
                } else if matches!(name, Term::Name(..)) {
                    bound.push(name);
                }
            }
        }
        features
    }

    pub fn note_number(&mut self, term: &Term) {
        if let Term::Int(number) = term {
            if number.sign() == num_bigint::Sign::Minus {
                self.note(Trait::Negative);
            }
            if number.bits() > LARGE_BITS {
                self.note(Trait::Large);
            }
        }
    }

    pub fn note(&mut self, seen: Trait) {
        self.insert(seen as usize);
    }

    pub fn note_rules(&mut self, calculus: &Calculus, hits: &[u64]) {
        let first = Features::first_rule(calculus);
        hits.iter().enumerate().filter(|hit| *hit.1 > 0).for_each(|(rule, _)| self.insert(first + rule));
    }

    fn insert(&mut self, feature: usize) {
        self.0[feature / 64] |= 1 << (feature % 64);
    }

    pub fn contains(&self, feature: usize) -> bool {
        self.0[feature / 64] >> (feature % 64) & 1 == 1
    }

    pub fn includes(&self, other: &Features) -> bool {
        self.0.iter().zip(&other.0).all(|(own, other)| other & !own == 0)
    }

    pub fn iter(&self) -> impl Iterator<Item = usize> {
        self.0.iter().enumerate().flat_map(|(at, &word)| positions(word).map(move |bit| 64 * at + bit))
    }
}

/// For one operation and each feature: how many tests had it, and how many of those failed.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Spectrum(Vec<(u64, u64)>);

impl Spectrum {
    pub fn new(calculus: &Calculus) -> Spectrum {
        Spectrum(vec![(0, 0); Features::count(calculus)])
    }

    pub fn record(&mut self, features: &Features, failed: bool) {
        for feature in features.iter() {
            self.0[feature].0 += 1;
            self.0[feature].1 += u64::from(failed);
        }
    }

    pub fn add(&mut self, other: &Spectrum) {
        for (own, other) in self.0.iter_mut().zip(&other.0) {
            *own = (own.0 + other.0, own.1 + other.1);
        }
    }

    /// `source` is the calculus that random terms came from, which may lack some rules.
    pub fn by_rule(calculus: &Calculus, source: Option<&Calculus>, spectra: &[Spectrum]) -> Vec<RuleTally> {
        let mut all = Spectrum::new(calculus);
        spectra.iter().for_each(|spectrum| all.add(spectrum));
        let reached: Vec<_> = source.into_iter().flat_map(rules_by_operation).collect();
        let users = |rule: &Rule| {
            reached
                .iter()
                .filter(|own| own.1.contains(&rule.name.as_str()))
                .map(|own| own.0.to_owned())
                .collect()
        };
        let tally = |(rule, &(tests, failed)): (&Rule, &(u64, u64))| RuleTally {
            operations: users(rule),
            rule: rule.name.clone(),
            agreed: tests - failed,
            mismatched: failed,
        };
        calculus.rules.iter().zip(&all.0[Features::first_rule(calculus)..]).map(tally).collect()
    }

    pub fn failing_share(&self, feature: usize) -> f64 {
        (self.0[feature].1 as f64 + 0.01) / (self.0[feature].0 as f64 + 1.0)
    }

    /// By how much tests with the feature fail more often than those with the commonest one.
    pub fn excess_failing_share(&self, feature: usize) -> f64 {
        let commonest = (0..self.0.len()).max_by_key(|&own| self.0[own].0).unwrap_or(feature);
        self.failing_share(feature) - self.failing_share(commonest)
    }

    /// As `failing_share`, but with no weight for a failure or two, which may be chance.
    pub fn least_failing_share(&self, feature: usize) -> f64 {
        self.0[feature].1.saturating_sub(2) as f64 / (self.0[feature].0 as f64 + 1.0)
    }

    /// The features with the share of their tests that failed, highest first. Of two that always
    /// come together a rule goes before a production.
    pub fn rank(&self, features: &Features) -> Vec<(usize, f64)> {
        let mut ranked = Vec::from_iter(features.iter().map(|own| (own, self.failing_share(own))));
        ranked.sort_by(|a, b| b.1.total_cmp(&a.1).then(b.0.cmp(&a.0)));
        ranked
    }
}

/// The name of each operation, and of the rules that it can use on a program.
fn rules_by_operation(calculus: &Calculus) -> impl Iterator<Item = (&str, Vec<&str>)> {
    let program = &calculus.program;
    calculus.operations.iter().zip(&program.operations).map(move |(operation, lowered)| {
        let relations = program.reachable(program.procedures[lowered.procedure].relation);
        let clauses = relations.iter().flat_map(|&id| &program.relations[id].clauses);
        let rules = clauses.filter_map(|&clause| program.clauses[clause].rule);
        (operation.name.as_str(), rules.map(|rule| calculus.rules[rule].name.as_str()).collect())
    })
}
