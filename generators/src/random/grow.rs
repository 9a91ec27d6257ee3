//! Builds a subject from earlier ones, and lets the premises judge it.
//!
//! This needs the rules to run forwards only, so it serves those that derive badly, such as a type
//! checker in continuation-passing style.

use super::Generator;
use crate::Target;
use crate::sites::Sites;
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Answers, Id, Machine, Truth};
use counterlemma_rules::Term;
use counterlemma_rules::grammar::ConId;
use counterlemma_rules::program::{Goal, Op, Pattern, Program, has};

const POOL_SIZE: usize = 64;
const LARGEST_PART: u32 = 9;
const TRIES: usize = 8;

/// Subjects that met the premises.
#[derive(Default)]
pub(crate) struct Pool(Vec<Term>);

/// Whether a rule passes a part of the subject on only inside some other argument.
pub(crate) fn defers_subterms(program: &Program, target: &Target) -> bool {
    let Some(sort) = target.subject.map(|at| target.sorts[at]) else { return false };
    let own = program.clauses[target.query.clause].goals.iter().zip(&target.filters);
    let callee = |(goal, filters): (&Goal, &bool)| match goal.op {
        Op::Call(callee) if !filters => Some(callee),
        _ => None,
    };
    let derived = own.filter_map(callee).flat_map(|callee| program.reachable(callee));
    derived.flat_map(|id| &program.relations[id].clauses).map(|&id| &program.clauses[id]).any(|clause| {
        let is_deferred = |at: usize, part: usize| {
            let is_argument = |goal: &Goal| goal.arguments.iter().any(|own| own.as_variable() == Some(part));
            let holds_part =
                |(place, own): (usize, &Pattern)| place != at && own.variables().any(|inner| inner == part);
            let is_inside = |goal: &Goal| {
                goal.op == Op::Call(clause.relation) && goal.arguments.iter().enumerate().any(holds_part)
            };
            clause.variables[part].sort == sort
                && clause.goals.iter().any(is_inside)
                && !clause.goals.iter().any(is_argument)
        };
        let relation = &program.relations[clause.relation];
        let mut subjects = (0..clause.head.len()).filter(|&at| relation.sorts[at] == sort);
        relation.judgment().is_some()
            && subjects.any(|at| clause.head[at].variables().any(|part| is_deferred(at, part)))
    })
}

impl Generator<'_> {
    pub(crate) fn grow(&mut self, machine: &mut Machine, pool: &mut Pool) -> Option<Ids> {
        let (target, mut answers) = (self.target, Answers::default());
        let subject = target.subject?;
        let (grammar, sort) = (&machine.code.calculus.grammar, target.sorts[subject]);
        // One form is kept through all the tries, or those that accept any parts would take over.
        let weight = |&id: &ConId| {
            let con = &grammar.constructors[id];
            let parts = con.slots.iter().filter(|slot| slot.sort == sort).count();
            (id, if con.binders == 0 { 2 * parts } else { parts.min(1) } as f32)
        };
        let form = self.draw(&mut grammar.sorts[sort].constructors.iter().map(weight).collect())?;
        for _ in 0..TRIES {
            let mut roots: Ids = target.sorts.iter().map(|&sort| self.small_term(machine, sort, 1)).collect();
            roots[subject] = self.compound(machine, form, pool)?;
            if target.check(machine, &roots, &mut answers) == Truth::Yes {
                self.keep(machine, pool, roots[subject]);
                return Some(roots);
            }
        }
        None
    }

    fn keep(&mut self, machine: &Machine, pool: &mut Pool, term: Id) {
        if machine.store.size(term) > LARGEST_PART {
            return;
        }
        let term = machine.export(term);
        if pool.0.contains(&term) {
            return;
        }
        if pool.0.len() == POOL_SIZE {
            pool.0.swap_remove(self.below(POOL_SIZE));
        }
        pool.0.push(term);
    }

    /// One constructor around earlier subjects. Under a binder, its variable replaces some parts.
    fn compound(&mut self, machine: &mut Machine, form: ConId, pool: &Pool) -> Option<Id> {
        let (grammar, sort) = (&machine.code.calculus.grammar, self.target.sorts[self.target.subject?]);
        let con = &grammar.constructors[form];
        let mut children = Ids::new();
        for slot in &con.slots {
            let earlier =
                pool.0.get(self.below(pool.0.len())).filter(|_| slot.sort == sort && self.chance(0.65));
            children.push(match earlier {
                Some(term) => machine.import(term),
                None => self.small_term(machine, slot.sort, 1),
            });
        }
        let name = (0..children.len()).find(|&at| has(con.binders.into(), at) && children[at].is_name());
        let variable = name.and_then(|at| {
            let is_its_use = |&con: &ConId| {
                grammar.constructors[con].sort == sort
                    && grammar.constructors[con].slots[0].sort == children[at].name_sort()
            };
            Some(machine.store.node(grammar.variable_constructors().find(is_its_use)?, &[children[at]]))
        });
        if let Some((variable, body)) = variable.zip(con.slots.iter().rposition(|slot| slot.sort == sort)) {
            for _ in 0..1 + self.below(3) {
                let sites = Sites::new(machine, &[sort], &[children[body]]);
                let is_leaf =
                    |&at: &usize| sites.all[at].sort == sort && machine.store.size(sites.all[at].term) <= 2;
                let leaves: Vec<usize> = (0..sites.all.len()).filter(is_leaf).collect();
                if let Some(&at) = leaves.get(self.below(leaves.len())) {
                    children[body] = sites.replace(machine, at, variable)[0];
                }
            }
        }
        Some(machine.store.node(form, &children))
    }
}
