//! What tells one failure from another.

use crate::check::tester::Tester;
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::Calculus;
use counterlemma_rules::calculus::RuleId;
use counterlemma_rules::grammar::{ConId, Constructor, HOLE, Role, SortId};
use counterlemma_rules::program::{Pattern, positions};
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum Mark {
    /// It gave an answer.
    Rule(RuleId),
    /// A compound form, an operator or a primitive, which the subject has somewhere.
    Construct(ConId),
}

pub(super) type Marks = BTreeSet<Mark>;

/// A mark is firm unless it stands for a constant or a variable, or for a rule about any term at
/// all. Those come and go as a term shrinks, whatever is wrong with it.
pub(super) struct Marker {
    /// By constructor: whether it builds the subject out of smaller ones.
    is_compound: Vec<bool>,
    /// By constructor: whether it is one of a few fixed choices.
    is_choice: Vec<bool>,
    /// By constructor: whether it is a constant that the rules apply to arguments.
    pub is_primitive: Vec<bool>,
    is_firm_rule: Vec<bool>,
}

impl Marker {
    pub fn new(tester: &Tester) -> Marker {
        let (calculus, target) = (tester.loaded.calculus(), &tester.target);
        let (grammar, program) = (&calculus.grammar, &calculus.program);
        let by_constructor = |test: &dyn Fn(&Constructor) -> bool| -> Vec<bool> {
            grammar.constructors.iter().enumerate().map(|(id, con)| id > HOLE && test(con)).collect()
        };
        let recurs = |con: &Constructor| {
            con.role != Role::Injection && con.slots.iter().any(|slot| grammar.contains(slot.sort, con.sort))
        };
        let holds_subject =
            |sort: SortId| target.subject.is_none_or(|at| grammar.contains(sort, target.sorts[at]));
        let is_constant = |&con: &ConId| grammar.constructors[con].slots.is_empty();
        let is_recursive = by_constructor(&recurs);
        let mut is_firm_rule = vec![false; calculus.rules.len()];
        for clause in &program.clauses {
            let (Some(rule), Some(inputs)) = (clause.rule, program.relations[clause.relation].inputs) else {
                continue;
            };
            let parts = positions(inputs).flat_map(|at| clause.head[at].walk());
            is_firm_rule[rule] |= parts.filter_map(Pattern::constructor).any(|con| is_recursive[con]);
        }
        Marker {
            is_compound: by_constructor(&|con| recurs(con) && holds_subject(con.sort)),
            is_choice: by_constructor(&|con| grammar.sorts[con.sort].constructors.iter().all(is_constant)),
            is_primitive: primitives(calculus),
            is_firm_rule,
        }
    }

    /// `None` unless the instance refutes the lemma.
    pub fn of_failure(&self, tester: &Tester, machine: &mut Machine, roots: &[Id]) -> Option<Marks> {
        machine.hits.fill(0);
        if !tester.is_refuted_by(machine, roots) {
            return None;
        }
        let mut marks: Marks =
            (0..machine.hits.len()).filter(|&rule| machine.hits[rule] > 0).map(Mark::Rule).collect();
        let bulk = tester.target.subject.map_or(roots, |at| &roots[at..=at]);
        let mut stack: Vec<(Id, bool)> = bulk.iter().map(|&root| (root, false)).collect();
        while let Some((term, is_operand)) = stack.pop() {
            let Some(con) = machine.store.constructor(term) else { continue };
            if self.is_compound[con] || self.is_primitive[con] || (is_operand && self.is_choice[con]) {
                marks.insert(Mark::Construct(con));
            }
            stack
                .extend(machine.store.children(term).into_iter().map(|child| (child, self.is_compound[con])));
        }
        Some(marks)
    }

    pub fn is_firm(&self, mark: Mark) -> bool {
        match mark {
            Mark::Rule(rule) => self.is_firm_rule.get(rule) == Some(&true),
            Mark::Construct(_) => true,
        }
    }

    pub fn firm(&self, marks: &Marks) -> Marks {
        marks.iter().copied().filter(|&mark| self.is_firm(mark)).collect()
    }
}

/// By constructor: whether some rule has it as the first part of a juxtaposition.
fn primitives(calculus: &Calculus) -> Vec<bool> {
    let constructors = &calculus.grammar.constructors;
    let is_bare =
        |con: ConId| con > HOLE && constructors[con].pieces.iter().all(|piece| piece.slot().is_some());
    let mut is_primitive = vec![false; constructors.len()];
    for pattern in calculus.program.clauses.iter().flat_map(|clause| &clause.head).flat_map(Pattern::walk) {
        let Pattern::Node(con, parts) = pattern else { continue };
        let mut head = parts.first().filter(|_| parts.len() > 1 && is_bare(*con));
        while let Some(Pattern::Node(con, parts)) = head {
            is_primitive[*con] |= parts.is_empty() && *con > HOLE;
            head = parts.first().filter(|_| constructors[*con].role == Role::Injection);
        }
    }
    is_primitive
}
