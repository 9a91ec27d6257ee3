//! What could be wrong with a form, and how readily each account is believed.
//!
//! Every cause has a price. A rule that passing tests use all the time costs more, so that two
//! forms are not joined just for having a function in common.

use super::Form;
use super::marks::{Mark, Marker};
use crate::check::instance;
use crate::check::tester::{Case, Subject};
use crate::describe;
use counterlemma_engine::explain::Failure;
use counterlemma_engine::{Answers, Id, Machine};
use counterlemma_generators::named_seed;
use counterlemma_generators::source::{Size, Source};
use counterlemma_rules::calculus::RuleId;
use counterlemma_rules::grammar::ConId;
use counterlemma_rules::{Calculus, Term, deep};
use std::collections::BTreeSet;

/// The price of any cause, and the further prices of a stuck construct, of a step that leaves
/// something underivable, and of a rule for a constant.
const CAUSE: f64 = 0.2;
const STUCK: f64 = 0.15;
const LEFTOVER: f64 = 0.1;
const CONSTANT: f64 = 1.0;
/// The tests that show how common each rule is.
const SAMPLES: usize = 600;
const SAMPLE_SIZE: u32 = 16;

/// A form that reads and fails.
pub(super) struct Member<'f> {
    pub form: &'f Form,
    pub instance: Vec<Term>,
    /// Each account of it, with its price.
    pub suspects: Vec<(String, f64)>,
}

pub(super) struct Prices {
    marker: Marker,
    /// By rule: its price, and the construct that it is about.
    rules: Vec<(f64, Option<ConId>)>,
}

impl Prices {
    pub fn new(subject: &Subject, seed: u64) -> Prices {
        let (calculus, marker) = (subject.loaded.calculus(), Marker::new(subject));
        let price = |share: f64| (CAUSE + share / (1.0 - share), None);
        let mut rules: Vec<(f64, Option<ConId>)> = shares(subject, seed).into_iter().map(price).collect();
        for clause in &calculus.program.clauses {
            let (Some(rule), Some(at)) = (clause.rule, calculus.program.relations[clause.relation].subject)
            else {
                continue;
            };
            rules[rule].1 = clause.head[at].constructor();
        }
        let is_constant = |con: ConId| {
            let is_own = subject
                .target
                .subject
                .is_some_and(|at| subject.target.sorts[at] == calculus.grammar.constructors[con].sort);
            is_own && calculus.grammar.variable_constructors().all(|variable| variable != con)
        };
        for (rule, (price, about)) in rules.iter_mut().enumerate() {
            if !marker.is_firm(Mark::Rule(rule)) && about.is_some_and(is_constant) {
                *price += CONSTANT;
            }
        }
        Prices { marker, rules }
    }

    pub fn member<'f>(&self, subject: &Subject, form: &'f Form) -> Option<Member<'f>> {
        let (calculus, instance) =
            (subject.loaded.calculus(), instance::parse(subject, &form.instance).ok()?);
        let (mut machine, mut answers) = (subject.machine(), Answers::default());
        let roots = instance::import(&mut machine, &instance);
        let Case::Refuted(row) = subject.test(&mut machine, &roots, &mut answers) else { return None };
        let conclusion = calculus.program.procedures[subject.program().conclusion].relation;
        let failure = machine.explain(conclusion, answers.row(row));
        let mut rules: Vec<RuleId> =
            (0..self.rules.len()).filter(|&rule| form.marks.contains(&Mark::Rule(rule))).collect();
        let leftover = leftover(subject, &mut machine, answers.row(row), &failure);
        let mut suspects = Vec::from_iter(leftover.map(|account| (account, CAUSE + LEFTOVER)));
        let root = subject.target.subject.and_then(|at| instance[at].constructor());
        if let Some(root) = root.filter(|_| is_stuck(calculus, &failure)) {
            suspects.push((self.stuck_signature(calculus, root, &rules, &failure), CAUSE + STUCK));
            // Two constructs that lack a step are two causes, whatever values they are stuck on.
            let sort = calculus.grammar.constructors[root].sort;
            rules.retain(|&rule| {
                self.rules[rule].1.is_none_or(|con| calculus.grammar.constructors[con].sort != sort)
            });
        }
        suspects
            .extend(rules.into_iter().map(|rule| (calculus.rules[rule].name.clone(), self.rules[rule].0)));
        Some(Member { form, instance, suspects })
    }

    /// The construct, the rules that accept it, and those whose side conditions turn it away.
    fn stuck_signature(
        &self,
        calculus: &Calculus,
        root: ConId,
        rules: &[RuleId],
        failure: &Failure,
    ) -> String {
        let mut near: BTreeSet<RuleId> =
            rules.iter().copied().filter(|&rule| self.marker.is_firm(Mark::Rule(rule))).collect();
        collect_conditional(failure, &mut near);
        near.retain(|&rule| self.rules[rule].1 == Some(root));
        let names = near.into_iter().map(|rule| format!(" {}", calculus.rules[rule].name));
        format!("stuck {}{}", calculus.grammar.constructors[root].name, names.collect::<String>())
    }
}

