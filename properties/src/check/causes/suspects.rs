//! What could be wrong with a form, and how readily each account is believed.
//!
//! Every cause has a price. A rule that passing tests use all the time costs more, so that two
//! forms are not joined just for having a function in common.

use super::Form;
use super::habits::Habits;
use super::marks::{Mark, Marker};
use crate::check::instance;
use crate::check::tester::{Case, Tester};
use crate::describe;
use counterlemma_engine::explain::Failure;
use counterlemma_engine::{Answers, Id, Machine};
use counterlemma_generators::is_halted;
use counterlemma_rules::calculus::RuleId;
use counterlemma_rules::grammar::ConId;
use counterlemma_rules::{Calculus, Term, deep};
use std::collections::BTreeSet;

/// The price of any cause, and what is added to it for a stuck construct, for a rule about a
/// constant, and for a vague account.
const CAUSE: f64 = 0.2;
const STUCK: f64 = 0.15;
const CONSTANT: f64 = 1.0;
const VAGUE: f64 = 0.5;

/// How the name of an account starts, unless it is a rule's.
pub(super) const STUCK_PREFIX: &str = "stuck ";

/// A form that reads and fails.
pub(super) struct Member<'f> {
    pub form: &'f Form,
    pub instance: Vec<Term>,
    pub accounts: BTreeSet<Account>,
}

/// What might be at fault.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Account {
    pub name: String,
    /// `None` for a stuck construct.
    rule: Option<RuleId>,
    /// Whether it also stands for forms that have a sharper account.
    is_vague: bool,
}

pub(super) struct Prices<'a> {
    tester: &'a Tester<'a>,
    marker: Marker,
    habits: Habits,
    /// By rule: the construct that it is about.
    topics: Vec<Option<ConId>>,
    /// The rules that were seen to take a term out of the language.
    spoilers: BTreeSet<RuleId>,
}

impl<'a> Prices<'a> {
    pub fn new(tester: &'a Tester<'a>, seed: u64) -> Self {
        let calculus = tester.loaded.calculus();
        let mut topics = vec![None; calculus.rules.len()];
        for clause in &calculus.program.clauses {
            if let (Some(rule), Some(at)) = (clause.rule, calculus.program.relations[clause.relation].subject)
            {
                topics[rule] = clause.head[at].constructor();
            }
        }
        let (marker, habits) = (Marker::new(tester), Habits::sample(tester, seed));
        Prices { tester, marker, habits, topics, spoilers: BTreeSet::new() }
    }

    /// Ask this only once every member has been made.
    pub fn of(&self, account: &Account) -> f64 {
        let own = match account.rule {
            None => STUCK,
            Some(rule) if self.spoilers.contains(&rule) => 0.0,
            Some(rule) if self.is_about_terms(rule) && self.is_about_constant(rule) => {
                self.habits.odds(rule) + CONSTANT
            }
            Some(rule) => self.habits.odds(rule),
        };
        CAUSE + own + if account.is_vague { VAGUE } else { 0.0 }
    }

    fn is_about_terms(&self, rule: RuleId) -> bool {
        let (grammar, target) = (&self.tester.loaded.calculus().grammar, &self.tester.target);
        self.topics[rule]
            .zip(target.subject)
            .is_some_and(|(con, at)| grammar.constructors[con].sort == target.sorts[at])
    }

    fn is_about_constant(&self, rule: RuleId) -> bool {
        let mut variables = self.tester.loaded.calculus().grammar.variable_constructors();
        !self.marker.is_firm(Mark::Rule(rule))
            && variables.all(|variable| Some(variable) != self.topics[rule])
    }

