//! Builds a subject from earlier ones, and lets the premises judge it.
//!
//! This needs the rules to run forwards only, so it serves those that derive badly, such as a type
//! checker in continuation-passing style.

use super::Generator;
use crate::Target;
use crate::sites::{Site, Sites};
use crate::sketch::{Binding, Sketch};
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Answers, Id, Machine, Truth};
use counterlemma_rules::Term;
use counterlemma_rules::grammar::{ConId, SortId};
use counterlemma_rules::program::{Goal, Op, Pattern, Program, has};

const POOL_SIZE: usize = 64;
const LARGEST_PART: u32 = 12;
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

/// A way to make a subject.
#[derive(Clone, Copy)]
enum Growth<'t> {
    /// A production, around earlier subjects.
    Production(ConId),
    /// A shape that some rule singles out, around earlier subjects.
    Redex(&'t Sketch),
    /// An earlier subject, with a part of it named.
    Sharing(&'t Binding),
}

impl<'t> Generator<'t> {
    pub(crate) fn grow(&mut self, machine: &mut Machine, pool: &mut Pool) -> Option<Ids> {
        let (target, mut answers) = (self.target, Answers::default());
        let subject = target.subject?;
        // One way is kept through all the tries, or those that accept any parts would take over.
        let (sort, growth) = (target.sorts[subject], self.choose_growth(machine, target.sorts[subject])?);
        for _ in 0..TRIES {
            let mut roots: Ids = target.sorts.iter().map(|&sort| self.small_term(machine, sort, 1)).collect();
            roots[subject] = match growth {
                Growth::Production(form) => self.compound(machine, form, pool),
                Growth::Redex(sketch) => self.complete(machine, sketch, sort, pool),
                Growth::Sharing(binding) => self.shared(machine, binding, sort, pool)?,
            };
            if target.check(machine, &roots, &mut answers) == Truth::Yes {
                self.keep(machine, pool, roots[subject]);
                return Some(roots);
            }
        }
        None
    }

    fn choose_growth(&mut self, machine: &Machine, sort: SortId) -> Option<Growth<'t>> {
        let (target, grammar) = (self.target, &machine.code.calculus.grammar);
        let production = |&id: &ConId| {
            let con = &grammar.constructors[id];
            let parts = con.slots.iter().filter(|slot| slot.sort == sort).count();
            (Growth::Production(id), if con.binders == 0 { 2 * parts } else { parts * parts } as f32)
        };
        let (sketches, bindings) = (&target.sketches[sort], &target.bindings);
        let redexes = sketches.iter().map(|sketch| (Growth::Redex(sketch), 6.0 / sketches.len() as f32));
        let sharings = bindings
            .iter()
            .map(|binding| (Growth::Sharing(binding), if binding.is_redex() { 0.6 } else { 3.0 }));
        self.draw(
            &mut grammar.sorts[sort]
                .constructors
                .iter()
                .map(production)
                .chain(redexes)
                .chain(sharings)
                .collect(),
        )
    }

    /// An earlier subject, or a small term.
    fn part(&mut self, machine: &mut Machine, sort: SortId, pool: &Pool) -> Id {
        let is_subject = self.target.subject.is_some_and(|at| self.target.sorts[at] == sort);
        match pool.0.get(self.below(pool.0.len())).filter(|_| is_subject && self.chance(0.4)) {
            Some(term) => machine.import(term),
            None => self.small_term(machine, sort, 1),
        }
    }

    /// Fills the holes of a sketch. A variable in a redex stands for a value that only running makes,
    /// such as a location, so it gets an operation that makes one.
    fn complete(&mut self, machine: &mut Machine, sketch: &Sketch, sort: SortId, pool: &Pool) -> Id {
        let grammar = &machine.code.calculus.grammar;
        match sketch {
            Sketch::Term(term) => *term,
            Sketch::Hole(own) if self.chance(0.7) => self.small_term(machine, *own, 2),
            Sketch::Hole(own) => self.part(machine, *own, pool),
            Sketch::Node(con, children)
                if matches!(children[..], [Sketch::Hole(_)])
                    && grammar.variable_constructors().any(|own| own == *con) =>
            {
                let allocations = &self.target.allocations;
                match allocations.get(self.below(allocations.len())).filter(|_| self.chance(0.9)) {
                    Some(allocation) => self.complete(machine, allocation, sort, pool),
                    None => self.part(machine, sort, pool),
                }
            }
            Sketch::Node(con, children) => {
                let children: Ids =
                    children.iter().map(|child| self.complete(machine, child, sort, pool)).collect();
                machine.store.node(*con, &children)
            }
        }
    }

    /// `let x = u in t`, for an earlier subject `t` that held `u`. It may then go on to give `x`,
    /// which shows what running `t` did to it.
    fn shared(&mut self, machine: &mut Machine, binding: &Binding, sort: SortId, pool: &Pool) -> Option<Id> {
        let grammar = &machine.code.calculus.grammar;
        let whole = machine.import(pool.0.iter().rev().nth(self.below(2))?);
        let sites = Sites::new(machine, &[sort], &[whole]);
        let parts =
            sites.all[1..].iter().filter(|site| site.sort == sort && machine.store.free(site.term) == 0);
        // A value is the same at each use, so it gains less from being shared.
        let weigh = |site: &Site| (site.term, if machine.store.classes(site.term) == 0 { 10.0 } else { 1.0 });
        let part = self.draw(&mut parts.map(weigh).collect())?;
        let names = grammar.constructors[binding.variable].slots[0].sort;
        let name = machine.store.fresh_name(names, &[whole]);
        let variable = machine.store.node(binding.variable, &[name]);
        let mut body = sites.rebuild(machine, |machine, at, term| {
            if machine.store.equal(sites.all[at].term, part) { variable } else { term }
        })[0];
        if self.chance(0.7) {
            let unused = machine.store.fresh_name(names, &[body]);
            body = self.complete(machine, &binding.around(unused, body, variable), sort, pool);
        }
        Some(self.complete(machine, &binding.around(name, part, body), sort, pool))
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
            pool.0.remove(self.below(POOL_SIZE));
        }
        pool.0.push(term);
    }

    /// One constructor around earlier subjects. Under a binder, its variable replaces some parts.
    fn compound(&mut self, machine: &mut Machine, form: ConId, pool: &Pool) -> Id {
        let grammar = &machine.code.calculus.grammar;
        let (con, sort) = (&grammar.constructors[form], grammar.constructors[form].sort);
        let mut children: Ids = con.slots.iter().map(|slot| self.part(machine, slot.sort, pool)).collect();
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
        machine.store.node(form, &children)
    }
}