/// By rule: the share of small passing tests that use it, which is always under 1.
fn shares(subject: &Subject, seed: u64) -> Vec<f64> {
    let (mut machine, mut answers) = (subject.machine(), Answers::default());
    let (mut source, mut users, mut passed) =
        (Source::new(&subject.target, named_seed(seed, "causes")), vec![0.0; machine.hits.len()], 1.0);
    source.size = Size::UpTo(SAMPLE_SIZE);
    for _ in 0..SAMPLES {
        machine.reset();
        let Some(roots) = source.propose(&mut machine) else { continue };
        let before = machine.hits.clone();
        if subject.test(&mut machine, &roots, &mut answers) == Case::Passed {
            source.accept();
            passed += 1.0;
            (0..users.len())
                .filter(|&rule| machine.hits[rule] > before[rule])
                .for_each(|rule| users[rule] += 1.0);
        }
    }
    users.into_iter().map(|count: f64| count / passed).collect()
}

/// Whether the lemma wants a step, and there is none.
fn is_stuck(calculus: &Calculus, failure: &Failure) -> bool {
    match failure {
        Failure::Underivable { wanted, .. } => calculus.judgments[wanted.judgment].iteration().is_some(),
        Failure::Alternatives(all) => all.iter().any(|each| is_stuck(calculus, each)),
        _ => false,
    }
}

fn collect_conditional(failure: &Failure, rules: &mut BTreeSet<RuleId>) {
    match failure {
        Failure::Underivable { attempts, .. } => {
            for attempt in attempts {
                rules.extend(matches!(attempt.cause, Failure::Condition { .. }).then_some(attempt.rule));
                deep(|| collect_conditional(&attempt.cause, rules));
            }
        }
        Failure::Alternatives(all) => all.iter().for_each(|each| collect_conditional(each, rules)),
        _ => {}
    }
}

/// The rule that took a premise's step, and the construct that then has no derivation.
fn leftover(subject: &Subject, machine: &mut Machine, row: &[Id], failure: &Failure) -> Option<String> {
    let calculus = subject.loaded.calculus();
    let bottom = std::iter::successors(Some(failure), |failure| match failure {
        Failure::Underivable { attempts, .. } => {
            let causes = attempts.iter().map(|attempt| &attempt.cause);
            causes
                .filter(|cause| matches!(cause, Failure::Underivable { .. }))
                .max_by_key(|cause| cause.height())
        }
        _ => None,
    });
    let Failure::Underivable { wanted, attempts } = bottom.last()? else { return None };
    // A part that has the wrong type says nothing of how it came by it.
    if attempts.iter().any(|attempt| matches!(attempt.cause, Failure::Otherwise { .. })) {
        return None;
    }
    let construct =
        wanted.arguments.get(calculus.program.relations[wanted.judgment].subject?)?.constructor()?;
    let premises = machine.derive(calculus.program.clauses[subject.target.query.clause].relation, row)?;
    let fired = premises.iter().find_map(|premise| describe::fired(calculus, premise).into_iter().next())?;
    Some(format!("{fired} leaves {}", calculus.grammar.constructors[construct].name))
}
