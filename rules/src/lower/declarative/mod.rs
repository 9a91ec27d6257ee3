//! Recognises the rules that are not syntax-directed, by their sorts and modes alone.

mod census;
mod closings;
mod coercions;
mod confluence;
mod orders;
mod polymorphism;
mod principal;
mod rewriting;

use super::Builder;
use crate::declarative::Treatment;
use crate::program::{Clause, ClauseId, Goal, Op, Pattern, Program, RelationKind, VarId};

impl Builder<'_> {
    /// Lets the recognised rules guess their middle terms, so that they need no `guess`.
    pub(super) fn allow_declarative_guesses(&mut self) {
        for id in self.judgment_clauses() {
            let (program, clause) = (&self.program, &self.program.clauses[id]);
            let mut guessed = Vec::new();
            if let Some(chain) = orders::transitivity(program, clause) {
                guessed.push(chain.middle);
            } else if let Some(coercion) = coercions::subsumption(self.calculus, program, id) {
                guessed.extend(coercion.changes().flatten());
            } else {
                guessed.extend(polymorphism::instance(self.calculus, program, id));
            }
            let guess =
                |variable| Goal { op: Op::Guess, arguments: vec![Pattern::Variable(variable)], origin: None };
            self.program.clauses[id].goals.extend(guessed.into_iter().map(guess));
        }
    }

    /// Marks as guessing the judgments that would have endless answers if they were run forwards.
    pub(super) fn search_endless_judgments(&mut self) {
        let is_endless = |&id: &ClauseId| {
            coercions::introduction(&self.program, id).is_some()
                || polymorphism::quantifies(self.calculus, &self.program, id)
        };
        for id in self.judgment_clauses().into_iter().filter(is_endless).collect::<Vec<_>>() {
            let declared = self.program.relations[self.program.clauses[id].relation].procedures[0];
            self.program.procedures[declared].searches = true;
        }
    }

    /// Says how the engine is to treat each judgment. The declared modes must be planned.
    pub(super) fn recognise_declarative_rules(&mut self) {
        let judgments = 0..self.calculus.judgments.len();
        self.program.declarative.treatments = vec![Treatment::default(); judgments.len()];
        self.find_orders();
        self.find_orders_that_keep_parts();
        judgments.clone().for_each(|id| self.add_rewriting(id));
        judgments.clone().for_each(|id| self.find_confluence(id));
        for id in judgments.filter(|&id| !self.calculus.judgments[id].is_coinductive) {
            self.find_modulo(id);
            self.find_coercions(id);
        }
        self.find_closings();
    }

    fn judgment_clauses(&self) -> Vec<ClauseId> {
        let relations = self.program.relations.iter();
        let judgments = relations.filter(|relation| {
            matches!(relation.kind, RelationKind::Judgment(_)) && !relation.is_coinductive()
        });
        judgments.flat_map(|relation| relation.clauses.clone()).collect()
    }

    /// Adds a clause that is only for the engine, and counts as a use of `source`.
    fn add_copy(&mut self, clause: Clause, source: ClauseId) -> ClauseId {
        let (id, program) = (self.program.clauses.len(), &mut self.program);
        program.declarative.copies.extend(program.rule_of(source).map(|rule| (id, rule)));
        program.relations[clause.relation].clauses.push(id);
        program.clauses.push(Clause { rule: None, ..clause });
        id
    }
}

/// The goals that say something, each with its place.
fn stated_goals(clause: &Clause) -> impl Iterator<Item = (usize, &Goal)> {
    clause.goals.iter().enumerate().filter(|(_, goal)| goal.op != Op::Guess)
}

/// The goals that are the clause's own relation.
fn recursive_goals(clause: &Clause) -> impl Iterator<Item = (usize, &Goal)> {
    stated_goals(clause).filter(|(_, goal)| goal.op == Op::Call(clause.relation))
}

/// The positions at which two rows differ.
fn differences(a: &[Pattern], b: &[Pattern]) -> Vec<usize> {
    (0..a.len()).filter(|&at| a[at] != b[at]).collect()
}

fn occurrences(patterns: &[Pattern], variable: VarId) -> usize {
    patterns.iter().flat_map(Pattern::variables).filter(|&own| own == variable).count()
}

/// Whether the argument matches anything: it is a variable of no subsort, and stands only there.
fn is_any(clause: &Clause, at: usize) -> bool {
    clause.head[at].as_variable().is_some_and(|variable| {
        clause.variables[variable].class.is_none() && occurrences(&clause.head, variable) == 1
    })
}

/// The one argument, not the subject, in which a premise differs from the conclusion. All the
/// others must be passed on whatever they are, though the subject may be of a subsort.
fn changed_argument(program: &Program, clause: &Clause, premise: &Goal) -> Option<usize> {
    let subject = program.relations[clause.relation].subject?;
    let [at] = differences(&clause.head, &premise.arguments)[..] else { return None };
    let is_passed_on = |other: usize| other == at || other == subject || is_any(clause, other);
    (at != subject
        && clause.head[subject].as_variable().is_some()
        && (0..clause.head.len()).all(is_passed_on))
    .then_some(at)
}
