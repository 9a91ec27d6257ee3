//! Programs that need a join or a meet.
//!
//! Where a rule gives two parts one type, as that of a conditional does, an algorithm has to compute a
//! bound of their types. This sets a part of a program beside a copy of itself in such a form, and then
//! changes the fields and annotations of each for as long as the whole keeps a type.

use crate::analysis::Sketch;
use crate::derive::Generator;
use crate::probes::complete;
use crate::sites::{Site, Sites};
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::Term;
use counterlemma_rules::program::{Goal, Op, Pattern};

const CHANGES: usize = 10;
const LARGEST_PROGRAM: u32 = 36;

/// Programs of such a form, each with its two slots.
pub struct Branches(Vec<(Term, [usize; 2])>);

impl Branches {
    /// `None` unless the rules have an ordering and such a form. The generator must be one of programs.
    pub fn find(generator: &mut Generator, machine: &mut Machine) -> Option<Branches> {
        let (target, calculus) = (generator.target, &machine.code.calculus);
        let mut forms = Vec::new();
        for clause in target
            .main_clauses
            .iter()
            .map(|&id| &calculus.program.clauses[id])
            .filter(|_| target.has_ordering)
        {
            let relation = &calculus.program.relations[clause.relation];
            let Some((at, Pattern::Node(con, parts))) = relation.subject.map(|at| (at, &clause.head[at]))
            else {
                continue;
            };
            // What a premise says of a part is the result, or goes straight into a function that gives it.
            let is_joined = |own: &Pattern| {
                let gives_result = |goal: &Goal| {
                    goal.op != Op::Call(clause.relation)
                        && goal.arguments.contains(own)
                        && clause.head.last() == goal.arguments.last()
                };
                clause.head.last() == Some(own) || clause.goals.iter().any(gives_result)
            };
            let is_branch = |&slot: &usize| {
                let mut premises = clause.goals.iter().filter(|goal| goal.op == Op::Call(clause.relation));
                premises.any(|goal| {
                    goal.arguments[at] == parts[slot] && goal.arguments.last().is_some_and(is_joined)
                })
            };
            let [left, right] = (0..parts.len()).filter(is_branch).collect::<Vec<_>>()[..] else { continue };
            for _ in 0..4 {
                let bare = Sketch::bare(&calculus.grammar, *con).instantiate(machine);
                forms.extend(
                    complete(generator, machine, bare).map(|own| (machine.export(own), [left, right])),
                );
            }
        }
        (!forms.is_empty()).then_some(Branches(forms))
    }

    /// The program with two copies of one part as the branches of a form, and the site of that form.
    pub fn fork(
        &self,
        generator: &mut Generator,
        machine: &mut Machine,
        program: Id,
    ) -> Option<(Sites, usize)> {
        let (target, grammar) = (generator.target, &machine.code.calculus.grammar);
        let sort =
            Some(target.sorts[target.subject?]).filter(|_| machine.store.size(program) <= LARGEST_PROGRAM)?;
        let (sites, is_loose) =
            (Sites::new(machine, &[sort], &[program]), |site: &Site| target.is_loose(grammar, site.sort));
        let has_type_to_change =
            |&at: &usize| sites.all[at].sort == sort && sites.all[at..sites.all[at].end].iter().any(is_loose);
        let mut places = Vec::from_iter((0..sites.all.len()).filter(has_type_to_change));
        // What is used shows a wrong bound, and a value's type is all in its text.
        if generator.random.chance(0.8) {
            places.retain(|&at| at > 0 && machine.store.classes(sites.all[at].term) != 0);
        }
        let (at, (form, slots)) = (*generator.random.pick(&places)?, generator.random.pick(&self.0)?);
        let form = machine.import(form);
        let mut children = machine.store.children(form);
        slots.iter().for_each(|&slot| children[slot] = sites.all[at].term);
        let form = machine.store.node(machine.store.constructor(form)?, &children);
        let whole = sites.replace(machine, at, form);
        Some((Sites::new(machine, &[sort], &whole), at))
    }
}

/// The program with fields and annotations changed below the site `at`. `is_typed` says whether a program has a type.
pub fn draw_apart(
    generator: &mut Generator,
    machine: &mut Machine,
    (mut sites, at): (Sites, usize),
    is_typed: &mut dyn FnMut(&mut Machine, Id) -> bool,
) -> Sites {
    let (target, grammar, sort) = (generator.target, &machine.code.calculus.grammar, sites.all[0].sort);
    for _ in 0..CHANGES {
        let inside = (at..sites.all[at].end).filter(|&own| target.is_loose(grammar, sites.all[own].sort));
        let Some(&place) = generator.random.pick(&Vec::from_iter(inside)) else { break };
        let Some(new) = generator.one_part_apart(machine, sites.all[place]) else { continue };
        let changed = sites.replace(machine, place, new)[0];
        if machine.store.is_well_formed(grammar, sort, changed) && is_typed(machine, changed) {
            sites = Sites::new(machine, &[sort], &[changed]);
        }
    }
    sites
}