    pub fn member<'f>(&mut self, form: &'f Form) -> Option<Member<'f>> {
        let (tester, calculus) = (self.tester, self.tester.loaded.calculus());
        let (mut machine, mut answers) = (tester.machine(), Answers::default());
        let instance = instance::parse(tester, &form.instance).ok().filter(|_| !is_halted(&machine))?;
        let roots = instance::import(&mut machine, &instance);
        let Case::Refuted(row) = tester.test(&mut machine, &roots, &mut answers) else { return None };
        let conclusion = calculus.program.procedures[tester.program().conclusion].relation;
        let failure = machine.explain(conclusion, answers.row(row));
        self.spoilers.extend(spoiler(tester, &mut machine, answers.row(row), &failure));
        let rules: Vec<RuleId> =
            (0..self.topics.len()).filter(|&rule| form.marks.contains(&Mark::Rule(rule))).collect();
        let stuck = tester.target.subject.map(|at| &instance[at]).filter(|_| is_stuck(calculus, &failure));
        let mut accounts: BTreeSet<Account> =
            stuck.map(|term| self.stuck(term, &rules, &failure)).unwrap_or_default();
        // Two constructs that lack a step are two causes, whatever values they are stuck on.
        for &rule in rules.iter().filter(|&&rule| stuck.is_none() || !self.is_about_terms(rule)) {
            let account =
                |is_vague| Account { name: calculus.rules[rule].name.clone(), rule: Some(rule), is_vague };
            accounts.insert(account(true));
            if stuck.is_none() && !rules.iter().any(|&sharper| self.habits.only_accompanies(rule, sharper)) {
                accounts.insert(account(false));
            }
        }
        Some(Member { form, instance, accounts })
    }

    /// Names the construct, the rules that accept it, and those whose side conditions turn it away.
    fn stuck(&self, term: &Term, rules: &[RuleId], failure: &Failure) -> BTreeSet<Account> {
        let calculus = self.tester.loaded.calculus();
        let Some(root) = term.constructor() else { return BTreeSet::new() };
        let mut near: BTreeSet<RuleId> =
            rules.iter().copied().filter(|&rule| self.marker.is_firm(Mark::Rule(rule))).collect();
        collect_conditional(failure, &mut near);
        near.retain(|&rule| self.topics[rule] == Some(root));
        let names: String = near.into_iter().map(|rule| format!(" {}", calculus.rules[rule].name)).collect();
        let construct = format!("{STUCK_PREFIX}{}{names}", calculus.grammar.constructors[root].name);
        let mut spine = std::iter::successors(Some(term), |term| term.children().first());
        let primitive =
            spine.find_map(|part| part.constructor().filter(|&con| self.marker.is_primitive[con]));
        let sharp = primitive.map_or_else(
            || construct.clone(),
            |con| format!("{construct} {}", calculus.grammar.constructors[con].name),
        );
        [(sharp, false), (construct, true)]
            .map(|(name, is_vague)| Account { name, rule: None, is_vague })
            .into()
    }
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
                rules.extend(
                    matches!(attempt.cause, Failure::Condition { .. } | Failure::NoSplit { .. })
                        .then_some(attempt.rule),
                );
                deep(|| collect_conditional(&attempt.cause, rules));
            }
        }
        Failure::Alternatives(all) => all.iter().for_each(|each| collect_conditional(each, rules)),
        _ => {}
    }
}

/// The rule that took a premise's step, if that left a term with no derivation at all.
fn spoiler(tester: &Tester, machine: &mut Machine, row: &[Id], failure: &Failure) -> Option<RuleId> {
    let calculus = tester.loaded.calculus();
    let bottom = std::iter::successors(Some(failure), |failure| match failure {
        Failure::Underivable { attempts, .. } => {
            let causes = attempts.iter().map(|attempt| &attempt.cause);
            causes
                .filter(|cause| matches!(cause, Failure::Underivable { .. }))
                .max_by_key(|cause| cause.height())
        }
        _ => None,
    });
    let Failure::Underivable { attempts, .. } = bottom.last()? else { return None };
    // A part that has the wrong type says nothing of how it came by it.
    if attempts.iter().any(|attempt| matches!(attempt.cause, Failure::Otherwise { .. })) {
        return None;
    }
    let premises = machine.derive(calculus.program.clauses[tester.target.query.clause].relation, row)?;
    let fired = premises.iter().find_map(|premise| describe::fired(calculus, premise).into_iter().next())?;
    calculus.rules.iter().position(|rule| rule.name == fired)
}
